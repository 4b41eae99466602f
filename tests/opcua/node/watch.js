// Prints each value of a node, and leaves reconnecting to node-opcua. Usage: node watch.js ENDPOINT PASSWORD NODE
import * as ua from "node-opcua-client";

const [endpoint, password, nodeId] = process.argv.slice(2);
const client = ua.OPCUAClient.create({ connectionStrategy: { initialDelay: 100, maxDelay: 200, maxRetry: -1 } });
await client.connect(endpoint);
const session = await client.createSession({ type: ua.UserTokenType.UserName, userName: "line3", password });
const subscription = await session.createSubscription2({ requestedPublishingInterval: 50, requestedMaxKeepAliveCount: 200, publishingEnabled: true });
const item = ua.ClientMonitoredItem.create(subscription, { nodeId, attributeId: ua.AttributeIds.Value }, { queueSize: 10 });
item.on("changed", (data) => console.log(`value ${data.value.value}`));
