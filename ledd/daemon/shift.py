"""One board file's time in charge, from its start or reload to the next."""

import contextlib
import functools
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple, Self

import anyio

from ledd.control.access import Access
from ledd.control.hardware_api import HardwareApi
from ledd.control.hold_owners import HoldOwners
from ledd.control.lights_api import LightsApi
from ledd.engine import roster
from ledd.engine.boot_plan import BootPlanKeeper
from ledd.engine.calibration import Calibration
from ledd.engine.engine import Engine
from ledd.engine.persistence import Persistence
from ledd.engine.record import Record
from ledd.engine.removed_chips import RemovedChips
from ledd.engine.spotlight import Spotlight
from ledd.first_light.boot import PLAIN_BOOT, Boot
from ledd.host.notices import Notices
from ledd.ports import Hardware, InUseError
from ledd.ports.clock import Clock
from ledd.ports.linux.hardware import LinuxHardware
from ledd.settings.board import Board
from ledd.store.file import Content
from ledd.store.folder import StateFolder
from ledd.store.journal import Journal
from ledd.store.store import Store


class StartError(Exception):
    """The daemon cannot run, and has changed none of the board's LEDs."""


class Setup(NamedTuple):
    board: Board
    hardware: Hardware
    boot: Boot = PLAIN_BOOT
    file_sha256: str = ""
    is_made_from_board: bool = False  # as with --simulate, where a chip that leaves the file leaves the hardware too

    @property
    def journal_path(self) -> str:
        return f"{self.board.control.socket}.journal"


class Shift:
    def __init__(self, setup: Setup, engine: Engine, store: Store, removed: RemovedChips) -> None:
        self.setup = setup
        self.engine = engine
        self.store = store
        self.access = Access(setup.board, engine.notices)
        self.is_relieved = False  # by another shift, which takes the hardware as it is
        self._removed = removed

    @classmethod
    async def prepare(cls, setup: Setup, clock: Clock, inherited: Content | None = None) -> Self:
        """Reads what is stored, and claims the hardware. `inherited` is the journal of the shift before.

        Chips that have left the board are switched off first, since the others may be given their current.
        """
        board, notices = setup.board, Notices(is_logged=False)
        journal = Journal(Path(setup.journal_path), board.state_dir, clock, notices)
        folder = StateFolder(board.state_dir, clock, notices)
        for_this_board = functools.partial(roster.follow_state, board=board, hardware=setup.hardware)
        store = Store(folder, journal, notices, for_this_board)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(store.close)
            await store.open(inherited)
            removed = RemovedChips(board, setup.hardware, store, clock, notices)
            if setup.is_made_from_board:
                removed.forget_that_they_ran()
            if not folder.is_shared:
                try:
                    await (removed.switch_off({}) if inherited is None else removed.switch_off_at_reload())
                except InUseError as error:
                    raise StartError(error.strerror) from None
            if not setup.boot.first_light:
                setup.hardware.keep_only([chip.enable_line for chip in board.chips.values() if chip.enable_line])
            engine = Engine(removed.board_with_less_current(), setup.hardware, clock, notices)
            try:
                engine.assembly.harness.claim()
            except OSError as error:
                engine.assembly.harness.close(keep_enable_lines=True)
                raise StartError(error.strerror) from None
            on_failure.pop_all()
        notices.begin_logging()
        return cls(setup, engine, store, removed)

    @contextlib.asynccontextmanager
    async def running(self, owners: HoldOwners) -> AsyncIterator[dict[str, object]]:
        """Sets the lights, and yields each interface's handler. A cancellation is as abrupt as a crash would be."""
        boot, engine, store = self.setup.boot, self.engine, self.store
        with contextlib.closing(store):
            calibration, record = Calibration(engine, store), Record(engine, store, self.setup.file_sha256)
            boot_plan = (
                BootPlanKeeper(engine, store.folder, self.setup.journal_path, boot.inputs) if boot.inputs else None
            )
            spotlight, holds = Spotlight(engine), owners.attach(engine)
            persistence = Persistence(engine, store, calibration, boot_plan, self._removed, holds)
            if boot.first_light:
                persistence.take_over(boot.first_light)
            async with anyio.create_task_group() as core:
                await core.start(engine.run)
                async with anyio.create_task_group() as services:
                    for service in (persistence.run, spotlight.run, record.read_serial):
                        services.start_soon(service)
                    yield {
                        "io.ledd.Lights": LightsApi(engine, self.access, owners),
                        "io.ledd.Hardware": HardwareApi(
                            engine, calibration, record, spotlight, self._removed, self.access
                        ),
                        **self._simulator(),
                    }
                    services.cancel_scope.cancel()
                owners.detach()
                await engine.stop(is_relieved=self.is_relieved)
                await persistence.finish(saves=not self.is_relieved)
                core.cancel_scope.cancel()

    def _simulator(self) -> dict[str, object]:
        if isinstance(hardware := self.setup.hardware, LinuxHardware):
            return {}
        from ledd.control.simulator_api import SimulatorApi
        from ledd.sim import SimulatedBoard

        assert isinstance(hardware, SimulatedBoard)
        return {"io.ledd.Simulator": SimulatorApi(hardware, self.setup.board, self.access)}
