"""The wiring: the one place that knows every part of the daemon."""

import contextlib
import functools
import gc
import signal
import socket
import sys
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass
from pathlib import Path

import anyio

from ledd import __version__
from ledd.control.access import Access
from ledd.control.hardware_api import HardwareApi
from ledd.control.lights_api import LightsApi
from ledd.control.service import control_server
from ledd.control.socket_file import listen
from ledd.engine import service_status
from ledd.engine.boot_plan import BootPlanKeeper
from ledd.engine.calibration import Calibration
from ledd.engine.engine import Engine
from ledd.engine.persistence import Persistence
from ledd.engine.spotlight import Spotlight
from ledd.first_light.boot import PLAIN_BOOT, STOP_SIGNALS, Boot
from ledd.host import systemd
from ledd.host.log import log
from ledd.opcua.packages import why_opcua_cannot_run
from ledd.ports import Hardware
from ledd.ports.clock import Clock
from ledd.ports.linux.hardware import LinuxHardware
from ledd.ports.linux.kept_lines import take_kept
from ledd.settings.board import Board
from ledd.store.folder import SHARED, StateFolder
from ledd.store.journal import Journal
from ledd.store.store import Store

# How long a bus thread that is back from a transfer may have to wait for the interpreter. The default is 5 ms.
SWITCH_INTERVAL_S = 0.0005


class StartError(Exception):
    """The daemon cannot run, and has changed nothing."""


@dataclass(frozen=True)
class Options:
    simulate: bool
    opcua: bool
    log_format: str
    log_level: str
    listener: socket.socket | None  # from systemd
    stored_descriptors: dict[str, int]  # by systemd, for an earlier daemon
    boot: Boot


@contextlib.asynccontextmanager
async def running(
    board: Board,
    hardware: Hardware,
    clock: Clock,
    listener: socket.socket | None = None,
    opcua: Callable[[], Coroutine[None, None, None]] | None = None,
    boot: Boot = PLAIN_BOOT,
) -> AsyncIterator[Engine]:
    """Sets the lights and serves the socket. A cancellation ends it as abruptly as a crash would."""
    with contextlib.ExitStack() as stack:
        engine = Engine(board, hardware, clock)
        try:
            listener = stack.enter_context(listen(board.control.socket, board.control.group, listener))
            engine.assembly.harness.claim()
        except OSError as error:
            engine.assembly.harness.close()
            raise StartError(error.strerror) from None
        folder = StateFolder(board.state_dir, clock, engine.notices)
        journal_path = f"{board.control.socket}.journal"
        journal = Journal(Path(journal_path), board.state_dir, clock, engine.notices)
        stack.callback(folder.close)
        stack.callback(journal.close)
        store = Store(folder, journal, engine.notices)
        await store.open()
        calibration, spotlight = Calibration(engine, folder, store), Spotlight(engine)
        boot_plan = BootPlanKeeper(engine, folder, journal_path, boot.inputs) if boot.inputs else None
        persistence = Persistence(engine, folder, store, calibration, boot_plan)
        if boot.first_light:
            persistence.take_over(boot.first_light)
        async with anyio.create_task_group() as core:
            await core.start(engine.run)
            async with anyio.create_task_group() as services:
                services.start_soon(persistence.run)
                services.start_soon(spotlight.run)
                services.start_soon(control_server(listener, _interfaces(engine, calibration, spotlight, hardware)).run)
                if opcua and (reason := _why_opcua_is_off(board, folder)):
                    engine.notices.post("opcua", f"OPC UA is off: {reason}")
                elif opcua:
                    services.start_soon(opcua)
                yield engine
                services.cancel_scope.cancel()
            await engine.stop()
            await persistence.finish()
            core.cancel_scope.cancel()


def _interfaces(
    engine: Engine, calibration: Calibration, spotlight: Spotlight, hardware: Hardware
) -> dict[str, object]:
    access = Access(engine.board, engine.notices)
    interfaces: dict[str, object] = {
        "io.ledd.Lights": LightsApi(engine, access),
        "io.ledd.Hardware": HardwareApi(engine, calibration, spotlight, access),
    }
    if not isinstance(hardware, LinuxHardware):
        from ledd.control.simulator_api import SimulatorApi
        from ledd.sim import SimulatedBoard

        assert isinstance(hardware, SimulatedBoard)
        interfaces["io.ledd.Simulator"] = SimulatorApi(hardware, engine.board, access)
    return interfaces


async def serve(board: Board, options: Options, on_ready: Callable[[], None]) -> None:
    """Runs until SIGTERM or SIGINT, on a BootTimeLoop."""
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    clock = Clock()
    with anyio.open_signal_receiver(*STOP_SIGNALS) as signals:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)  # a first light has put them off
        hardware = _hardware(board, clock, options)
        opcua = functools.partial(_serve_opcua, board, options) if options.opcua and board.opcua.enabled else None
        async with (
            running(board, hardware, clock, options.listener, opcua, options.boot) as engine,
            anyio.create_task_group() as tasks,
        ):
            systemd.notify(READY=1, STATUS=service_status.status_line(engine))
            log.info("ready", version=__version__, socket=str(board.control.socket), simulated=options.simulate)
            on_ready()
            tasks.start_soon(service_status.report_status, engine)
            if timeout_s := systemd.watchdog_s():
                tasks.start_soon(service_status.feed_watchdog, engine, timeout_s)
            gc.freeze()  # what exists now lives for good, and scanning it would hold up a frame
            log.info("stopping", signal=(await anext(signals)).name, on_stop=board.engine.on_stop)
            systemd.notify(STOPPING=1)
            tasks.cancel_scope.cancel()


def _hardware(board: Board, clock: Clock, options: Options) -> Hardware:
    if options.simulate:
        from ledd.sim.from_board import simulate

        return simulate(board, clock)
    if options.boot.first_light:
        return options.boot.first_light.hardware
    enable_lines = [chip.enable_line for chip in board.chips.values() if chip.enable_line]
    return LinuxHardware(take_kept(options.stored_descriptors, enable_lines))


def _why_opcua_is_off(board: Board, folder: StateFolder) -> str | None:
    if folder.is_shared and board.pki_dir.is_relative_to(board.state_dir):
        return f"its certificates are in state_dir, and {SHARED}"
    return why_opcua_cannot_run()


async def _serve_opcua(board: Board, options: Options) -> None:
    from ledd.opcua.supervisor import supervise

    settings = board.changed("opcua", pki_dir=board.pki_dir).opcua
    await supervise(settings, board.control.socket, options.log_format, options.log_level)
