"""The life of the OPC UA process."""

import os
import signal
import socket
import subprocess
import sys

import pytest


def test_a_killed_server_comes_back_and_ends_with_a_killed_daemon(start_daemon):
    daemon = start_daemon()
    daemon.wait_until(daemon.is_listening)
    [first] = daemon.children()
    assert os.getpriority(os.PRIO_PROCESS, first) > os.getpriority(os.PRIO_PROCESS, daemon.process.pid)
    os.kill(first, signal.SIGKILL)
    daemon.wait_until(lambda: set(daemon.children()) - {first})
    daemon.wait_until(daemon.is_listening)
    assert "ended by signal 9" in daemon.log
    daemon.process.kill()
    daemon.wait_until(lambda: not daemon.children())


@pytest.mark.parametrize("how", ["kill", "terminate", "ctrl-c"])
def test_the_server_ends_quietly_during_its_start_up(start_daemon, how):
    daemon = start_daemon()
    daemon.wait_until(daemon.children)
    if how == "ctrl-c":
        os.killpg(daemon.process.pid, signal.SIGINT)
    else:
        getattr(daemon.process, how)()
    daemon.process.wait(60)
    daemon.wait_until(lambda: not daemon.children())
    assert "Traceback" not in daemon.log
    assert "restarting" not in daemon.log


def test_a_port_in_use_is_one_line_and_the_daemon_runs_on(start_daemon):
    with socket.create_server(("127.0.0.1", 0)) as other:
        daemon = start_daemon(port=other.getsockname()[1])
        daemon.wait_until(lambda: "already in use" in daemon.log)
    [line] = [line for line in daemon.log.splitlines() if "already in use" in line]
    assert daemon.endpoint in line
    assert "Traceback" not in daemon.log
    assert daemon.process.poll() is None


def test_the_daemons_side_imports_nothing_heavy():
    code = "import sys, ledd.opcua.supervisor; print({'asyncua', 'cryptography', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
