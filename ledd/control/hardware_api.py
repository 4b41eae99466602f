"""io.ledd.Hardware."""

import contextlib
import math
from collections.abc import Awaitable

import anyio

from ledd import __version__
from ledd.control import calibration_rows, views
from ledd.control.access import Access
from ledd.control.errors import LONGEST_ECHO, find_chip, reported
from ledd.engine.calibration import Calibration
from ledd.engine.chip import Chip, ChipOfflineError
from ledd.engine.dump import dump
from ledd.engine.engine import Engine
from ledd.engine.faults import Fault
from ledd.engine.rearm import clear_faults
from ledd.engine.record import Record
from ledd.engine.removed_chips import RemovedChips
from ledd.engine.selftest import SelfTest
from ledd.engine.sensor_reader import PLAUSIBLE, ReportedSensor
from ledd.engine.spotlight import Spotlight
from ledd.host.log import dropped_lines_notices, log
from ledd.settings.board import Channel
from ledd.tasks.wakeup import Signal
from ledd.varlink.dispatch import Call
from ledd.varlink.idl import invalid
from ledd.varlink.wire import Parameters, VarlinkError

LIVE_GAP_S = 0.1
PATIENCE_S = 2.0  # with a bus that hangs


class HardwareApi:
    def __init__(
        self,
        engine: Engine,
        calibration: Calibration,
        record: Record,
        spotlight: Spotlight,
        removed: RemovedChips,
        access: Access,
    ) -> None:
        self._record = record
        self._engine = engine
        self._calibration = calibration
        self._spotlight = spotlight
        self._removed = removed
        self._access = access
        self._testing = False

    async def get_status(self, call: Call) -> Parameters:
        return {
            "chips": [views.chip(chip) for chip in self._chips()],
            "buses": [views.bus(meter) for meter in self._engine.meters],
            "sensors": [views.sensor(sensor) for sensor in self._engine.followers.sensors.values()],
            "supplies": [views.supply(it, is_asleep=self._engine.sleep.asleep) for it in self._engine.supplies],
            "operating_hours": round(self._engine.operating_hours, 6),
            "notices": self._engine.notices.texts + dropped_lines_notices(),
            "asleep": self._engine.sleep.asleep,
            "serial": self._record.serial,
        }

    async def get_report(self, call: Call) -> Parameters:
        await self._record.read_serial()
        if self._access.is_admin(call.connection.peer):  # others could wear the flash out
            await self._record.save()
        return {
            "serial": self._record.serial,
            "version": __version__,
            "board_file_sha256": self._record.board_file_sha256,
            "calibration_sha256": self._calibration.sha256,
            "calibrated": self._calibration.is_set,
            "operating_hours": round(self._engine.operating_hours, 6),
            "self_test": self._record.self_test and views.dated(self._record.self_test),
            "faults": [views.recorded_fault(fault) for chip in self._chips() for fault in chip.book.faults.values()],
        }

    async def sleep(self, call: Call) -> None:
        self._access.require_admin(call.connection.peer)
        self._spotlight.end()
        with reported():
            await self._engine.fall_asleep()
            await self._removed.darken(self._engine.assembly.bus_owners)

    async def wake(self, call: Call) -> None:
        self._access.require_admin(call.connection.peer)
        with reported():
            await self._engine.wake_up()

    async def report_sensor(self, call: Call, sensor: str, value: float) -> None:
        found = self._engine.followers.sensors.get(sensor)
        if found is None:
            raise VarlinkError("io.ledd.Hardware.NoSuchSensor", sensor=sensor[:LONGEST_ECHO])
        self._access.require_sensor(call.connection.peer, sensor)
        if not isinstance(found, ReportedSensor):
            raise invalid("sensor", f"{sensor} has a path in the board file, so ledd reads it itself")
        try:
            found.report(value)
        except ValueError:
            low, high = PLAUSIBLE[found.kind]
            raise invalid(
                "value", f"must be from {low} to {high:.0f} for a {found.kind} sensor, not {value:g}"
            ) from None

    async def get_faults(self, call: Call, chip: str | None = None) -> Parameters:
        return {"faults": [views.fault(fault) for each in self._chips(chip) for fault in each.book.faults.values()]}

    async def clear_faults(self, call: Call, chip: str | None = None) -> None:
        self._access.require_admin(call.connection.peer)
        chips = self._chips(chip)
        self._refuse_while_testing_or_asleep()
        with anyio.move_on_after(PATIENCE_S, shield=True):  # done in full, even if the client hangs up
            stuck = await clear_faults(chips, even_if_unsure=chip is not None)
            if stuck:
                raise VarlinkError("io.ledd.Hardware.NeedsEnablePin", chips=[each.name for each in stuck])
        if chip is not None and chips[0].failure:
            raise VarlinkError("io.ledd.Lights.ChipOffline", chip=chip)

    async def self_test(self, call: Call) -> Parameters:
        self._access.require_admin(call.connection.peer)
        self._refuse_while_testing_or_asleep()
        self._spotlight.end()
        test, advanced = SelfTest(self._engine), Signal()

        def reply() -> Parameters:
            results = [vars(verdict) for verdict in test.verdicts]
            return {
                "passed": test.passed,
                "results": results,
                "progress": 100 * test.progress,
                "serial": None,
                "time": None,
                "stored": False,
            }

        async def report_progress() -> None:
            while test.progress < 1:
                await call.send_more(reply())
                if test.progress < 1:
                    await advanced.wait()

        with reported(), self._engine.sleep.only_while_awake():
            async with anyio.create_task_group() as tasks:
                if call.more:
                    tasks.start_soon(report_progress)  # apart, so that a slow reader cannot keep the LEDs at full light
                self._testing = True
                try:
                    await test.run(advanced.notify)
                finally:
                    self._testing = False
        log.info("self-test done", passed=test.passed)
        time, stored = await self._record.note_self_test(test.passed, reply()["results"])
        await self._record.read_serial()
        await self._until_shown(test.chips)
        return reply() | {"serial": self._record.serial, "time": views.rfc3339(time), "stored": stored}

    async def show_channel(
        self,
        call: Call,
        chip: str,
        channel: int,
        percent: float,
        timeout_ms: int,
        only_light: bool = False,
        calibrated: bool = False,
    ) -> None:
        self._access.require_admin(call.connection.peer)
        self._refuse_while_testing_or_asleep()
        engine, place = self._engine, Channel(chip, channel)
        found = find_chip(engine.chips, chip)
        if not 1 <= channel <= found.settings.channels:
            raise invalid("channel", f"must be from 1 to {found.settings.channels} for {chip}, not {channel}")
        if channel not in found.used_channels:
            raise invalid("channel", f"{channel} of {chip} is in no light")
        if found.failure:
            raise VarlinkError("io.ledd.Lights.ChipOffline", chip=chip)
        level = percent / 100 * (self._calibration.gain(place) if calibrated else 1)
        shown = self._spotlight.show(place, level, timeout_ms / 1000, only_light=only_light)
        await self._until_shown(shown)
        with reported(), engine.sleep.only_while_awake():
            await engine.wait.until_chips_show([found])

    async def end_show(self, call: Call) -> None:
        self._access.require_admin(call.connection.peer)
        await self._until_shown(self._spotlight.end())

    async def set_calibration(self, call: Call, gains: list[Parameters], dry_run: bool = False) -> None:
        if not dry_run:
            self._access.require_admin(call.connection.peer)
        changes, dies = calibration_rows.changes_in(gains, self._engine)
        if dry_run:
            return
        await self._store_calibration(self._calibration.update(changes, dies))
        log.info("calibration set", channels=len(changes), uid=call.connection.peer.uid)

    async def reset_calibration(self, call: Call) -> None:
        self._access.require_admin(call.connection.peer)
        await self._store_calibration(self._calibration.reset())
        log.info("calibration reset", uid=call.connection.peer.uid)

    async def get_calibration(self, call: Call) -> Parameters:
        return {"gains": calibration_rows.rows_of(self._calibration, self._engine)}

    async def get_registers(self, call: Call, chip: str) -> Parameters:
        self._access.require_admin(call.connection.peer)
        with reported(), self._engine.sleep.only_while_awake():
            return {"registers": [views.register(entry) for entry in await dump(find_chip(self._engine.chips, chip))]}

    async def watch(self, call: Call, live: bool = False) -> Parameters:
        chips = self._engine.chips
        with self._engine.hardware_changes.subscribe() as backlog:
            reply = {"chips": [views.chip(chip) for chip in chips.values()]} | await self.get_faults(call)
            if not call.more:
                return reply
            sent = {view["name"]: view for view in reply["chips"]}
            shown = {chip: chip.output.shown for chip in chips.values()}
            while True:
                if reply["chips"] or reply["faults"]:
                    await call.send_more(reply)
                if not backlog.changed:
                    await backlog.signal.wait(self._engine.clock.now() + LIVE_GAP_S if live else math.inf)
                changed = backlog.take()
                faults = [thing for thing in changed if isinstance(thing, Fault)]
                candidates = [thing if isinstance(thing, Chip) else chips[thing.chip] for thing in changed]
                if live:
                    candidates += [chip for chip in shown if chip.output.shown is not shown[chip]]
                    shown |= {chip: chip.output.shown for chip in candidates}
                news = {chip.name: view for chip in candidates if (view := views.chip(chip)) != sent[chip.name]}
                sent |= news
                reply = {"chips": list(news.values()), "faults": [views.fault(fault) for fault in faults]}

    async def _store_calibration(self, change: Awaitable[None]) -> None:
        try:
            await change
        except OSError as error:
            raise VarlinkError("io.ledd.Hardware.NotStored", reason=error.strerror) from None
        await self._until_shown(self._chips())

    async def _until_shown(self, chips: list[Chip]) -> None:
        if not self._engine.sleep.asleep:
            with anyio.move_on_after(PATIENCE_S), contextlib.suppress(ChipOfflineError):
                await self._engine.wait.until_chips_show(chips)

    def _chips(self, name: str | None = None) -> list[Chip]:
        return list(self._engine.chips.values()) if name is None else [find_chip(self._engine.chips, name)]

    def _refuse_while_testing_or_asleep(self) -> None:
        if self._testing:
            raise VarlinkError("io.ledd.Hardware.Busy")
        if self._engine.sleep.asleep:
            raise VarlinkError("io.ledd.Hardware.Asleep")
