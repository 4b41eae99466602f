"""The daemon as a process: its signals, its hardware, and what it tells systemd."""

import contextlib
import functools
import gc
import signal
import socket
import sys
from collections.abc import Callable
from dataclasses import dataclass

import anyio

from ledd import __version__
from ledd.daemon.daemon import Daemon, running
from ledd.daemon.shift import Setup
from ledd.engine import service_status
from ledd.first_light import cache
from ledd.first_light.boot import STOP_SIGNALS, Boot
from ledd.host import systemd
from ledd.host.log import log
from ledd.host.terminal import has_terminal
from ledd.ports import Hardware
from ledd.ports.clock import Clock
from ledd.ports.linux.hardware import LinuxHardware
from ledd.ports.linux.kept_lines import take_kept
from ledd.settings.board import Board
from ledd.tasks.loop import in_thread, outcome
from ledd.text.files import BadFileError

# How long a bus thread that is back from a transfer may have to wait for the interpreter. The default is 5 ms.
SWITCH_INTERVAL_S = 0.0005


@dataclass(frozen=True)
class Options:
    simulate: bool
    opcua: bool
    log_format: str
    log_level: str
    listener: socket.socket | None  # from systemd
    stored_descriptors: dict[str, int]  # by systemd, for an earlier daemon
    boot: Boot
    read_board: Callable[[], tuple[Board, str]]  # gives the file's hash too, or raises BadFileError


async def serve(board: Board, file_sha256: str, options: Options, on_ready: Callable[[], None]) -> None:
    """Runs until SIGTERM or SIGINT, on a BootTimeLoop. SIGHUP is a reload, unless it can be a terminal's."""
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    clock, in_terminal = Clock(), has_terminal()
    with anyio.open_signal_receiver(*STOP_SIGNALS) as signals:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)  # a first light has put them off
        setup = Setup(board, _hardware(board, clock, options), options.boot, file_sha256, options.simulate)
        reread = _Rereader(setup, clock, options).reread
        opcua = functools.partial(_serve_opcua, options) if options.opcua else None
        async with running(setup, clock, reread, options.listener, opcua) as daemon, anyio.create_task_group() as tasks:
            systemd.notify(READY=1, STATUS=service_status.status_line(daemon.engine))
            log.info("ready", version=__version__, socket=str(board.control.socket), simulated=options.simulate)
            on_ready()
            tasks.start_soon(daemon.beside_each_engine, service_status.report_status)
            if timeout_s := systemd.watchdog_s():
                feed = functools.partial(service_status.feed_watchdog, timeout_s=timeout_s)
                tasks.start_soon(daemon.beside_each_engine, feed)
            gc.freeze()  # what exists now lives for good, and scanning it would hold up a frame
            while (number := await anext(signals)) == signal.SIGHUP and not in_terminal:
                tasks.start_soon(_reload, daemon)
            log.info("stopping", signal=number.name, on_stop=daemon.engine.board.engine.on_stop)
            systemd.notify(STOPPING=1)
            tasks.cancel_scope.cancel()


async def _reload(daemon: Daemon) -> None:
    with contextlib.suppress(BadFileError):  # it is in the log
        await daemon.reload()


class _Rereader:
    def __init__(self, setup: Setup, clock: Clock, options: Options) -> None:
        self._board, self._hardware = setup.board, setup.hardware
        self._clock = clock
        self._options = options

    async def reread(self) -> Setup:
        return await outcome(in_thread(self._clock, self._read))

    def _read(self) -> Setup:
        options = self._options
        inputs = options.boot.inputs and cache.inputs_of(options.boot.inputs.arguments)
        board, file_sha256 = options.read_board()
        is_unchanged = inputs and inputs == cache.inputs_of(inputs.arguments)
        if options.simulate and (board.buses, board.chips) != (self._board.buses, self._board.chips):
            self._board, self._hardware = board, _hardware(board, self._clock, options)  # other chips to simulate
        return Setup(board, self._hardware, Boot(inputs if is_unchanged else None), file_sha256, options.simulate)


def _hardware(board: Board, clock: Clock, options: Options) -> Hardware:
    if options.simulate:
        from ledd.sim.from_board import simulate

        return simulate(board, clock)
    if options.boot.first_light:
        return options.boot.first_light.hardware
    enable_lines = [chip.enable_line for chip in board.chips.values() if chip.enable_line]
    return LinuxHardware(take_kept(options.stored_descriptors, enable_lines))


async def _serve_opcua(options: Options, board: Board) -> None:
    from ledd.opcua.supervisor import supervise

    settings = board.changed("opcua", pki_dir=board.pki_dir).opcua
    await supervise(settings, board.control.socket, options.log_format, options.log_level)
