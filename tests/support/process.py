"""The `ledd` command as a user runs it."""

import contextlib
import os
import subprocess
import sys
import time

from ledd.varlink.blocking_connection import BlockingConnection

LEDD = [sys.executable, "-m", "ledd"]


def clean_environment(**more):
    return {name: value for name, value in os.environ.items() if not name.startswith("LEDD_")} | more


def ledd(*arguments, **environment):
    command = [*LEDD, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, env=clean_environment(**environment))


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


def answers(socket):
    with contextlib.suppress(OSError), BlockingConnection(socket) as client:
        return bool(client.call("io.ledd.Lights.List"))
    return False


@contextlib.contextmanager
def daemon(folder, toml, *options, **popen):
    """Yields the process, with its `socket`, `config` and `log`."""
    config, log = folder / "ledd.toml", folder / "log"
    config.write_text(f'state_dir = "state"\ncontrol.socket = "ledd.sock"\n{toml}')
    with log.open("a") as output:
        command = [*LEDD, "run", "--config", config, "--no-opcua", *options]
        process = subprocess.Popen(command, stdout=output, stderr=output, **{"env": clean_environment(), **popen})
    process.socket, process.config, process.log = folder / "ledd.sock", config, log
    try:
        eventually(lambda: answers(process.socket) or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        process.kill()
        process.wait()
