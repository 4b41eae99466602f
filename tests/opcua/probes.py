"""What the model's tests do with asyncua's client."""

import anyio
from asyncua import ua

STALE = "UncertainNoCommunicationLastUsableValue"
ACKNOWLEDGE, ADD_COMMENT, REFRESH, REFRESH2 = map(ua.NodeId, (9111, 9029, 3875, 12912))
CONDITION_TYPE, REFRESH_START, REFRESH_END = map(ua.NodeId, (2782, 2787, 2788))


def node(client, name):
    return client.get_node(f"ns=2;s={name}")


def uint(value):
    return ua.Variant(value, ua.VariantType.UInt32)


async def read(client, name):
    data = await node(client, name).read_data_value(raise_on_bad_status=False)
    return data.Value.Value, data.StatusCode.name


async def reaches(client, name, value, status="Good"):
    found = None
    with anyio.move_on_after(30):
        while (found := await read(client, name)) != (value, status):
            await anyio.sleep(0.02)
    assert found == (value, status)


async def until(condition):
    with anyio.fail_after(30):
        while not condition():
            await anyio.sleep(0.02)


async def call_on(client, owner, method, *arguments):
    """Returns the status, and those of the arguments if it is about them."""
    variants = [it if isinstance(it, ua.Variant) else ua.Variant(it) for it in arguments]
    [result] = await client.uaclient.call([ua.CallMethodRequest(owner, method, variants)])
    return [status.name for status in (result.StatusCode, *result.InputArgumentResults)]


async def call(client, name, *arguments):
    return await call_on(client, ua.NodeId(name.rpartition(".")[0], 2), ua.NodeId(name, 2), *arguments)


async def descendants(parent):
    found = {}
    for child in await parent.get_children():
        found |= {child: None} | dict.fromkeys(await descendants(child))
    return list(found)


class Inbox:
    def __init__(self):
        self.events, self.values = [], []

    def event_notification(self, event):
        self.events.append(event)

    def datachange_notification(self, _node, value, data):
        self.values.append((value, data.monitored_item.Value.StatusCode.name))

    def states(self, condition):
        """Each event's active, acknowledged and retained."""
        events = [it for it in self.events if it.NodeId == ua.NodeId(condition, 2)]
        return [(getattr(it, "ActiveState/Id"), getattr(it, "AckedState/Id"), it.Retain) for it in events]


async def watch_alarms(client, source=2253, kind="ns=3;i=15143", queuesize=0):
    inbox = Inbox()
    inbox.subscription = await client.create_subscription(50, inbox)
    inbox.item = await inbox.subscription.subscribe_alarms_and_conditions(source, kind, queuesize=queuesize)
    return inbox


async def refresh(client, inbox):
    """Returns the retained conditions' ids."""
    inbox.events.clear()
    assert await call_on(client, CONDITION_TYPE, REFRESH, uint(inbox.subscription.subscription_id)) == ["Good"]
    await until(lambda: any(event.EventType == REFRESH_END for event in inbox.events))
    kinds = [event.EventType for event in inbox.events]
    return {it.NodeId.Identifier for it in inbox.events[kinds.index(REFRESH_START) + 1 : kinds.index(REFRESH_END)]}
