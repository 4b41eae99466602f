"""Uses the services' parameters as open62541 understands them. Takes the endpoint, and a command that makes alarms."""

import queue
import subprocess
import sys

import o6
from o6.ns.ns0 import datatypes

BRIGHTNESS, CHIP = "ns=2;s=Lights.zones.Brightness", "ns=2;s=Chips.zones0"
OVERFLOW = 0x480

client = o6.Client(sys.argv[1])
client.config.timeout = 60_000
client.connect(createDefaultSubscription=False)

assert list(client.read(f"{CHIP}.Light", range="11:12")) == ["zones", ""]
assert client.read(f"{CHIP}.Open", range="99", valueOnly=False).status == o6.StatusCode.BAD_INDEX_RANGE_NO_DATA
assert client.read("i=2256").buildInfo.productName == "ledd"
assert client.read("i=2735") > 0  # MaxBrowseContinuationPoints
client.updateRemoteNamespaces()

pages = [client.browsePage(CHIP, maxReferences=2)]
while pages[-1].continuationPoint:
    pages += client.browseNext(False, pages[-1].continuationPoint)
assert len(pages[0].references) == 2
assert sum(len(page.references) for page in pages) == len(client.browse(CHIP))

values, events = queue.Queue(), queue.Queue()
client.write(BRIGHTNESS, o6.Float(10))
subscription = client.createSubscription(50, maxNotificationsPerPublish=1)
sampling = {"monitoringMode": datatypes.MonitoringMode.SAMPLING, "queueSize": 2, "valueOnly": False}
item = client.monitor(BRIGHTNESS, lambda data: values.put(data), 0, subscription=subscription, **sampling)
for value in (20, 30, 40):
    client.write(BRIGHTNESS, o6.Int16(value))
item.setMonitoringMode(datatypes.MonitoringMode.REPORTING)
assert [(data.value, int(data.status)) for data in (values.get(timeout=30) for _ in range(2))] == [
    (30, OVERFLOW),
    (40, 0),
]

query = 'SELECT /SourceName, /Severity WHERE /SourceName LIKE "zones%"'
client.monitorEvent("i=2253", lambda event: events.put(event), query, subscription=subscription)
subprocess.run(sys.argv[2:], check=True)
assert events.get(timeout=30) == {"/SourceName": "zones0", "/Severity": 300}

client.disconnect()
print("passed")
