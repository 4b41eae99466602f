"""Lights every used channel for long enough to judge it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import anyio

from ledd.chips.evidence import Flag, Kind, Reading
from ledd.engine.chip import Chip, ChipOfflineError
from ledd.engine.engine import Engine

EXTRA_DWELL_S = 0.2  # at most, for a channel that a limit keeps below full light
STEP_PATIENCE_S = 1.5  # with a bus that hangs
TRIES = 3  # since a failed read may have cleared a flag, and a chip that is being restored is not read


@dataclass(frozen=True)
class Verdict:
    chip: str
    channel: int | None
    verdict: str


class SelfTest:
    """Tests one MPQ3326A on each bus at a time, which keeps the current down."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.chips = [chip for chip in engine.chips.values() if chip.used_channels]
        self._verdicts: dict[Chip, list[Verdict]] = {}

    @property
    def verdicts(self) -> list[Verdict]:
        return [verdict for chip in self.chips for verdict in self._verdicts.get(chip, ())]

    @property
    def progress(self) -> float:
        return len(self._verdicts) / len(self.chips) if self.chips else 1.0

    @property
    def passed(self) -> bool:
        return self.progress == 1 and all(each.verdict in ("pass", "untested") for each in self.verdicts)

    async def run(self, on_progress: Callable[[], None]) -> None:
        queues: dict[object, list[Chip]] = {}
        for chip in self.chips:
            queues.setdefault(self._turn_of(chip), []).append(chip)

        async def test_in_turn(chips: list[Chip]) -> None:
            # The test needs the whole of a supply.
            supply = self._engine.renderer.supply_of.get(chips[0])
            dark = {chip: [0.0] * chip.settings.channels for chip in chips if supply}
            try:
                for chip in chips:
                    self._engine.override(dark)
                    self._verdicts[chip] = await self._test(chip)
                    if not supply:
                        self._engine.override({chip: None})
                    on_progress()
            finally:
                self._engine.override(dict.fromkeys(chips))

        try:
            for chip in self.chips:
                chip.set_testing(True)
            async with anyio.create_task_group() as tasks:
                for chips in queues.values():
                    tasks.start_soon(test_in_turn, chips)
        finally:
            for chip in self.chips:
                chip.set_testing(False)

    def _turn_of(self, chip: Chip) -> object:
        """Chips with the same turn are tested one after the other.

        A boost driver takes far longer than an MPQ3326A, so it waits only for those that share a supply or a pin.
        """
        renderer = self._engine.renderer
        if chip in renderer.supply_of:
            return renderer.supply_of[chip]
        if chip.settings.channels > 1:
            return chip.control_scheduler
        return renderer.same_signal.get(chip, [chip])[0].cascade[0]

    async def _test(self, chip: Chip) -> list[Verdict]:
        numbers = sorted(chip.used_channels)
        channels = list(numbers) if chip.settings.channels > 1 else [None]
        readings: list[Reading] = []
        try:
            with chip.probing({(at, kind) for at in channels for kind in chip.driver.testable}, readings.append):
                with anyio.fail_after(STEP_PATIENCE_S):
                    await self._prepare(chip)  # while probing, since a fault may latch as soon as the chip is re-armed
                readings.clear()
                for batch in self._batches(chip, numbers):
                    await self._try(chip, batch)
            answered = not chip.failure
        except (ChipOfflineError, TimeoutError):
            answered = False
        return [Verdict(chip.name, at, _judge(chip, at, readings) if answered else "failed") for at in channels]

    def _batches(self, chip: Chip, numbers: list[int]) -> list[list[int]]:
        """As many channels at a time as the supply can feed at full duty."""
        supply = self._engine.renderer.supply_of.get(chip)
        size = max(1, int(supply.room_ma / supply.plan.channel_ma[chip.name])) if supply else len(numbers)
        return [numbers[at : at + size] for at in range(0, len(numbers), size)]

    async def _try(self, chip: Chip, numbers: list[int]) -> None:
        evidence = chip.driver.evidence
        for attempt in range(TRIES):
            if (doubt_s := chip.driver.fault_pin_doubt_s) or attempt:
                await anyio.sleep(doubt_s)
                with anyio.fail_after(STEP_PATIENCE_S):
                    await self._prepare(chip)  # a fault that has latched would not be flagged again
            before = evidence.losses, chip.control.starts
            with anyio.fail_after(STEP_PATIENCE_S):
                await self._light(chip, numbers)
            if (evidence.losses, chip.control.starts) == before and not evidence.maybe_latched:
                return

    async def _prepare(self, chip: Chip) -> None:
        if chip.failure:
            raise ChipOfflineError(chip.name)
        await chip.poll_now()  # takes the flags from before the test
        lights = (light for each in chip.cascade for light in self._engine.renderer.lights_of(each))
        may_blink = chip.driver.can_rearm and not any(light.is_warning for light in lights)
        if may_blink and (chip.driver.needs_rearm or chip.driver.evidence.may_hide_a_latch):
            await chip.rearm()

    async def _light(self, chip: Chip, numbers: list[int]) -> None:
        self._engine.override({chip: [float(at + 1 in numbers) for at in range(chip.settings.channels)]})
        await self._engine.wait.until_chips_show([chip])
        dimmest = min(filter(None, (chip.shown_levels[number - 1] for number in numbers)), default=0)  # of those lit
        judging_s = chip.driver.judging_s
        await anyio.sleep(min(judging_s / dimmest, judging_s + EXTRA_DWELL_S) if dimmest else 0)
        await chip.poll_now()


def _judge(chip: Chip, channel: int | None, readings: list[Reading]) -> str:
    if verdict := _verdict_of((flag for reading in readings for flag in reading.flagged), channel):
        return verdict
    cleared = {kind for reading in readings for at, kind in reading.cleared if at == channel}
    if chip.driver.testable and chip.driver.testable <= cleared:
        return "pass"
    return _verdict_of(chip.book.active, channel) or "untested"  # a latch may be keeping it off


def _verdict_of(flags: Iterable[Flag], channel: int | None) -> str | None:
    kinds = {kind for at, kind in flags if at in (channel, None)} - {Kind.RESET, Kind.OFFLINE}
    return "open" if Kind.OPEN in kinds else "short" if Kind.SHORT in kinds else "failed" if kinds else None
