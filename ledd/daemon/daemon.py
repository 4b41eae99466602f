"""The control socket, and behind it one shift after another."""

import contextlib
import functools
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from typing import Any

import anyio
from anyio.abc import TaskGroup, TaskStatus

from ledd.control.daemon_api import DaemonApi
from ledd.control.hold_owners import HoldOwners
from ledd.control.service import control_server
from ledd.control.socket_file import listen
from ledd.control.switchboard import Switchboard
from ledd.daemon.shift import Setup, Shift, StartError
from ledd.engine.engine import Engine
from ledd.host.log import log
from ledd.opcua.packages import why_opcua_cannot_run
from ledd.ports.clock import Clock
from ledd.settings.board import Board
from ledd.store.folder import SHARED
from ledd.tasks.wakeup import Signal
from ledd.text.files import BadFileError
from ledd.varlink.server import Server

Reread = Callable[[], Awaitable[Setup]]  # raises BadFileError
ServeOpcUa = Callable[[Board], Awaitable[None]]

_NEED_A_RESTART: dict[str, Callable[[Board], Any]] = {
    "state_dir": lambda board: board.state_dir,
    "control.socket": lambda board: board.control.socket,
    "control.group": lambda board: board.control.group,
}


@contextlib.asynccontextmanager
async def running(
    setup: Setup, clock: Clock, reread: Reread, listener: socket.socket | None = None, opcua: ServeOpcUa | None = None
) -> "AsyncIterator[Daemon]":
    """Sets the lights and serves the socket. A cancellation ends it as abruptly as a crash would."""
    with contextlib.ExitStack() as stack:
        try:
            listener = stack.enter_context(listen(setup.board.control.socket, setup.board.control.group, listener))
        except OSError as error:
            raise StartError(error.strerror) from None
        first = await Shift.prepare(setup, clock)
        async with anyio.create_task_group() as tasks:
            daemon = Daemon(first, tasks, reread, opcua)
            async with anyio.create_task_group() as serving:
                serving.start_soon((await daemon.start(listener)).run)
                yield daemon
                serving.cancel_scope.cancel()
            await daemon.stop()


class Daemon:
    def __init__(self, first: Shift, tasks: TaskGroup, reread: Reread, opcua: ServeOpcUa | None) -> None:
        self._shift = first
        self._tasks = tasks
        self._reread = reread
        self._serve_opcua = opcua
        self._opcua: tuple[object, anyio.CancelScope] = None, anyio.CancelScope()  # what it was started with
        self._switchboard = Switchboard()
        self._owners = HoldOwners()
        self._turn = anyio.Lock()
        self._ending = self._ended = anyio.Event()
        self._started = Signal()

    @property
    def engine(self) -> Engine:
        return self._shift.engine

    async def start(self, listener: socket.socket) -> Server:
        lines = {name: self._switchboard.line_to(name) for name in await self._tasks.start(self._run_shift)}
        own = DaemonApi(lambda: self._shift.access, self.reload)
        return control_server(listener, lines | {"io.ledd.Daemon": own}, self._switchboard.until_connected)

    async def beside_each_engine(self, work: Callable[[Engine], Coroutine[Any, Any, None]]) -> None:
        while True:
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(work, self.engine)
                await self._ending.wait()
                tasks.cancel_scope.cancel()
            await self._started.wait()

    async def stop(self) -> None:
        async with self._turn:
            self._opcua[1].cancel()
            await self._end_shift()

    async def reload(self) -> None:
        """A BadFileError leaves the daemon with the board that it had. A client that hangs up does not stop it."""
        problems: list[str] = []
        done = anyio.Event()

        async def carry_out() -> None:
            try:
                async with self._turn:
                    await self._change_to(await self._reread())
                log.info("the board file is reloaded")
            except BadFileError as error:
                problems.extend(error.problems)
                log.error("the board file is not reloaded", problem=problems[0], problems=len(problems))
            done.set()

        self._tasks.start_soon(carry_out)
        await done.wait()
        if problems:
            raise BadFileError(problems)

    async def _change_to(self, setup: Setup) -> None:
        old, clock = self._shift.setup, self.engine.clock
        if keys := [key for key, value in _NEED_A_RESTART.items() if value(setup.board) != value(old.board)]:
            raise BadFileError([f"{key}: only a restart can change it" for key in keys])
        await self._switchboard.disconnect()
        self._shift.is_relieved = True
        await self._end_shift()
        problem, journal = None, self._shift.store.content
        try:
            self._shift = await Shift.prepare(setup, clock, journal)
        except StartError as error:
            problem = str(error)
            self._shift = await Shift.prepare(old._replace(boot=old.boot._replace(first_light=None)), clock, journal)
        await self._tasks.start(self._run_shift)
        if problem:
            raise BadFileError([problem])

    async def _run_shift(self, *, task_status: TaskStatus[list[str]]) -> None:
        self._ending, self._ended = anyio.Event(), anyio.Event()
        async with self._shift.running(self._owners) as handlers:
            self._switchboard.connect(handlers)
            self._follow_opcua_settings()
            self._started.notify()
            task_status.started([*handlers])
            await self._ending.wait()
        self._ended.set()

    async def _end_shift(self) -> None:
        self._ending.set()
        await self._ended.wait()

    def _follow_opcua_settings(self) -> None:
        """The server keeps its sessions unless its own settings have changed."""
        board, serve = self._shift.setup.board, self._serve_opcua
        if serve and board.opcua.enabled and (reason := _why_opcua_is_off(self._shift)):
            self.engine.notices.post("opcua", f"OPC UA is off: {reason}")
            serve = None
        if (settings := serve and board.opcua) != self._opcua[0]:
            self._opcua[1].cancel()
            self._opcua = settings, anyio.CancelScope()
            if serve and board.opcua.enabled:
                self._tasks.start_soon(_within, self._opcua[1], functools.partial(serve, board))


async def _within(scope: anyio.CancelScope, work: Callable[[], Awaitable[None]]) -> None:
    with scope:
        await work()


def _why_opcua_is_off(shift: Shift) -> str | None:
    board = shift.setup.board
    if shift.store.folder.is_shared and board.pki_dir.is_relative_to(board.state_dir):
        return f"its certificates are in state_dir, and {SHARED}"
    return why_opcua_cannot_run()
