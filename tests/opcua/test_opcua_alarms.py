"""Alarms, from faults on the simulated demo board."""

import anyio
import pytest
from asyncua import ua

from tests.opcua.probes import (
    ACKNOWLEDGE,
    ADD_COMMENT,
    CONDITION_TYPE,
    REFRESH,
    REFRESH2,
    REFRESH_END,
    REFRESH_START,
    call_on,
    node,
    refresh,
    uint,
    until,
    watch_alarms,
)

RAISED, HEALED = (True, False, True), (False, False, True)


pytestmark = pytest.mark.unit("demo")


@pytest.fixture(autouse=True)
async def _lit_and_without_alarms(unit, client):
    """Lights every zone, since only a lit channel shows a fault, and acknowledges what other tests left."""
    for light in ("zones", "warning", "door"):
        unit.call("Lights.Set", light=light, brightness=80)
    unit.call("Lights.Set", light="door", color="#ffffff", wait=True)
    inbox = await watch_alarms(client)
    with anyio.fail_after(30):
        while retained := await refresh(client, inbox):
            for event in [event for event in inbox.events if event.NodeId and event.NodeId.Identifier in retained]:
                await answer(client, event)
    await inbox.subscription.delete()


def answer(client, event, method=ACKNOWLEDGE, text="seen"):
    return call_on(client, event.NodeId, method, event.EventId, ua.LocalizedText(text))


async def test_an_alarm_is_raised_acknowledged_and_healed(unit, client):
    inbox, name = await watch_alarms(client), "Chips.zones3.Alarms.short.5"
    unit.call("Simulator.Inject", chip="zones3", channel=5, kind="short")
    await until(lambda: inbox.events)
    [event] = inbox.events
    assert (event.EventType, event.SourceNode) == (ua.NodeId(15590, 3), ua.NodeId("Chips.zones3", 2))
    assert (event.Message.Text, event.Severity) == ("zones3 channel 5: short", 600)

    assert await call_on(client, event.NodeId, ACKNOWLEDGE, b"other", ua.LocalizedText("")) == ["BadEventIdUnknown"]
    assert await answer(client, event, text="x" * 2000) == ["BadInvalidArgument", "Good", "BadOutOfRange"]
    assert await answer(client, event, ADD_COMMENT) == ["Good"]
    assert await answer(client, event, text="mending") == ["Good"]
    assert await answer(client, event) == ["BadConditionBranchAlreadyAcked"]
    unit.call("Simulator.Remove", chip="zones3", channel=5, kind="short")
    await until(lambda: len(inbox.events) == 4)
    assert inbox.states(name) == [RAISED, RAISED, (True, True, True), (False, True, False)]
    assert inbox.events[-1].Comment.Text == "mending"
    assert name not in await refresh(client, inbox)


async def test_a_healed_alarm_is_retained_until_it_is_acknowledged(unit, client):
    inbox, name = await watch_alarms(client), "Chips.zones2.Alarms.reset"
    unit.call("Simulator.BrownOut", chip="zones2")
    await until(lambda: inbox.states(name) == [RAISED, HEALED])
    assert inbox.events[0].EventType == ua.NodeId(15739, 3)
    async with unit.client() as late:
        late_inbox = await watch_alarms(late)
        assert name in await refresh(late, late_inbox)
        assert late_inbox.states(name) == [HEALED]
        assert inbox.states(name) == [RAISED, HEALED]  # a refresh is for the one who asked
        assert await answer(late, inbox.events[0]) == ["Good"]
        assert name not in await refresh(late, late_inbox)
        theirs = uint(inbox.subscription.subscription_id)
        assert await call_on(late, CONDITION_TYPE, REFRESH, theirs) == ["BadSubscriptionIdInvalid"]


async def test_a_client_chooses_by_chip_and_by_type(unit, client):
    of_chip = await watch_alarms(client, source=node(client, "Chips.zones6"))
    failures = await watch_alarms(client, kind="ns=3;i=15292")
    unit.call("Simulator.BrownOut", chip="zones6")
    unit.call("Simulator.Unplug", chip="zones7")
    await until(lambda: failures.events and of_chip.events)
    assert await refresh(client, of_chip) == {"Chips.zones6.Alarms.reset"}
    assert await refresh(client, failures) == {"Chips.zones7.Alarms.offline"}
    unit.call("Simulator.Plug", chip="zones7")
    await until(lambda: HEALED in failures.states("Chips.zones7.Alarms.offline"))


async def test_one_item_is_refreshed(client):
    inbox = await watch_alarms(client, source=node(client, "Chips.mirror"))
    subscription = uint(inbox.subscription.subscription_id)
    assert await call_on(client, CONDITION_TYPE, REFRESH2, subscription, uint(0)) == ["BadMonitoredItemIdInvalid"]
    assert await call_on(client, CONDITION_TYPE, REFRESH2, subscription, uint(inbox.item)) == ["Good"]
    await until(lambda: len(inbox.events) == 2)
    assert [event.EventType for event in inbox.events] == [REFRESH_START, REFRESH_END]


async def test_none_is_lost_in_a_burst_even_with_a_short_queue(unit, client):
    inbox = await watch_alarms(client, queuesize=1)
    places = [(f"zones{chip}", channel) for chip in range(10) for channel in range(1, 17)]
    names = {f"Chips.{chip}.Alarms.open.{channel}" for chip, channel in places}
    for chip, channel in places:
        unit.call("Simulator.Inject", chip=chip, channel=channel, kind="open")
    await until(lambda: names <= {event.NodeId.Identifier for event in inbox.events})
    assert all(inbox.states(name) == [RAISED] for name in names)
    assert names <= await refresh(client, inbox)
    for chip, channel in places:
        unit.call("Simulator.Remove", chip=chip, channel=channel, kind="open")
    await until(lambda: not any(fault["active"] for fault in unit.call("Hardware.GetFaults")["faults"]))
