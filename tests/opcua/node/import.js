// Loads an exported NodeSet after the official ones. Usage: node import.js FILE
import assert from "node:assert/strict";
import { AddressSpace, generateAddressSpace, nodesets } from "node-opcua";

const space = AddressSpace.create();
await generateAddressSpace(space, [nodesets.standard, nodesets.di, process.argv[2]]);
const find = (name) => space.findNode(`ns=${space.getNamespaceIndex("urn:ledd")};s=${name}`);

assert.equal(find("Chips.zones0").typeDefinitionObj.subtypeOfObj.browseName.name, "DeviceType");
assert.equal(find("Lights.zones.Brightness.EURange").readValue().value.value.high, 100);
assert.equal(find("Controller.RunSelfTest").getOutputArguments()[0].name, "Passed");
const namespace = space.registerNamespace("urn:test");
assert.ok(find("LightType").instantiate({ browseName: "Another", namespace }).getMethodByName("Fade"));
space.dispose();
console.log("imported");
