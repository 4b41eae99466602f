"""A chip's registers and signals, decoded by its driver's own table."""

from collections.abc import Iterator
from dataclasses import dataclass

from ledd.chips.driver import Driver
from ledd.engine.chip import Chip, ChipOfflineError


@dataclass(frozen=True)
class Entry:
    register: int | None  # None for a pin
    value: int | None
    fields: dict[str, str]


async def dump(chip: Chip) -> list[Entry]:
    """Reads a chip's registers through its driver, so that flags which clear on reading are recorded."""
    try:
        return await chip.control_scheduler.call(lambda: [*_registers(chip.driver), *_signals(chip.driver)])
    except OSError:
        raise ChipOfflineError(chip.name) from None
    finally:
        chip.control_scheduler.request_poll(chip.control)


def _registers(driver: Driver) -> Iterator[Entry]:
    for register, value in sorted(driver.dump().items()):
        yield Entry(register, value, {it.name: it.describe(value) for it in driver.fields if it.register == register})


def _signals(driver: Driver) -> Iterator[Entry]:
    ports = driver.ports
    if ports.pwm:
        state = ports.pwm.generator.output.read()
        duty = f"{state.duty_ns} of {state.period_ns} ns"
        yield Entry(None, None, {"PWM": duty + ", inversed" * state.inverted + ", disabled" * (not state.enabled)})
    if ports.enable:
        yield Entry(None, None, {"EN pin": "on" if ports.enable.is_on() else "off"})
    if ports.fault:
        yield Entry(None, None, {"fault pin": "asserted" if ports.fault.is_asserted() else "idle"})
