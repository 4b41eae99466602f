"""The one owner of a bus or a PWM chip: a thread that decides which transfer goes next."""

import asyncio
import contextlib
import errno
import os
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from ledd.chips.device import DriftError
from ledd.engine.slot import Slot, Target
from ledd.engine.writer import SLOW_FAILURE_S, Grouping, Writer
from ledd.ports.clock import Clock
from ledd.tasks.wakeup import Signal

T = TypeVar("T")

SECOND_CHANCE_S = 0.01  # a burst of noise is no reason to call a chip offline
RETRY_S = 0.2
GRACE_RETRY_S = 0.02
SLOW_RETRY_S = 0.9  # after a failure that held the bus up
MOST_PLANNED_ROUNDS = 500  # over two seconds of them; a thread that is stuck drops the oldest


class PollRound(NamedTuple):
    due: float
    polled: list[Slot]
    audited: list[Slot]


class Scheduler:
    """Serves urgent writes, then starts, then polls, then the other writes, in turn; but none can shut out the rest.

    A pass is one write to each device that has a new target. The methods without an underscore are for the event loop.
    """

    def __init__(
        self, name: str, clock: Clock, on_room: "Callable[[Scheduler], None]", grouping: Grouping | None = None
    ) -> None:
        self.name = name
        self.writer = Writer(
            clock, grouping, lambda slot: self._post(slot.on_progress), self._failed, self._queue_again
        )
        self.slots: list[Slot] = []
        self._on_room = on_room
        self.skipped_ticks = 0
        self._clock = clock
        self._doorbell = clock.doorbell()
        self._loop = asyncio.get_running_loop()
        self._writes: deque[Slot] = deque()
        self._urgent: deque[Slot] = deque()
        self._polls: deque[Slot] = deque()
        self._rounds: deque[PollRound] = deque(maxlen=MOST_PLANNED_ROUNDS)
        self._commands: deque[Callable[[], None]] = deque()
        self._starting: list[Slot] = []
        self._rest: tuple[float, float | None] = (0.0, None)  # idle time so far, and since when it is idle again
        self._room = -1  # an eventfd, which is far lighter than a posted callback
        self._wants_room = self._room_offered = False
        self._will_ring = self._ending = False

    async def run(self) -> None:
        outcome: list[BaseException | None] = []
        ended = Signal()

        def work() -> None:
            try:
                self._serve()
                outcome.append(None)
            except BaseException as error:  # a bug: better to end the daemon than to leave a bus dead
                outcome.append(error)
            self._post(ended.notify)
            self._post(self._close_room)

        self._room = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._loop.add_reader(self._room, self._take_room)
        self._clock.start_thread(self.name, work)
        try:
            await ended.wait()
        finally:
            self._ending = True
            self._doorbell.ring()
        if outcome[0]:
            raise outcome[0]

    def idle_s(self, now: float) -> float:
        before_s, since = self._rest
        return before_s + (0 if since is None else now - since)

    def submit(self, slot: Slot, target: Target) -> None:
        """Wakes the thread only after the loop's present work: any sooner, it would just wait again for the GIL."""
        slot.target = target
        slot.replaced += slot.queued
        self._queue(slot)
        if not self._will_ring:
            self._will_ring = True
            self._loop.call_soon(self._ring)

    def hurry(self, slot: Slot, channels: frozenset[int]) -> None:
        """Has these channels of the submitted target written ahead of everything else."""
        slot.urgent |= channels
        if slot not in tuple(self._urgent):
            self._urgent.append(slot)
            self._doorbell.ring()

    def request_poll(self, slot: Slot) -> None:
        self._queue_poll(slot)
        self._doorbell.ring()

    def plan_polls(self, poll_round: PollRound) -> None:
        """Rounds must come in the order of their times."""
        self._rounds.append(poll_round)
        self._doorbell.ring()

    def has_room(self) -> bool:
        """Whether the last write of the pass before is on its way. If not, `on_room` is called when it is.

        Writes that were queued later do not count, or a stream of frames for one light would stop every other's fade.
        """
        offered, self._room_offered = self._room_offered, False
        if not offered and not self._wants_room:
            self.writer.last_of_pass = next(reversed(tuple(self._writes)), None)
        self._wants_room = not offered
        if self._writes and not offered:
            return False
        self._wants_room = False
        return True

    async def poll_now(self, slot: Slot) -> None:
        await self.call(lambda: self._poll(slot))

    def start_devices(self, grace_s: float) -> None:
        """At first and after `pause`. For `grace_s`, a device that does not answer is not offline."""

        def command() -> None:
            for slot in self.slots:
                slot.paused, slot.failures_in_a_row, slot.grace_until = False, 0, self._clock.now() + grace_s
                self._schedule_start(slot, 0)

        self._send(command)

    def restart(self, slots: Sequence[Slot], prepare: Callable[[], None]) -> None:
        """Takes the devices' last flags, calls `prepare` on the thread, and starts the devices again."""

        def command() -> None:
            for slot in slots:
                self._poll(slot)
                self._schedule_start(slot, 0)
            prepare()

        self._send(command)

    def pause(self) -> None:
        """Takes every device's last flags, and from then on neither starts nor writes to any."""

        def command() -> None:
            self._starting.clear()
            hangs = any(slot.failure and slot.failure.errno == errno.ETIMEDOUT for slot in self.slots)
            for slot in self.slots:
                slot.paused, began = True, self._clock.now()
                if not hangs:
                    self._poll(slot)
                slot.running, slot.base = False, None
                hangs = hangs or self._clock.now() - began > SLOW_FAILURE_S
            for slot in self.slots if hangs else ():  # or each would stay lit until its turn to time out
                with contextlib.suppress(OSError):
                    slot.device.cut_power()

        self._send(command)

    async def stop(self, slot: Slot) -> bool:
        """After `pause`: darkens the device, and says whether that worked."""
        try:
            await self.call(lambda: self._stop(slot))
        except OSError:
            return False
        return True

    async def finish(self, *, switch_off: bool) -> list[OSError]:
        """Ends the thread, with the last requests shown or with the hardware shut down."""
        return await self.call(lambda: self._finish(switch_off))

    async def call(self, work: Callable[[], T]) -> T:
        """Runs `work` on the thread, between two transfers."""
        answer: asyncio.Future[T] = self._loop.create_future()

        def settle(how: Callable[[Any], None], value: object) -> None:
            if not answer.cancelled():
                how(value)

        def command() -> None:
            try:
                self._post(settle, answer.set_result, work())
            except OSError as error:
                self._post(settle, answer.set_exception, error)

        self._send(command)
        return await answer

    def _queue(self, slot: Slot) -> None:
        """Any thread may call this. A race can only queue the slot twice, and its second turn then writes nothing."""
        if not slot.queued:
            slot.queued = True
            self._writes.append(slot)

    def _queue_again(self, slot: Slot) -> None:
        self._queue(slot)
        self._doorbell.ring()

    def _ring(self) -> None:
        self._will_ring = False
        self._doorbell.ring()

    def _queue_poll(self, slot: Slot) -> None:
        if not slot.poll_queued:
            slot.poll_queued = True
            self._polls.append(slot)

    def _queue_due_polls(self) -> None:
        while self._rounds and self._rounds[0].due <= self._clock.now():
            _, polled, audited = self._rounds.popleft()
            for slot in audited:
                slot.audit_due = True
            for slot in polled + audited:
                self._queue_poll(slot)

    def _send(self, command: Callable[[], None]) -> None:
        self._commands.append(command)
        self._doorbell.ring()

    def _serve(self) -> None:
        writes, polls, rounds, now = self._writes, self._polls, self._rounds, self._clock.now
        while not self._ending:
            # One round: whatever is pressing, at most one poll of each device, and one transfer of the pass.
            busy = (self._urgent or self._starting or self._commands) and self._serve_pressing()
            if rounds and rounds[0].due <= now():
                self._queue_due_polls()
            if polls:
                self._serve_polls()
            if writes and not self._ending:
                self.writer.write_next(writes, self._offer_room)
            elif not (busy or polls):
                self._rest_until_due()

    def _rest_until_due(self) -> None:
        now, times = self._clock.now(), [slot.start_at for slot in self._starting]
        due = min([*times, self._rounds[0].due] if self._rounds else times, default=None)
        self._rest = (self._rest[0], now)
        self._doorbell.wait(None if due is None else max(0, due - now))
        self._rest = (self.idle_s(self._clock.now()), None)
        self.writer.has_rested = True

    def _serve_polls(self) -> None:
        may_let_one_in = not self._writes  # a request that finds only polls in its way
        for _ in range(len(self._polls)):
            slot = self._polls.popleft()
            slot.poll_queued = False
            self._poll(slot)
            if self._urgent or self._commands:
                self._serve_pressing(starts=False)
            if may_let_one_in and self._writes and not self._ending:
                may_let_one_in = False
                self.writer.write_next(self._writes, self._offer_room)

    def _serve_pressing(self, *, starts: bool = True) -> bool:
        busy = False
        if self._urgent:
            self.writer.write_urgent(self._urgent.popleft())
            busy = True
        if self._starting and starts:
            now = self._clock.now()
            if due := [slot for slot in self._starting if slot.start_at <= now]:
                # One that is under way comes first: on a bus that hangs, each of the others would take a second.
                self._advance_start(min(due, key=lambda slot: (slot.steps is None, slot.start_at)))
                busy = True
        if self._commands:
            self._commands.popleft()()
            busy = True
        return busy

    def _offer_room(self) -> None:
        if self._wants_room:
            self._wants_room = False
            os.eventfd_write(self._room, 1)  # so that the next pass is prepared while this write is on the wire

    def _close_room(self) -> None:
        self._loop.remove_reader(self._room)
        os.close(self._room)

    def _take_room(self) -> None:
        os.eventfd_read(self._room)
        self._room_offered = True
        self._on_room(self)

    def _poll(self, slot: Slot) -> None:
        if not slot.running or self._ending:
            return
        began = self._clock.now()
        tested = slot.evidence.tested() if slot.evidence else frozenset()
        try:
            slot.device.poll()
            if slot.audit_due:
                slot.audit_due = False
                slot.device.audit()
        except DriftError:
            self._schedule_start(slot, 0)
        except OSError as error:
            self._failed(slot, error, began)
        if slot.evidence and (reading := slot.evidence.take(tested if slot.running else frozenset())):
            self._post(slot.on_reading, reading)

    def _advance_start(self, slot: Slot) -> None:
        began = self._clock.now()
        if slot.steps is None:
            slot.steps = slot.device.start(slot.wanted)
        try:
            slot.start_at = next(slot.steps) + self._clock.now()
        except StopIteration as done:
            self._started(slot, Target(done.value, slot.starting_serial))
        except DriftError:
            self._failed(slot, OSError(errno.EIO, "the chip does not keep what is written: check its supply"), began)
        except OSError as error:
            self._failed(slot, error, began)
        if slot.evidence and (reading := slot.evidence.take()):
            self._post(slot.on_reading, reading)

    def _started(self, slot: Slot, shown: Target) -> None:
        self._starting.remove(slot)
        slot.steps, slot.failure, slot.failures_in_a_row = None, None, 0
        slot.note_shown(shown)
        slot.running, slot.grace_until = True, 0.0
        self.writer.write(slot, slot.target)  # the target may have moved on meanwhile
        self._post(slot.on_progress)

    def _failed(self, slot: Slot, error: OSError, began: float) -> None:
        slow = self._clock.now() - began > SLOW_FAILURE_S
        if slot.paused or (began < slot.grace_until and not slow):
            self._schedule_start(slot, GRACE_RETRY_S)
            return
        slot.failures_in_a_row += 1
        if slot.failures_in_a_row == 1 and not slow:
            self._schedule_start(slot, SECOND_CHANCE_S)
            return
        is_news = slot.failure is None or slot.failure.args != error.args
        slot.failure = OSError(*error.args)  # without the traceback, which would keep its locals alive
        self._schedule_start(slot, SLOW_RETRY_S if slow else RETRY_S)
        if is_news:
            self._post(slot.on_progress)

    def _schedule_start(self, slot: Slot, delay_s: float) -> None:
        slot.running, slot.steps, slot.base, slot.is_stopped = False, None, None, False
        slot.starts += 1
        slot.start_at = self._clock.now() + delay_s
        if slot not in self._starting and not slot.paused:
            self._starting.append(slot)

    def _stop(self, slot: Slot) -> None:
        slot.running, slot.base = False, None
        slot.device.stop()
        slot.note_shown(Target((0,) * len(slot.target.codes), slot.shown.serial if slot.shown else 0))
        slot.is_stopped = True
        self._post(slot.on_progress)

    def _finish(self, switch_off: bool) -> list[OSError]:
        was_abandoned, self._ending = self._ending, True  # then another thread may have the bus by now
        errors = []
        for slot in reversed(self.slots) if not was_abandoned else ():
            try:
                if switch_off:
                    self._stop(slot)
                else:
                    self.writer.write(slot, slot.target)
            except OSError as error:
                errors.append(error)
        return errors

    def _post(self, callback: Callable[..., None], *arguments: object) -> None:
        # anyio's own way in from a thread would make this one wait for the event loop.
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(callback, *arguments)
