"""Whose turn it is on a bus: one scheduler, with devices that only take time and say what was done to them."""

import errno
import functools

import anyio
import pytest
from pytest import approx

from ledd.engine.scheduler import PollRound, Scheduler
from ledd.engine.slot import Slot, Target
from tests.support.virtual_time import VirtualClock

TRANSFER_S = 0.001


class Device:
    def __init__(self, name, wire):
        self.name, self.wire = name, wire
        self.error, self.transfer_s = None, TRANSFER_S

    def transfer(self, kind):
        self.wire.log.append(f"{kind} {self.name}")
        self.wire.clock.sleep(self.transfer_s)
        if self.error:
            raise OSError(self.error, errno.errorcode[self.error])

    def start(self, wanted):
        self.transfer("probe")
        yield 0
        self.transfer("start")
        return wanted()[0]

    def show(self, codes):
        self.transfer("write")

    def poll(self):
        self.transfer("poll")

    def stop(self):
        self.transfer("stop")

    def cut_power(self):
        self.wire.log.append(f"cut {self.name}")


class Wire:
    """Has the devices a to d."""

    def __init__(self):
        self.clock, self.log, self.news = VirtualClock(), [], []
        self.scheduler = Scheduler("main", self.clock, lambda _: self.log.append("room"))
        self.slots = {
            name: Slot(Device(name, self), None, functools.partial(self.news.append, name), None, None, Target((0,), 0))
            for name in "abcd"
        }
        self.scheduler.slots += self.slots.values()
        self.scope, self.has_ended = anyio.CancelScope(), False

    async def run(self):
        with self.scope:
            await self.scheduler.run()
        self.has_ended = True

    def submit(self, names):
        for slot in map(self.slots.get, names):
            self.scheduler.submit(slot, Target((slot.target.codes[0] + 1,), slot.target.serial + 1))

    def poll(self, names):
        self.scheduler.plan_polls(PollRound(self.clock.now(), [self.slots[name] for name in names], []))

    def restart(self, names):
        self.scheduler.restart([self.slots[name] for name in names], lambda: None)

    def break_down(self, name, error, after_s=TRANSFER_S):
        self.slots[name].device.error, self.slots[name].device.transfer_s = error, after_s

    async def done(self, after_s=0.1):
        """What has happened since the last call."""
        await anyio.sleep(after_s)
        log, self.log = self.log, []
        return ", ".join(log)


@pytest.fixture
async def wire():
    wire = Wire()
    async with anyio.create_task_group() as tasks:
        wire.tasks = tasks
        tasks.start_soon(wire.run)
        wire.scheduler.start_devices(0)
        wire.starts = await wire.done()
        wire.news.clear()
        yield wire
        tasks.cancel_scope.cancel()
    wire.clock.kill_threads()


async def into_the_next_transfer():
    await anyio.sleep(TRANSFER_S / 2)


async def test_a_start_that_is_under_way_ends_before_another_begins(wire):
    assert wire.starts == "probe a, start a, probe b, start b, probe c, start c, probe d, start d"


async def test_a_device_has_one_place_in_the_queue_however_often_it_is_asked_for(wire):
    wire.submit("aab")
    await into_the_next_transfer()
    wire.submit("a")
    assert await wire.done() == "write a, write b, write a"
    for _ in range(3):
        wire.scheduler.request_poll(wire.slots["a"])
    assert await wire.done() == "poll a"
    wire.restart("aa")
    assert await wire.done() == "poll a, probe a, start a"


async def test_urgent_writes_go_out_in_turn_with_nothing_else_to_wake_the_thread(wire):
    for name in "aaabcd":
        wire.slots[name].target = Target((9,), 1)
        wire.scheduler.hurry(wire.slots[name], frozenset({0}))
    assert await wire.done() == "write a, write b, write c, write d"


async def test_calls_that_come_together_are_all_answered(wire):
    for name in "abcd":
        wire.tasks.start_soon(wire.scheduler.poll_now, wire.slots[name])
    assert await wire.done() == "poll a, poll b, poll c, poll d"


async def test_a_call_that_is_given_up_disturbs_nothing(wire):
    with anyio.move_on_after(TRANSFER_S / 2):
        await wire.scheduler.poll_now(wire.slots["a"])
    await wire.scheduler.poll_now(wire.slots["b"])
    assert await wire.done() == "poll a, poll b"


async def test_polls_go_ahead_of_a_pass(wire):
    wire.submit("ab")
    wire.poll("abc")
    assert await wire.done() == "poll a, poll b, poll c, write a, write b"


async def test_a_round_of_polls_lets_one_write_in_if_it_found_the_bus_idle(wire):
    wire.poll("abc")
    await into_the_next_transfer()
    wire.submit("cd")
    assert await wire.done() == "poll a, write c, poll b, poll c, write d"


async def test_a_round_of_polls_lets_an_urgent_write_in_even_during_a_pass(wire):
    wire.submit("cd")
    wire.poll("ab")
    await into_the_next_transfer()
    wire.scheduler.hurry(wire.slots["d"], frozenset({0}))
    assert (await wire.done()).startswith("poll a, write d, poll b, write c")


async def test_a_round_of_polls_lets_calls_in_but_no_start(wire):
    wire.poll("abc")
    await into_the_next_transfer()
    wire.restart("d")
    wire.tasks.start_soon(wire.scheduler.poll_now, wire.slots["a"])
    assert await wire.done() == "poll a, poll d, poll b, poll a, poll c, probe d, start d"


async def test_room_is_offered_only_to_who_has_found_none(wire):
    wire.submit("a")
    assert await wire.done() == "write a"
    assert wire.scheduler.has_room()
    wire.submit("ab")
    assert await wire.done() == "write a, write b"


async def test_room_is_offered_once_as_the_last_write_of_the_pass_goes_out_whatever_is_queued_later(wire):
    wire.submit("ab")
    assert not wire.scheduler.has_room()
    wire.submit("cd")
    assert not wire.scheduler.has_room()
    assert await wire.done() == "write a, write b, room, write c, write d"


async def test_an_offer_of_room_is_good_for_one_pass(wire):
    wire.submit("a")
    assert not wire.scheduler.has_room()
    wire.submit("bc")
    assert await wire.done(TRANSFER_S / 2) == "write a, room"
    assert [wire.scheduler.has_room(), wire.scheduler.has_room()] == [True, False]
    assert await wire.done() == "write b, write c, room"


async def test_a_device_is_tried_five_times_a_second_and_only_a_new_reason_is_news(wire):
    wire.break_down("a", errno.ENXIO)
    wire.poll("a")
    assert await wire.done(1) == "poll a" + ", probe a" * 5
    assert wire.news == ["a"]
    wire.break_down("a", errno.EBUSY)
    await wire.done(1)
    assert wire.news == ["a", "a"]


@pytest.mark.parametrize("grace_s", [0, 5])
async def test_a_timeout_gets_no_second_chance_and_no_grace_and_leaves_the_bus_alone_for_a_while(wire, grace_s):
    wire.break_down("d", errno.ETIMEDOUT, after_s=1)
    wire.scheduler.start_devices(grace_s)
    await wire.done(1.02)
    assert wire.slots["d"].failure.errno == errno.ETIMEDOUT
    assert [await wire.done(0.85), await wire.done(0.1)] == ["", "probe d"]


@pytest.mark.parametrize(("grace_s", "silent_s"), [(0, 0.005), (1, 0.9)])
async def test_a_device_that_is_late_for_its_start_is_not_offline(wire, grace_s, silent_s):
    wire.break_down("a", errno.ENXIO)
    wire.scheduler.start_devices(grace_s)
    await anyio.sleep(silent_s)
    assert wire.slots["a"].failure is None


async def test_a_device_that_has_come_back_gets_a_second_chance_again(wire):
    for error, seconds, is_offline in [(errno.ENXIO, 0.1, True), (None, 0.3, False), (errno.ENXIO, 0.005, False)]:
        wire.break_down("a", error)
        wire.poll("a")
        await anyio.sleep(seconds)
        assert bool(wire.slots["a"].failure) == is_offline


async def test_a_timeout_in_the_last_poll_before_a_pause_cuts_the_power_and_is_no_failure(wire):
    wire.break_down("b", errno.ETIMEDOUT, after_s=1)
    wire.scheduler.pause()
    assert await wire.done(5) == "poll a, poll b, cut a, cut b, cut c, cut d"
    assert wire.slots["b"].failure is None


async def test_a_pause_does_not_poll_a_bus_that_is_known_to_hang(wire):
    wire.break_down("d", errno.ETIMEDOUT, after_s=1)
    wire.poll("d")
    await wire.done(1.1)
    wire.scheduler.pause()
    assert await wire.done() == "cut a, cut b, cut c, cut d"


async def test_a_stop_says_whether_the_device_is_dark(wire):
    wire.scheduler.pause()
    wire.break_down("b", errno.ENXIO)
    assert [await wire.scheduler.stop(wire.slots[name]) for name in "ab"] == [True, False]


async def test_the_last_requests_are_shown_before_the_thread_ends(wire):
    wire.submit("abc")
    assert await wire.scheduler.finish(switch_off=False) == []
    assert (sorted((await wire.done()).split(", ")), wire.has_ended) == (["write a", "write b", "write c"], True)


async def test_an_end_amid_polls_switches_off_what_it_can_and_names_the_rest(wire):
    wire.break_down("c", errno.ENXIO)
    wire.poll("ab")
    await into_the_next_transfer()
    assert [error.errno for error in await wire.scheduler.finish(switch_off=True)] == [errno.ENXIO]
    assert (await wire.done(), wire.has_ended) == ("poll a, stop d, stop c, stop b, stop a", True)


async def test_a_thread_that_is_abandoned_in_a_transfer_makes_no_other(wire):
    wire.break_down("a", None, after_s=1)
    wire.poll("ab")
    await into_the_next_transfer()
    wire.submit("cd")
    with anyio.move_on_after(0.1):
        await wire.scheduler.finish(switch_off=True)
    wire.scope.cancel()
    assert await wire.done(2) == "poll a"


async def test_an_idle_thread_ends_with_its_task(wire):
    thread = await wire.scheduler.call(wire.clock.current_thread)
    wire.scope.cancel()
    await wire.done()
    thread.thread.join(1)
    assert not thread.thread.is_alive()


async def test_idle_time_is_all_the_time_between_transfers(wire):
    began, idle_s = wire.clock.now(), wire.scheduler.idle_s(wire.clock.now())
    wire.break_down("a", None, after_s=0.25)
    await anyio.sleep(0.5)
    wire.submit("a")
    for elapsed_s, wanted_s in [(0.6, 0.5), (1, 0.75)]:
        await anyio.sleep_until(began + elapsed_s)
        assert wire.scheduler.idle_s(wire.clock.now()) - idle_s == approx(wanted_s)
