"""Holds a board's lights and chips, and runs the tasks between them."""

import contextlib
import functools
from collections.abc import Iterable, Mapping

import anyio
from anyio.abc import TaskStatus

from ledd.chips.driver import WAKE_GRACE_S
from ledd.chips.evidence import Flag, Kind
from ledd.engine import polling
from ledd.engine.assembly import Assembly, Listeners
from ledd.engine.chip import OFFLINE, Chip, ChipOfflineError
from ledd.engine.fault_log import FaultLog
from ledd.engine.faults import Fault, Moment
from ledd.engine.followers import Followers
from ledd.engine.meter import BusMeter, sample_periodically
from ledd.engine.renderer import Override, Renderer
from ledd.engine.scheduler import Scheduler
from ledd.engine.sleep import Sleep
from ledd.engine.supply import UNREAD_PATIENCE_S
from ledd.engine.ticker import Ticker
from ledd.engine.waiting import Waiting
from ledd.host.log import log
from ledd.host.notices import Notices
from ledd.lights.build import build_animations, build_lights, build_patterns
from ledd.lights.fade import Timing
from ledd.lights.hold import Hold
from ledd.lights.hold_table import HoldTable
from ledd.lights.knob import Knob
from ledd.lights.light import Light
from ledd.ports import FaultPin, Hardware
from ledd.ports.clock import Clock
from ledd.settings.board import Board
from ledd.tasks.changes import Changes

START_PATIENCE_S = 0.5  # after this, clients are served without the chips that are still being tried
SETTLE_PATIENCE_S = 0.3
STOP_PATIENCE_S = 3.0
RELIEF_PATIENCE_S = 0.15  # at a reload, when the healthy buses stand still meanwhile
TAKEOVER_FADE_S = 0.5


class Engine:
    def __init__(self, board: Board, hardware: Hardware, clock: Clock, notices: Notices) -> None:
        self.board = board
        self.clock = clock
        self.notices = notices
        self._hours_at_start = 0.0
        self._started = clock.running_s()
        self.light_changes: Changes[Light] = Changes()
        self.hardware_changes: Changes[Chip | Fault] = Changes()
        self.hold_changes: Changes[Hold] = Changes()
        # These two are only for listeners, which run on a scheduler's thread.
        self.new_flags: Changes[tuple[str, Flag]] = Changes()
        self.chip_currents: Changes[tuple[str, float]] = Changes()
        self._fault_log = FaultLog(clock)
        listeners = Listeners(
            on_change=self._on_hardware_change,
            on_progress=self._on_progress,
            on_room=lambda scheduler: self.ticker.feed(scheduler),
            surroundings=self._surroundings,
            on_new_flag=lambda name, flag: self.new_flags.publish((name, flag)),
            on_current=lambda name, ma: self.chip_currents.publish((name, ma)),
        )
        self.assembly = Assembly(board, hardware, clock, listeners)
        self.chips = self.assembly.chips
        self.supplies = self.assembly.supplies
        self.lights = build_lights(board)
        self.knobs = {light: Knob(light) for light in self.lights.values()}
        self.patterns = build_patterns(board)
        self.animations = build_animations(board)
        self.holds = HoldTable(self.lights, self.hold_changes.publish)
        self.renderer: Renderer = Renderer(
            board, self.lights.values(), self.chips, self.supplies, self.light_changes.tell_watchers
        )
        self.ticker: Ticker = Ticker(self.renderer, self.assembly.schedulers, board.engine.frame_rate_hz, clock)
        self.followers = Followers(board, hardware, self.knobs, clock, self.notices, self.changed)
        self.meters = [
            BusMeter(scheduler, board.buses[name].clock_hz, list(self.chips.values()))
            for name, scheduler in self.assembly.bus_schedulers.items()
        ]
        self.wait = Waiting(self.renderer, self.ticker, clock)
        self.sleep = Sleep(self.assembly.schedulers)
        self.first_brightness: dict[Light, float] = {}  # what a first light is showing, until the daemon takes over
        self._has_slept = False
        self._start_grace_s = 0.0

    @property
    def operating_hours(self) -> float:
        return self._hours_at_start + (self.clock.running_s() - self._started) / 3600

    @operating_hours.setter
    def operating_hours(self, hours: float) -> None:
        self._hours_at_start, self._started = hours, self.clock.running_s()

    async def run(self, *, task_status: TaskStatus[None] = anyio.TASK_STATUS_IGNORED) -> None:
        """Reports that it has started once the lights are set."""
        chips = list(self.chips.values())
        async with anyio.create_task_group() as tasks:
            for scheduler in self.assembly.schedulers:
                tasks.start_soon(scheduler.run)
            tasks.start_soon(self.sleep.run, self._on_sleep, self._wake, self._work_while_awake)
            tasks.start_soon(self.ticker.run, self._on_time)
            tasks.start_soon(self._fault_log.run)
            tasks.start_soon(sample_periodically, self.meters)
            for supply in self.supplies:
                if supply.ledger:
                    tasks.start_soon(supply.run, functools.partial(self._render, supply.chips))
            for pin, users in _by_fault_pin(chips).items():
                tasks.start_soon(polling.poll_on_fault_pin, pin, users, self.clock)
            await self.sleep.until_reached(asleep=False)
            with anyio.move_on_after(0 if self.sleep.asleep else START_PATIENCE_S):
                for chip in chips:
                    await chip.until_tried()
                await self._until_supplies_settle()
            self._fade_from_first_light(after_s=UNREAD_PATIENCE_S * any(it.waits_for_a_chip for it in self.supplies))
            self.first_brightness = {}
            task_status.started()

    async def fall_asleep(self) -> None:
        """Returns once every chip is dark. One that is out of reach and was lit is a ChipOfflineError."""
        self.sleep.request(asleep=True)
        with anyio.move_on_after(STOP_PATIENCE_S):
            await self.sleep.until_reached(asleep=True)
        for chip in self.chips.values():
            if self.sleep.asleep and chip.may_be_lit:
                raise ChipOfflineError(chip.name)

    async def wake_up(self) -> None:
        """Returns once the lights show again. A chip that does not come back is a ChipOfflineError."""
        was_asleep = self.sleep.asleep
        self.sleep.request(asleep=False)
        with self.sleep.only_while_awake():
            await self.sleep.until_reached(asleep=False)
            with anyio.move_on_after(WAKE_GRACE_S * was_asleep):  # one that was offline before may be back too
                for chip in self.chips.values():
                    while not chip.is_running:
                        await chip.progress.wait()
            await self.wait.until_chips_show(list(self.chips.values()))

    def resume_waking(self, woke_at: float) -> None:
        """Call before `run`. Soon after a wake, a chip may still lack its supply, and then its fault pin a pull-up."""
        if self.clock.now() < woke_at + 2 * WAKE_GRACE_S:
            self._start_grace_s = WAKE_GRACE_S
            for chip in self.chips.values():
                chip.driver.resume_waking()

    async def stop(self, *, is_relieved: bool) -> None:
        """Call while `run` still runs. For an engine that relieves this one, LEDs and enable lines stay as they are."""
        switch_off = self.board.engine.on_stop == "off" and not is_relieved
        await self._until_supplies_settle()
        running = set(self.assembly.schedulers)
        with anyio.move_on_after(RELIEF_PATIENCE_S if is_relieved else STOP_PATIENCE_S):
            async with anyio.create_task_group() as tasks:
                for scheduler in self.assembly.schedulers:
                    tasks.start_soon(self._finish, scheduler, switch_off, running)
        for supply in self.supplies:
            supply.record_exactly()
        if running:
            log.warning("stopping without a bus that does not respond")
        if is_relieved or not running:
            # A hung bus stays open for good: closing it later would drop the next engine's locks on that device.
            busy_buses = [name for name, scheduler in self.assembly.bus_schedulers.items() if scheduler in running]
            self.assembly.harness.close(keep_enable_lines=is_relieved, but_buses=busy_buses)

    def changed(self, lights: Iterable[Light], *, urgent: bool = False) -> None:
        """Call after changing lights. Those in one call start in the same pass."""
        lights = list(lights)
        self.ticker.refresh(lights, urgent=urgent)
        for light in lights:
            self.wait.light_changed[light].notify()
            self.light_changes.publish(light)
        self.wait.override_changed.notify()  # a hold may have taken a critical light back from a test

    def is_offline(self, light: Light) -> bool:
        return any(OFFLINE in chip.book.active for chip in self.renderer.chips_of[light])

    def override(self, levels: Mapping[Chip, Override | None]) -> None:
        """Shows these levels in place of the lights; None gives a chip back to them."""
        for chip, each in levels.items():
            if each is None:
                self.renderer.overrides.pop(chip, None)
            else:
                self.renderer.overrides[chip] = each
        self._render(levels)
        self.wait.override_changed.notify()

    def _surroundings(self) -> Moment:
        sensors = {name: it.value for name, it in self.followers.sensors.items() if it.value is not None}
        return {"operating_hours": round(self.operating_hours, 6), "sensors": sensors}

    def _on_sleep(self) -> None:
        self._has_slept = self.renderer.is_dark = True
        self._start_grace_s = WAKE_GRACE_S
        self.changed(self.lights.values())

    async def _wake(self) -> None:
        await self.followers.read_afresh(from_dark=self._has_slept)
        self.renderer.is_dark = False
        self._expire(list(self.lights.values()))
        for light in self.lights.values():
            light.holds.skip_to(self.clock.now())
        self.changed(self.lights.values())  # first, so that the supplies learn the stored levels
        self._fade_from_first_light(after_s=START_PATIENCE_S)  # not while the chips are being started
        for scheduler in self.assembly.schedulers:
            scheduler.start_devices(self._start_grace_s)

    def _fade_from_first_light(self, after_s: float) -> None:
        for light, brightness in self.first_brightness.items():
            light.fade_from_first(brightness, Timing(self.clock.now() + after_s, TAKEOVER_FADE_S, "ease_in_out"))
        self.changed(self.first_brightness)

    async def _work_while_awake(self) -> None:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self.followers.run)
            for chip in self.chips.values():
                tasks.start_soon(polling.poll_once_the_pin_counts, chip)
            period_s = self.board.engine.fault_poll_ms / 1000
            with self.hardware_changes.subscribe() as backlog:
                await polling.poll_periodically(list(self.chips.values()), period_s, backlog.signal)

    def _render(self, chips: Iterable[Chip]) -> None:
        self.renderer.render(chips, self.clock.now())

    def _on_progress(self, chip: Chip) -> None:
        if (supply := self.renderer.supply_of.get(chip)) and supply.note_progress():
            self._render(supply.chips)

    def _on_hardware_change(self, thing: Chip | Fault) -> None:
        self.hardware_changes.publish(thing)
        if isinstance(thing, Fault):
            self._fault_log.note(thing)
            for light in self.renderer.lights_of(self.chips[thing.chip]) if thing.kind is Kind.OFFLINE else ():
                self.light_changes.tell_watchers(light)

    def _on_time(self, lights: list[Light]) -> None:
        held = {light: None for light in lights if light.holds.all} | dict.fromkeys(self._expire(lights))
        self.changed(held, urgent=True)
        self.changed([light for light in lights if light not in held])

    def _expire(self, lights: list[Light]) -> list[Light]:
        """Ends the frames and holds whose time is up, and returns the lights that those holds were on."""
        now = self.clock.now()
        for light in lights:
            light.expire_frame(now)
        return self.holds.expire(lights, now)

    async def _until_supplies_settle(self) -> None:
        """Waits for the chips on a supply, which brighten only after the others have been read or have dimmed."""
        with anyio.move_on_after(SETTLE_PATIENCE_S), contextlib.suppress(ChipOfflineError):
            await self.wait.until_chips_show(list(self.renderer.supply_of))

    async def _finish(self, scheduler: Scheduler, switch_off: bool, running: set[Scheduler]) -> None:
        for error in await scheduler.finish(switch_off=switch_off):
            log.warning("cannot switch a chip off", detail=error.strerror)
        running.remove(scheduler)


def _by_fault_pin(chips: Iterable[Chip]) -> dict[FaultPin, list[Chip]]:
    users: dict[FaultPin, list[Chip]] = {}
    for chip in chips:
        if pin := chip.driver.ports.fault:
            users.setdefault(pin, []).append(chip)
    return users
