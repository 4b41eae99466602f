"""The tasks that ask chips for their faults."""

import contextlib
import itertools
import math
from collections.abc import Sequence

import anyio

from ledd.engine.chip import Chip
from ledd.ports import FaultPin
from ledd.ports.clock import Clock
from ledd.tasks.loop import in_thread, outcome

AUDIT_PERIOD_S = 2.0
FAULT_PIN_POLL_S = 0.05  # for a line with no interrupt
FAULT_PIN_REST_S = 0.01  # so that a chattering pin cannot fill the bus with polls


async def poll_periodically(chips: Sequence[Chip], period_s: float) -> None:
    """Audits are spread over the polls, so that no round is much longer than another."""
    polls_per_audit = max(1, math.floor(AUDIT_PERIOD_S / period_s))
    due = anyio.current_time()
    for round_number in itertools.count():
        due = max(due + period_s, anyio.current_time())
        await anyio.sleep_until(due)
        for index, chip in enumerate(chips):
            if (round_number - index) % polls_per_audit == 0:
                chip.control.audit_due = chip.output.audit_due = True
                chip.output_scheduler.request_poll(chip.output)
            if chip.driver.ports.link or chip.driver.ports.fault or chip.control.audit_due:
                chip.control_scheduler.request_poll(chip.control)
        for chip in chips:
            chip.tend(due, period_s)


async def poll_on_fault_pin(pin: FaultPin, chips: Sequence[Chip], clock: Clock) -> None:
    was_asserted = False
    while True:
        fired = await pin.wait_for_assertion()
        if not fired:
            await anyio.sleep(FAULT_PIN_POLL_S)
            # On a thread, since an expander's line is itself read over I2C.
            with contextlib.suppress(OSError):  # the chip's own start and poll report a line that is out of reach
                asserted = any(chip.control.running for chip in chips) and await outcome(
                    in_thread(clock, pin.is_asserted)
                )
                fired, was_asserted = asserted and not was_asserted, asserted
        if fired:
            for chip in chips:
                if not chip.control.paused:  # asleep, the line's pull-up may have no supply
                    chip.driver.fault_pin_fired = True
                    chip.control_scheduler.request_poll(chip.control)
            await anyio.sleep(FAULT_PIN_REST_S)
