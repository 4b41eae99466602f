"""The life of the OPC UA process."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.opcua.unit import new_unit


@pytest.fixture
def start():
    """Starts a daemon that supervises its server, and returns the unit without waiting."""

    def start(*options, port=None, **environment):
        unit = stack.enter_context(new_unit(port=port))
        unit.environment |= environment
        unit.spawn_daemon(*options)
        return unit

    with ExitStack() as stack:
        yield start


def test_a_killed_server_comes_back_and_ends_with_a_killed_daemon(start):
    unit = start("--log-level", "info", LEDD_LOG_LEVEL="overridden by the flag")
    unit.wait_until(unit.is_listening)
    [first] = unit.children()
    assert os.getpriority(os.PRIO_PROCESS, first) > os.getpriority(os.PRIO_PROCESS, unit.daemon.pid)
    os.kill(first, signal.SIGKILL)
    unit.wait_until(lambda: set(unit.children()) - {first})
    unit.wait_until(unit.is_listening)
    unit.wait_for_log("ended by signal 9")
    unit.daemon.kill()
    unit.wait_until(lambda: not unit.children())


@pytest.mark.parametrize("how", ["kill", "terminate", "ctrl-c"])
def test_the_server_ends_quietly_during_its_start_up(start, how):
    unit = start()
    unit.wait_until(unit.children)
    if how == "ctrl-c":
        os.killpg(unit.daemon.pid, signal.SIGINT)
    else:
        getattr(unit.daemon, how)()
    unit.daemon.wait(60)
    unit.wait_until(lambda: not unit.children())
    assert "Traceback" not in unit.log
    assert "restarting" not in unit.log


def test_a_port_in_use_is_one_line_and_the_daemon_runs_on(start):
    with socket.create_server(("127.0.0.1", 0)) as other:
        unit = start(port=other.getsockname()[1])
        unit.wait_for_log("already in use")
    [line] = [line for line in unit.log.splitlines() if "already in use" in line]
    assert unit.endpoint in line
    assert "Traceback" not in unit.log
    assert unit.daemon.poll() is None


def test_the_daemons_side_imports_nothing_heavy():
    code = "import sys, ledd.opcua.supervisor; print({'asyncua', 'cryptography', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
