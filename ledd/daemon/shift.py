"""One board file's time in charge, from its start or reload to the next."""

import contextlib
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple

import anyio

from ledd.control.access import Access
from ledd.control.hardware_api import HardwareApi
from ledd.control.hold_owners import HoldOwners
from ledd.control.lights_api import LightsApi
from ledd.engine.boot_plan import BootPlanKeeper
from ledd.engine.calibration import Calibration
from ledd.engine.engine import Engine
from ledd.engine.persistence import Persistence
from ledd.engine.record import Record
from ledd.engine.removed_chips import RemovedChips
from ledd.engine.spotlight import Spotlight
from ledd.first_light.boot import PLAIN_BOOT, Boot
from ledd.ports import Hardware
from ledd.ports.clock import Clock
from ledd.ports.linux.hardware import LinuxHardware
from ledd.settings.board import Board
from ledd.store.folder import StateFolder
from ledd.store.journal import Journal
from ledd.store.store import Store


class StartError(Exception):
    """The daemon cannot run, and has changed nothing."""


class Setup(NamedTuple):
    board: Board
    hardware: Hardware
    boot: Boot = PLAIN_BOOT
    file_sha256: str = ""


class Shift:
    def __init__(self, setup: Setup, clock: Clock) -> None:
        """Changes no output."""
        self.setup = setup
        self.engine = Engine(setup.board, setup.hardware, clock)
        self.folder = StateFolder(setup.board.state_dir, clock, self.engine.notices)
        self.access = Access(setup.board, self.engine.notices)
        self.is_relieved = False  # by another shift, which takes the hardware as it is

    def claim(self) -> None:
        try:
            self.engine.assembly.harness.claim()
        except OSError as error:
            self.engine.assembly.harness.close(keep_enable_lines=True)
            raise StartError(error.strerror) from None

    @contextlib.asynccontextmanager
    async def running(self, owners: HoldOwners) -> AsyncIterator[dict[str, object]]:
        """Sets the lights, and yields each interface's handler. A cancellation is as abrupt as a crash would be."""
        (board, hardware, boot, file_sha256), engine, folder = self.setup, self.engine, self.folder
        journal_path = f"{board.control.socket}.journal"
        journal = Journal(Path(journal_path), board.state_dir, engine.clock, engine.notices)
        with contextlib.closing(folder), contextlib.closing(journal):
            store = Store(folder, journal, engine.notices)
            await store.open()
            calibration, record = Calibration(engine, folder, store), Record(engine, store, file_sha256)
            boot_plan = BootPlanKeeper(engine, folder, journal_path, boot.inputs) if boot.inputs else None
            removed, spotlight = RemovedChips(engine, hardware, store), Spotlight(engine)
            persistence = Persistence(engine, folder, store, calibration, boot_plan, removed, owners.attach(engine))
            if boot.first_light:
                persistence.take_over(boot.first_light)
            async with anyio.create_task_group() as core:
                await core.start(engine.run)
                async with anyio.create_task_group() as services:
                    for service in (persistence.run, spotlight.run, removed.run, record.read_serial):
                        services.start_soon(service)
                    yield {
                        "io.ledd.Lights": LightsApi(engine, self.access, owners),
                        "io.ledd.Hardware": HardwareApi(engine, calibration, record, spotlight, self.access),
                        **self._simulator(),
                    }
                    services.cancel_scope.cancel()
                owners.detach()
                await engine.stop(is_relieved=self.is_relieved)
                await persistence.finish()
                core.cancel_scope.cancel()

    def _simulator(self) -> dict[str, object]:
        if isinstance(hardware := self.setup.hardware, LinuxHardware):
            return {}
        from ledd.control.simulator_api import SimulatorApi
        from ledd.sim import SimulatedBoard

        assert isinstance(hardware, SimulatedBoard)
        return {"io.ledd.Simulator": SimulatorApi(hardware, self.setup.board, self.access)}
