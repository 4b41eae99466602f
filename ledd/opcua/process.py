"""The life of the OPC UA process, under the daemon's supervisor or as a service of its own.

The imports take seconds, so they wait until `follow_daemon` or `exit_on_signals` has made the process stoppable.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from ledd.host import systemd
from ledd.host.terminal import has_terminal

if TYPE_CHECKING:
    from ledd.opcua.launch import Launch

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def follow_daemon() -> "Launch":
    """Reads the launch from stdin, and from then on ends the process when the daemon closes stdin or dies."""
    os.nice(10)
    line = sys.stdin.buffer.readline()
    if not line.endswith(b"\n"):
        sys.exit(0)
    # A thread watches stdin, because start-up keeps the main thread busy for seconds.
    threading.Thread(target=_exit_at_end_of_stdin, daemon=True).start()

    from ledd.opcua.launch import Launch

    return Launch.model_validate_json(line)


def exit_on_signals() -> None:
    """Makes SIGTERM and SIGINT end the process at once during start-up, when there is nothing to close."""
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))
    if not has_terminal():
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})  # until it can be a reload


def run(launch: "Launch", reread: "Callable[[], Launch] | None") -> None:
    """Serves, or raises StartError. With no `reread` it is supervised.

    Otherwise it reports to systemd, returns on SIGTERM or SIGINT, and takes a changed board file on SIGHUP.
    """
    import asyncio

    from ledd.host.log import configure, log
    from ledd.opcua.stack.lean_imports import lean_imports

    with lean_imports():
        from ledd.opcua.server import serve

    def on_ready() -> None:
        if reread:
            systemd.notify(READY=1, STATUS=f"Listening on {launch.settings.endpoint}")

    async def serve_until_signal() -> None:
        serving = asyncio.create_task(serve(launch.settings, launch.socket_path, on_ready))

        def stop(number: signal.Signals) -> None:
            if not serving.cancelling():
                log.info("stopping", signal=number.name)
                serving.cancel()

        for number in _STOP_SIGNALS if reread else ():
            asyncio.get_running_loop().add_signal_handler(number, stop, number)
        if reread and not has_terminal():
            asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, _reload, launch, reread)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGHUP})
        await asyncio.wait([serving])
        if not serving.cancelled():
            serving.result()

    configure(launch.log_format, launch.log_level)
    asyncio.run(serve_until_signal())


def _reload(launch: "Launch", reread: "Callable[[], Launch]") -> None:
    """The model follows the daemon by itself, so only new settings call for a new process."""
    from ledd.host.log import log

    try:
        if reread() == launch:
            return
    except SystemExit:  # the problems have been printed
        log.error("the board file is not reloaded")
        return
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
    os.execv(sys.executable, sys.orig_argv)


def _exit_at_end_of_stdin() -> None:
    while os.read(0, 4096):
        pass
    os._exit(0)
