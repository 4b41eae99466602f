"""Keeps the store up to date with the engine, and gives the engine back what it had before."""

import itertools
import math

import anyio

from ledd.chips.evidence import Flag, Kind
from ledd.engine.boot_plan import BootPlanKeeper
from ledd.engine.calibration import Calibration
from ledd.engine.chip import Chip
from ledd.engine.engine import Engine
from ledd.engine.faults import Fault
from ledd.engine.light_memory import LightMemory
from ledd.engine.removed_chips import RemovedChips
from ledd.engine.sensor_reader import ReportedSensor
from ledd.first_light.lighting import FirstLight
from ledd.lights.fade import Timing
from ledd.lights.hold import Hold
from ledd.store.store import Store

CHECKPOINT_S = 60.0
CHECKPOINTS_PER_SAVE = 60  # an idle daemon writes to the flash once an hour
LATE_STATE_FADE_S = 0.3


class Persistence:
    def __init__(
        self,
        engine: Engine,
        store: Store,
        calibration: Calibration,
        boot_plan: BootPlanKeeper | None,
        removed: RemovedChips,
        carried_holds: list[Hold],
    ) -> None:
        self._boot_plan = boot_plan
        self._removed = removed
        self._engine = engine
        self._store = store
        self._calibration = calibration
        self._lights = LightMemory(engine, store, carried_holds)
        for name, chip in engine.chips.items():
            chip.retries.used = store.get("retries").get(name, 0)
            chip.output.was_started = name in store.get("started")
        self._recount_currents()
        for supply in engine.supplies:
            supply.resume(store.get("currents"))
        for name, (kind, value, reported_at) in store.get("reports").items():
            if isinstance(sensor := engine.followers.sensors.get(name), ReportedSensor) and sensor.kind == kind:
                sensor.value, sensor.reported_at = value, reported_at
        engine.followers.reports.listen(lambda it: store.put("reports", it.name, (it.kind, it.value, it.reported_at)))
        engine.sleep.request(asleep=store.get("board").get("asleep", False))
        engine.resume_waking(store.get("board").get("woke_at", -math.inf))
        arrival = store.folder.state.take()
        self._adopt_state(Timing(engine.clock.now()), is_new=bool(arrival and store.take(arrival, is_late=False)))
        engine.hardware_changes.listen(self._remember_hardware)
        engine.sleep.changes.listen(self._remember_sleep)
        for key, (name, channel, kind) in list(store.get("flags").items()):
            if name in engine.chips:
                engine.chips[name].restore_flag((channel, Kind(kind)))
            store.put("flags", key, None)
        engine.chip_currents.listen(lambda news: store.put("currents", *news))
        engine.new_flags.listen(lambda news: self._remember_flag(*news))

    async def run(self) -> None:
        async with anyio.create_task_group() as tasks:
            await self._keep_boot_plan()
            tasks.start_soon(self._store.run, self._take_arrivals, self._checkpoint)
            for count in itertools.count(1):
                await anyio.sleep(CHECKPOINT_S)
                self._checkpoint()
                if count % CHECKPOINTS_PER_SAVE == 0:
                    self._store.save_soon()

    async def finish(self, *, saves: bool) -> None:
        """A reload leaves the save to the next store, since the lights would wait for a slow disk."""
        self._checkpoint()
        await (self._store.save_last(self._take_arrivals) if saves else self._store.let_a_save_end())

    def _recount_currents(self) -> None:
        """A journalled current holds only while its chip is counted in the same way, which an edit may have changed.

        "counting" has a channel's full current and whether each channel counts, or nothing for a chip with no account.
        """
        store, plans = self._store, {chip: it.plan for chip, it in self._engine.renderer.supply_of.items()}
        for name, chip in self._engine.chips.items():
            plan, recorded_ma = plans.get(chip), store.get("currents").get(name)
            counting = [plan.channel_ma[name], *plan.counted[name]] if plan else []
            if not plan:
                store.put("currents", name, None)
            elif store.get("counting").get(name, counting) != counting and (recorded_ma or chip.output.was_started):
                store.put("currents", name, max(recorded_ma or 0.0, plan.channel_ma[name] * sum(plan.counted[name])))
            store.put("counting", name, counting)

    async def _take_arrivals(self) -> None:
        """Takes the files of a partition that has come after the start."""
        engine = self._engine
        await self._calibration.take_arrival()  # first, since gains only dim
        if arrival := self._store.folder.state.take():
            self._checkpoint()
            self._adopt_state(
                Timing(engine.clock.now(), LATE_STATE_FADE_S), is_new=self._store.take(arrival, is_late=True)
            )
            engine.changed(engine.lights.values())
            for chip in engine.chips.values():
                for fault in chip.book.faults.values():
                    engine.hardware_changes.publish(fault)
            await self._removed.switch_off(engine.assembly.bus_owners)
        await self._keep_boot_plan()

    async def _keep_boot_plan(self) -> None:
        if self._boot_plan:
            await self._boot_plan.keep()

    def take_over(self, first_light: FirstLight) -> None:
        """Call before the engine runs. The board file may have changed since the first light read it."""
        engine, plan = self._engine, first_light.plan
        first_light.hand_over()
        engine.first_brightness = {
            it: plan.brightness[name] for name, it in engine.lights.items() if name in plan.brightness
        }
        for chip in plan.chips:
            if chip.codes and chip.name in engine.chips.keys() - first_light.silent:
                engine.chips[chip.name].output.was_started = True
                self._remember_hardware(engine.chips[chip.name])
        for name, flag in first_light.flags:
            if name in engine.chips:
                engine.chips[name].restore_flag(flag)

    def _adopt_state(self, timing: Timing, *, is_new: bool) -> None:
        engine, hours = self._engine, self._store.get("hours")
        self._lights.adopt_stored(timing, even_if_resumed=is_new)
        for stored in self._store.get("faults").values():
            if chip := engine.chips.get(stored["chip"]):
                chip.restore(Fault(**stored | {"kind": Kind(stored["kind"])}))
        engine.operating_hours = hours.get("controller", 0.0)
        for name, chip in engine.chips.items():
            chip.lit_hours = hours.get(f"chips.{name}", 0.0)

    def _remember_sleep(self, asleep: bool) -> None:
        if not asleep and self._store.get("board").get("asleep"):
            self._store.put("board", "woke_at", self._engine.clock.now())
        self._store.put("board", "asleep", asleep)

    def _remember_hardware(self, thing: Chip | Fault) -> None:
        if isinstance(thing, Fault):
            self._remember_fault(thing)
        else:
            self._store.put("retries", thing.name, thing.retries.used or None)
            self._store.put("started", thing.name, thing.output.was_started or None)

    def _remember_fault(self, fault: Fault, *, save_soon: bool = True) -> None:
        key = _fault_key(fault.chip, fault.channel, fault.kind)
        stored = {name: value for name, value in vars(fault).items() if name != "detail"} | {"kind": str(fault.kind)}
        self._store.put("faults", key, stored, save_soon=save_soon)
        self._store.put("flags", key, None)

    def _remember_flag(self, chip: str, flag: Flag) -> None:
        """Runs on the bus's thread, since reading has cleared the flag and the event loop may be slow to hear of it."""
        self._store.put("flags", _fault_key(chip, *flag), [chip, flag[0], str(flag[1])])

    def _checkpoint(self) -> None:
        """Stores the hours and active faults' last times, which change too often to ask for a save."""
        self._store.put("hours", "controller", round(self._engine.operating_hours, 6), save_soon=False)
        for name, chip in self._engine.chips.items():
            self._store.put("hours", f"chips.{name}", round(chip.lit_hours, 6), save_soon=False)
            for flag in chip.book.active:
                self._remember_fault(chip.book.faults[flag], save_soon=False)


def _fault_key(chip: str, channel: int | None, kind: Kind) -> str:
    return f"{chip}:{channel or ''}:{kind}"
