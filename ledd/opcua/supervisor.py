"""Keeps the OPC UA process running. Runs in the daemon, so it imports nothing heavy."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import anyio
from anyio.abc import Process

from ledd.host.log import log
from ledd.opcua.launch import Launch
from ledd.settings.opcua import OpcUaSettings

# -P keeps the working directory from shadowing the package.
COMMAND = (sys.executable, "-P", "-m", "ledd", "opcua", "serve", "--supervised")
GRACE_S = 0.25
FIRST_DELAY_S = 0.25
MAX_DELAY_S = 60.0
STABLE_AFTER_S = 120.0


async def supervise(settings: OpcUaSettings, socket_path: Path, log_format: str, log_level: str) -> None:
    """Restarts the process whenever it ends, until cancelled. It never raises: lights do not depend on OPC UA."""
    launch = Launch(settings=settings, socket_path=socket_path, log_format=log_format, log_level=log_level)
    delay_s = FIRST_DELAY_S
    last_reason = None
    while True:
        started_s = anyio.current_time()
        try:
            reason = await _run_once(launch)
        except Exception as error:
            reason = f"cannot start it: {error!r}"
        if anyio.current_time() - started_s > STABLE_AFTER_S:
            delay_s, last_reason = FIRST_DELAY_S, None
        await anyio.sleep(GRACE_S)  # a service manager stops both processes at once, which is no error
        report = log.debug if reason == last_reason else log.error
        report("the OPC UA server stopped; restarting it", reason=reason)
        last_reason = reason
        await anyio.sleep(delay_s)
        delay_s = min(delay_s * 2, MAX_DELAY_S)


async def _run_once(launch: Launch) -> str:
    """Returns why the process ended, which it says on stdout if it knows."""
    process = await _spawn()
    assert process.stdin
    assert process.stdout
    try:
        with suppress(anyio.BrokenResourceError, ConnectionError):  # the process has already ended
            # stdin then stays open: its end tells the process that the daemon is gone.
            await process.stdin.send(launch.model_dump_json().encode() + b"\n")
        said = b"".join([chunk async for chunk in process.stdout]).decode(errors="replace").strip()
        status = await process.wait()
    finally:
        with anyio.CancelScope(shield=True):
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    process.kill()  # it has nothing to save
            await process.aclose()
    return said or (f"ended by signal {-status}" if status < 0 else f"exit status {status}")


async def _spawn() -> Process:
    # The launch holds every setting. The command would refuse a bad LEDD_ variable that the daemon's flags overrode.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("LEDD_")}
    # The process inherits this signal mask, so Ctrl-C reaches only the daemon. setsid() would do that too, but the
    # kernel's autogroups would then undo the process's low priority.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return await anyio.open_process(COMMAND, stdout=subprocess.PIPE, stderr=None, env=environment)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
