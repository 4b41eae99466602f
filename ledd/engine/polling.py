"""The tasks that ask chips for their faults."""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import anyio

from ledd.engine.chip import Chip
from ledd.engine.scheduler import PollRound, Scheduler
from ledd.ports import FaultPin
from ledd.ports.clock import Clock
from ledd.tasks.loop import in_thread, outcome
from ledd.tasks.wakeup import Signal

PLAN_S = 1.0
AUDIT_PERIOD_S = 2.0
FAULT_PIN_POLL_S = 0.05  # for a line with no interrupt
FAULT_PIN_REST_S = 0.01  # so that a chattering pin cannot fill the bus with polls


async def poll_periodically(chips: Sequence[Chip], period_s: float, changed: Signal) -> None:
    """Hands the schedulers a second of polls at a time, since waking the event loop costs as much as ten of them.

    Chips are tended as seldom, or each period while one has a fault. `changed` tells of a new fault.
    """
    rounds, planned_until = itertools.count(), anyio.current_time()
    while True:
        now = anyio.current_time()
        if now >= planned_until:
            planned_until = max(planned_until, now - period_s)
            for number in itertools.islice(rounds, math.ceil(PLAN_S / period_s)):
                planned_until += period_s
                _plan_round(chips, planned_until, number, max(1, math.floor(AUDIT_PERIOD_S / period_s)))
        until = min(planned_until, now + period_s) if any(chip.book.active for chip in chips) else planned_until
        await changed.wait(until)
        tended_at = anyio.current_time()
        for chip in chips:
            chip.tend(tended_at, min(tended_at, until) - now)


def _plan_round(chips: Sequence[Chip], due: float, number: int, polls_per_audit: int) -> None:
    """Audits are spread over the rounds, so that none is much longer than another."""
    rounds: dict[Scheduler, PollRound] = defaultdict(lambda: PollRound(due, [], []))
    for index, chip in enumerate(chips):
        if (number - index) % polls_per_audit == 0:
            rounds[chip.output_scheduler].audited.append(chip.output)
            rounds[chip.control_scheduler].audited.append(chip.control)
        if chip.driver.ports.link or chip.driver.ports.fault:
            rounds[chip.control_scheduler].polled.append(chip.control)
    for scheduler, each in rounds.items():
        scheduler.plan_polls(each)


async def poll_once_the_pin_counts(chip: Chip) -> None:
    """A fault pin that has been low since a wake has no edge to tell of it."""
    if chip.driver.fault_pin_doubt_s:
        while doubt_s := chip.driver.fault_pin_doubt_s:
            await anyio.sleep(doubt_s + FAULT_PIN_REST_S)
        chip.control_scheduler.request_poll(chip.control)


async def poll_on_fault_pin(pin: FaultPin, chips: Sequence[Chip], clock: Clock) -> None:
    was_asserted = False
    while True:
        fired, listeners = await pin.wait_for_assertion(), chips
        if not fired:
            await anyio.sleep(FAULT_PIN_POLL_S)
            listeners = [chip for chip in chips if not chip.driver.fault_pin_doubt_s]  # a low sample is no edge
            # On a thread, since an expander's line is itself read over I2C.
            with contextlib.suppress(OSError):  # the chip's own start and poll report a line that is out of reach
                asserted = any(chip.control.running for chip in chips) and await outcome(
                    in_thread(clock, pin.is_asserted)
                )
                fired, was_asserted = asserted and not was_asserted, asserted
        if fired:
            for chip in listeners:
                if not chip.control.paused:  # asleep, the line's pull-up may have no supply
                    chip.driver.fault_pin_fired = True
                    chip.control_scheduler.request_poll(chip.control)
            await anyio.sleep(FAULT_PIN_REST_S)
