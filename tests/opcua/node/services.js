// Uses the services' parameters as node-opcua understands them. Usage: node services.js ENDPOINT
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import * as ua from "node-opcua-client";

const BRIGHTNESS = "ns=2;s=Lights.zones.Brightness";
const target = (nodeId, more) => ({ nodeId, attributeId: ua.AttributeIds.Value, ...more });

async function until(what, condition) {
  for (const deadline = Date.now() + 30_000; !condition(); await sleep(20)) {
    assert.ok(Date.now() < deadline, `gave up waiting for ${what}`);
  }
}

const client = ua.OPCUAClient.create({ transportSettings: { maxMessageSize: 16_384 }, connectionStrategy: { maxRetry: 0 } });
await client.connect(process.argv[2]);
const session = await client.createSession();
const write = async (value) => {
  const status = await session.write(target(BRIGHTNESS, { value: { value: { dataType: ua.DataType.Int16, value } } }));
  assert.equal(status.name, "Good");
};

// Reading.
const lights = (indexRange) => session.read(target("ns=2;s=Chips.zones0.Light", { indexRange }));
assert.deepEqual((await lights("11:12")).value.value, ["zones", ""]);
assert.equal((await lights("99")).statusCode.name, "BadIndexRangeNoData");
assert.equal((await session.read(target("i=2256"))).value.value.buildInfo.productName, "ledd");
assert.equal((await ua.readOperationLimits(session)).maxNodesPerRead, 10_000);
await assert.rejects(session.read(target("i=7617")), /BadResponseTooLarge/);
await session.extractNamespaceDataType();

// Browsing.
const chip = { nodeId: "ns=2;s=Chips.zones0", resultMask: 63 };
const whole = (await session.browse(chip)).references;
session.requestedMaxReferencesPerNode = 2;
assert.equal((await session.browse(chip)).references.length, 2);
assert.equal((await ua.browseAll(session, chip)).references.length, whole.length);

// A queue that overflows while it only samples, and is then reported.
await write(0);
const subscription = await session.createSubscription2({ requestedPublishingInterval: 1_000, requestedMaxKeepAliveCount: 20, requestedLifetimeCount: 10_000, publishingEnabled: true });
assert.equal((await subscription.modify({ requestedPublishingInterval: 50 })).revisedPublishingInterval, 50);
const parameters = { samplingInterval: 0, queueSize: 3, discardOldest: false };
const item = await subscription.monitor(target(BRIGHTNESS), parameters, ua.TimestampsToReturn.Both, ua.MonitoringMode.Sampling);
const seen = [];
item.on("changed", (data) => seen.push([data.value.value, data.statusCode.hasOverflowBit]));
for (const value of [1, 2, 3, 4]) await write(value);
await item.setMonitoringMode(ua.MonitoringMode.Reporting);
await until("the queue", () => seen.length === 3);
assert.deepEqual(seen, [[0, false], [1, false], [4, true]]);

const listed = await session.getMonitoredItems(subscription.subscriptionId);
assert.deepEqual([...listed.serverHandles], [item.monitoredItemId]);

await session.close();
await client.disconnect();
console.log("passed");
