// Drives the demo board with node-opcua, over an encrypted channel.
// Usage: node client.js ENDPOINT PKI_FOLDER PASSWORD LEDD_COMMAND...
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import * as ua from "node-opcua";

const [endpoint, rootFolder, password, program, ...programArguments] = process.argv.slice(2);
const ledd = (...words) => promisify(execFile)(program, [...programArguments, ...words]);
const id = (name) => `ns=2;s=${name}`;
const variant = (dataType) => (value) => ({
  dataType,
  arrayType: Array.isArray(value) ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar,
  value,
});
const [boolean, double, string, uint] = ["Boolean", "Double", "String", "UInt32"].map((it) => variant(ua.DataType[it]));

async function until(what, condition) {
  for (const deadline = Date.now() + 30_000; !(await condition()); await sleep(20)) {
    assert.ok(Date.now() < deadline, `gave up waiting for ${what}`);
  }
}

const certificates = new ua.OPCUACertificateManager({ rootFolder, automaticallyAcceptUnknownCertificate: true });

async function logIn(userName, securityPolicy) {
  const client = ua.OPCUAClient.create({
    applicationName: "ledd-test",
    clientCertificateManager: certificates,
    securityMode: ua.MessageSecurityMode.SignAndEncrypt,
    securityPolicy,
    connectionStrategy: { maxRetry: 0 },
  });
  try {
    await client.connect(endpoint);
    const session = await client.createSession({ type: ua.UserTokenType.UserName, userName, password });
    return {
      session,
      read: (name) => session.read({ nodeId: id(name), attributeId: ua.AttributeIds.Value }),
      write: async (...items) => {
        const nodes = items.map(([name, value]) => ({ nodeId: id(name), attributeId: 13, value: { value } }));
        return (await session.write(nodes)).map((status) => status.name);
      },
      call: (name, ...inputArguments) =>
        session.call({ objectId: id(name.replace(/\.\w+$/, "")), methodId: id(name), inputArguments }),
      close: () => session.close().then(() => client.disconnect()),
    };
  } catch (error) {
    await client.disconnect();
    throw error;
  }
}

const subscribe = (session) =>
  session.createSubscription2({ requestedPublishingInterval: 100, requestedMaxKeepAliveCount: 20, publishingEnabled: true });

async function watchAlarms(session) {
  const names = ["EventId", "EventType", "Message", "Retain", "ActiveState.Id", "AckedState.Id", "ClientUserId"];
  const filter = ua.constructEventFilter(names, ua.ofType("AcknowledgeableConditionType"));
  filter.selectClauses = [
    ...filter.selectClauses.slice(0, names.length),
    new ua.SimpleAttributeOperand({ typeDefinitionId: "i=2782", attributeId: ua.AttributeIds.NodeId }),
  ];
  const subscription = await subscribe(session);
  const target = { nodeId: "i=2253", attributeId: ua.AttributeIds.EventNotifier };
  const item = await subscription.monitor(target, { filter, queueSize: 10 }, ua.TimestampsToReturn.Both);
  const events = [];
  item.on("changed", (fields) => {
    const [eventId, type, message, retain, active, acked, user, condition] = fields.map((field) => field.value);
    events.push({ eventId, type: type.toString(), text: message.text, retain, active, acked, user, condition });
  });
  return { subscription, events };
}

// Trust.
await assert.rejects(logIn("line3", ua.SecurityPolicy.Basic256Sha256));
const { rejected } = JSON.parse((await ledd("opcua", "trust", "--json")).stdout);
await ledd("opcua", "trust", rejected[0].thumbprint);
const engineer = await logIn("line3", ua.SecurityPolicy.Basic256Sha256);
const operator = await logIn("panel", ua.SecurityPolicy.Aes128_Sha256_RsaOaep);
const viewer = await logIn("board", ua.SecurityPolicy.Aes256_Sha256_RsaPss);

// The model.
assert.equal((await viewer.session.browse("ns=3;i=5001")).references.filter((it) => it.nodeId.namespace === 2).length, 16);
assert.equal((await viewer.read("Chips.centre.Model")).value.value.text, "MP3372");
const analog = await ua.readUAAnalogItem(viewer.session, id("Lights.zones.Brightness"));
assert.deepEqual([analog.engineeringUnitsRange.high, analog.engineeringUnits.displayName.text], [100, "%"]);

// Writes, roles and data changes.
const actuals = [];
const target = { nodeId: id("Lights.zones.Actual"), attributeId: ua.AttributeIds.Value };
const actual = await (await subscribe(viewer.session)).monitor(target, { queueSize: 10 }, ua.TimestampsToReturn.Both);
actual.on("changed", (data) => actuals.push(data.value.value));
assert.deepEqual(
  await operator.write(
    ["Lights.zones.Brightness", double(40)],
    ["Lights.zones.Brightness", double(NaN)],
    ["Lights.zones.On", double(0)],
    ["Lights.door.Color", string("#0000ff")],
  ),
  ["Good", "BadOutOfRange", "BadTypeMismatch", "Good"],
);
assert.deepEqual(await viewer.write(["Lights.zones.Brightness", double(1)]), ["BadUserAccessDenied"]);
assert.equal((await viewer.read("Lights.zones.Brightness")).value.value, 40);
assert.equal((await operator.call("Controller.ApplyScene", string("day"), uint(0))).statusCode.name, "Good");
assert.equal((await operator.call("Lights.zones.Fade", double(60), uint(300))).statusCode.name, "Good");
await until("the end of the fade", () => Math.abs(actuals.at(-1) - 60) < 0.01);
const refused = await operator.call("Lights.zones.Fade", double(101), uint(0));
assert.deepEqual(refused.inputArgumentResults.map((status) => status.name), ["BadOutOfRange", "Good"]);

// The end of the line.
for (const request of [
  ["Controller.ShowChannel", string("zones0"), uint(1), double(50), uint(5000), boolean(true)],
  ["Controller.EndShow"],
  ["Controller.SetCalibration", string(["zones0"]), uint([2]), double([0.5])],
  ["Controller.ClearFaults"],
  ["Chips.zones0.ClearFaults"],
]) {
  assert.equal((await operator.call(...request)).statusCode.name, "BadUserAccessDenied", request[0]);
  assert.equal((await engineer.call(...request)).statusCode.name, "Good", request[0]);
}
assert.equal((await viewer.read("Chips.zones0.Gain")).value.value[1], 0.5);
assert.equal((await operator.call("Controller.RunSelfTest")).statusCode.name, "BadUserAccessDenied");
const [passed, chips, , verdicts] = (await engineer.call("Controller.RunSelfTest")).outputArguments;
assert.equal(passed.value, true);
assert.equal(verdicts.value[chips.value.indexOf("zones0")], "pass");

// Alarms.
const early = await watchAlarms(operator.session);
await ledd("sim", "inject", "zones3:5", "open");
await until("the alarm", () => early.events.length);
const [alarm] = early.events;
assert.deepEqual([alarm.type, alarm.text, alarm.active, alarm.acked], ["ns=3;i=15590", "zones3 channel 5: open", true, false]);
const late = await watchAlarms(viewer.session);
assert.equal((await ua.callConditionRefresh(viewer.session, late.subscription.subscriptionId)).name, "Good");
await until("the refresh", () => late.events.length === 3);
assert.deepEqual(late.events.map((event) => event.type), ["ns=0;i=2787", alarm.type, "ns=0;i=2788"]);
const acknowledge = async ({ session }) => (await session.acknowledgeCondition(alarm.condition, alarm.eventId, "seen")).name;
assert.equal(await acknowledge(viewer), "BadUserAccessDenied");
assert.equal(await acknowledge(operator), "Good");
await ledd("sim", "remove", "zones3:5", "open");
await until("the healing", () => early.events.length === 3);
assert.deepEqual(
  early.events.slice(1).map((it) => [it.active, it.acked, it.retain, it.user]),
  [
    [true, true, true, "panel"],
    [false, true, false, "panel"],
  ],
);

// Quality.
await ledd("sim", "unplug", "zones0");
await until("an uncertain output", async () => (await viewer.read("Chips.zones0.Output")).statusCode.name.startsWith("Uncertain"));

for (const user of [engineer, operator, viewer]) await user.close();
await certificates.dispose();
console.log("passed");
