"""A chip as the event loop sees it."""

from collections.abc import Callable

from ledd.chips.driver import Device, Driver
from ledd.chips.evidence import Evidence, Flag, Kind, Reading
from ledd.chips.link import NO_ANSWER
from ledd.chips.scale import Codes
from ledd.chips.settings import ChipSettings
from ledd.engine.faults import Fault, FaultBook
from ledd.engine.scheduler import Scheduler
from ledd.engine.signal import Signal
from ledd.engine.slot import Slot, Target

OFFLINE: Flag = (None, Kind.OFFLINE)


class ChipOfflineError(Exception):
    def __init__(self, chip: str) -> None:
        super().__init__(chip)
        self.chip = chip


class Chip:
    """`control` is set up and polled, and `output` takes the levels. They are one slot unless PWM dims the chip."""

    def __init__(
        self,
        name: str,
        settings: ChipSettings,
        driver: Driver,
        used_channels: frozenset[int],
        schedulers: tuple[Scheduler, Scheduler],
        on_change: "Callable[[Chip | Fault], None]",
    ) -> None:
        self.name = name
        self.settings = settings
        self.scale = settings.scale
        self.driver = driver
        self.used_channels = used_channels
        self.book = FaultBook(name, driver.ports.clock, on_change)
        self.progress = Signal()
        self.control_scheduler, self.output_scheduler = schedulers
        self._on_change = on_change
        # The output comes first: the MPQ3387L wants its signal before its enable pin.
        dimmer = self._add_slot(self.output_scheduler, driver.dimmer, None) if driver.dimmer else None
        self.control = self._add_slot(self.control_scheduler, driver, driver.evidence)
        self.output = dimmer or self.control

    @property
    def failure(self) -> OSError | None:
        return self.control.failure or self.output.failure

    @property
    def is_running(self) -> bool:
        return self.control.running and self.output.running

    @property
    def health(self) -> str:
        return self.book.health(self.used_channels)

    @property
    def shown_levels(self) -> list[float]:
        shown = self.output.shown
        return [code / self.scale.full for code in shown.codes] if shown else [0.0] * self.settings.channels

    def submit(self, codes: Codes, *, urgent: bool = False) -> None:
        target = self.output.target
        if codes != target.codes:
            self.output_scheduler.submit(self.output, Target(codes, target.serial + 1), urgent=urgent)

    async def until_shown(self, serial: int) -> None:
        """Returns once the hardware shows that target or a later one."""
        while True:
            self.output.watched = True
            dimmer, shown, failure = self.driver.dimmer, self.output.shown, self.control.failure
            held = dimmer is not None and not dimmer.released
            # A PWM signal still dims a chip whose bus is stuck, but not one that is gone.
            if self.output.failure or (failure and (held or failure.errno in NO_ANSWER)):
                raise ChipOfflineError(self.name)
            if self.output.running and shown and shown.serial >= serial and not held:
                return
            await self.progress.wait()

    async def until_tried(self) -> None:
        while not self.is_running and not self.failure:
            await self.progress.wait()

    def review(self) -> None:
        """Brings the offline fault up to date, which also takes time to heal if it flaps."""
        if failure := self.failure:
            self.book.flag(OFFLINE, failure.strerror)
        elif OFFLINE in self.book.active and self.is_running:
            self.book.clear(OFFLINE)
        self.book.catch_up_log()

    def _add_slot(self, scheduler: Scheduler, device: Device, evidence: Evidence | None) -> Slot:
        slot = Slot(device, evidence, self._on_progress, self._on_reading, Target((0,) * self.settings.channels, 0))
        scheduler.slots.append(slot)
        return slot

    def _on_progress(self) -> None:
        self.review()
        self.progress.notify()

    def _on_reading(self, reading: Reading) -> None:
        self.book.record(reading)
        self.driver.evidence.suspects = self.book.active - {OFFLINE}
