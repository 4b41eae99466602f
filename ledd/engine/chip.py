"""A chip as the event loop sees it."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence

from ledd.chips.device import Device
from ledd.chips.driver import Driver
from ledd.chips.evidence import Evidence, Flag, Kind, Reading
from ledd.chips.link import NO_ANSWER
from ledd.chips.scale import Codes
from ledd.engine.faults import Fault, FaultBook, Moment
from ledd.engine.ledger import Account
from ledd.engine.retries import Retries
from ledd.engine.scheduler import Scheduler
from ledd.engine.slot import Slot, Target
from ledd.host.log import log
from ledd.settings.chip import ChipSettings
from ledd.tasks.wakeup import Signal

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
        account: Account | None,
        retries: Retries,
        cascade: "list[Chip]",
        on_change: "Callable[[Chip | Fault], None]",
        on_progress: "Callable[[Chip], None]",
        surroundings: Callable[[], Moment],
    ) -> None:
        self.name = name
        self.settings = settings
        self.scale = settings.scale
        self.driver = driver
        self.used_channels = used_channels
        self.book = FaultBook(
            name, driver.ports.clock, on_change, lambda channel: surroundings() | self._output_of(channel)
        )
        self.progress = Signal()
        self.control_scheduler, self.output_scheduler = schedulers
        self.retries = retries
        self.lit_hours = 0.0
        self._report_progress = on_progress
        self.cascade = cascade  # the chips that lose their registers when this one is re-armed, and itself
        cascade.append(self)
        self._on_change = on_change
        self._testing = False
        self._probes: frozenset[Flag] = frozenset()
        self._on_probe: Callable[[Reading], None] | None = None
        # The output comes first: the MPQ3387L wants its signal before its enable pin.
        dimmer = self._add_slot(self.output_scheduler, driver.dimmer, None, account) if driver.dimmer else None
        self.control = self._add_slot(self.control_scheduler, driver, driver.evidence, None if dimmer else account)
        self.output = dimmer or self.control

    @property
    def failure(self) -> OSError | None:
        return self.control.failure or self.output.failure

    @property
    def is_running(self) -> bool:
        return self.control.running and self.output.running

    @property
    def health(self) -> str:
        health = self.book.health(self.used_channels, self.driver.darkening_kinds)
        return "testing" if self._testing and health != "offline" else health

    @property
    def shown_levels(self) -> list[float]:
        shown, dimmer = self.output.shown, self.driver.dimmer
        if shown and dimmer:  # its signal may be held down, by this chip or another of its cascade
            return [dimmer.signal_code / self.scale.full]
        return [code / self.scale.full for code in shown.codes] if shown else [0.0] * self.settings.channels

    @property
    def may_be_lit(self) -> bool:
        output = self.output
        return output.may_have_lit or (any(self.shown_levels) if output.shown else output.was_started)

    def submit(self, codes: Codes) -> None:
        target = self.output.target
        if codes != target.codes:
            burst = self.driver.prepare(target.codes, codes)
            self.output_scheduler.submit(self.output, Target(codes, target.serial + 1, burst))

    async def until_shown(self, serial: int, spans: Sequence[slice]) -> None:
        """Returns once these channels show that target, or a later one."""
        while True:
            self.output.watched = True
            is_shown = self.output.running and self.output.shows(serial, spans)  # the thread sets `running` last
            dimmer, failure = self.driver.dimmer, self.control.failure
            held = dimmer is not None and not dimmer.released and bool(self.used_channels)
            # A PWM signal still dims a chip whose bus is stuck, but not one that is gone.
            if self.output.failure or (failure and (held or failure.errno in NO_ANSWER)):
                raise ChipOfflineError(self.name)
            if is_shown and not held:
                return
            await self.progress.wait()

    async def until_tried(self) -> None:
        while not self.is_running and not self.failure:
            await self.progress.wait()

    async def poll_now(self) -> None:
        await self.control_scheduler.poll_now(self.control)

    async def rearm(self) -> None:
        self._request_rearm()
        await self.poll_now()  # comes after the request, so the chip no longer counts as running
        await self.until_tried()

    def set_testing(self, testing: bool) -> None:
        self._testing = testing
        self._on_change(self)

    @contextlib.contextmanager
    def probing(self, flags: Iterable[Flag], on_reading: Callable[[Reading], None]) -> Iterator[None]:
        """Has the driver look for evidence on these flags, as it does for active faults."""
        self._probes, self._on_probe = frozenset(flags), on_reading
        self._update_suspects()
        try:
            yield
        finally:
            self._probes, self._on_probe = frozenset(), None
            self._update_suspects()

    def restore(self, fault: Fault) -> None:
        """Takes a fault from before the restart."""
        if self._can_never_heal(fault.channel):
            fault.active = False
        self.book.restore(fault)
        self.driver.evidence.resume(self.book.active)
        # The last daemon may have been re-arming the chip, which leaves no record.
        if self.output.was_started and (self.driver.ports.enable or (None, Kind.RESET) in self.book.active):
            self.driver.resume_unrepaired()
        self._update_suspects()

    def restore_flag(self, flag: Flag) -> None:
        """Takes a flag that was read just before the daemon was killed."""
        self.book.flag(flag)
        if self._can_never_heal(flag[0]):
            self.book.clear(flag)
        self.restore(self.book.faults[flag])

    def tend(self, now: float, elapsed_s: float) -> None:
        """Called each second, and each poll period while a chip has a fault."""
        self._review()
        if not self.is_running:
            return
        if self.may_be_lit:
            self.lit_hours += elapsed_s / 3600
        used = self.retries.used
        if self.driver.can_rearm and self.retries.is_due(now, converter_is_off=self.driver.converter_is_off):
            log.warning("restarting a converter that has latched off", chip=self.name, retries=self.retries.count)
            self._request_rearm()
        if self.retries.used != used:
            self._on_change(self)

    def renew_retries(self) -> None:
        self.retries.renew()
        self._on_change(self)

    def _can_never_heal(self, channel: int | None) -> bool:
        """Whether a fault from before the restart is on a channel, or a chip, that is now in no light."""
        return not self.used_channels or channel not in (None, *self.used_channels)

    def _output_of(self, channel: int | None) -> Moment:
        """For the whole chip, that of its brightest channel. A flag may be read just after its LED has gone dark."""
        span, before = slice(channel - 1, channel) if channel else slice(None), self.output.shown_before
        level = max(self.shown_levels[span], default=0.0)
        if channel and before and not level:
            level = max(before.codes[span], default=0) / self.scale.full
        return {"output_percent": round(100 * level, 3) if self.output.shown else None}

    def _request_rearm(self) -> None:
        self.control_scheduler.restart([chip.control for chip in self.cascade], self.driver.request_rearm)

    def _review(self) -> None:
        """Raises or heals the offline fault. It is called again and again, since a flapping fault heals late."""
        if failure := self.failure:
            self.book.flag(OFFLINE, failure.strerror)
        elif OFFLINE in self.book.active and self.is_running:
            self.book.clear(OFFLINE)

    def _add_slot(
        self, scheduler: Scheduler, device: Device, evidence: Evidence | None, account: Account | None
    ) -> Slot:
        dark = Target((0,) * self.settings.channels, 0)
        slot = Slot(device, evidence, self._on_progress, self._on_reading, account, dark)
        scheduler.slots.append(slot)
        return slot

    def _on_progress(self) -> None:
        self._review()
        output = self.output
        was_started = self.is_running or output.may_have_lit or (output.was_started and not output.is_stopped)
        if was_started != output.was_started:
            output.was_started = was_started
            self._on_change(self)
        self._report_progress(self)
        self.progress.notify()

    def _on_reading(self, reading: Reading) -> None:
        self.book.record(reading)
        self._update_suspects()
        if self._on_probe:
            self._on_probe(reading)

    def _update_suspects(self) -> None:
        evidence = self.driver.evidence
        evidence.recorded = self.book.active - {OFFLINE}
        evidence.suspects = evidence.recorded | self._probes
