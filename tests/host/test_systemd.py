"""The daemon's side of systemd's protocols. tests/system has the real thing."""

import os
import socket
import subprocess
import sys

import anyio
import pytest

from ledd.client import Client
from ledd.engine import service_status
from ledd.host import systemd
from ledd.varlink.wire import encode_call
from tests.support.boards import single, sink, wall
from tests.support.process import LEDD, clean_environment


@pytest.fixture
def manager(folder, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as receiver:
        receiver.bind(str(folder / "notify"))
        receiver.settimeout(30)
        monkeypatch.setenv("NOTIFY_SOCKET", str(folder / "notify"))
        yield receiver


@pytest.fixture
def activated(folder):
    """Starts the daemon as a socket unit would, with a client already waiting, and its log going to a journal."""
    with (
        socket.socket(socket.AF_UNIX) as listener,
        socket.socket(socket.AF_UNIX) as early,
        (folder / "log").open("w") as log,
    ):
        listener.bind(str(folder / "given.sock"))
        listener.listen()
        early.connect(str(folder / "given.sock"))
        early.settimeout(30)
        early.sendall(encode_call("io.ledd.Lights.Set", {"light": "x", "brightness": 40}))
        started = []

        def start(toml):
            (folder / "board.toml").write_text(f'state_dir = "state"\n{toml}')
            stream = os.fstat(log.fileno())
            environment = clean_environment(LISTEN_FDS="1", JOURNAL_STREAM=f"{stream.st_dev}:{stream.st_ino}")
            command = [*LEDD, "run", "--simulate", "--no-opcua", "--config", folder / "board.toml"]
            shell = ["sh", "-c", 'LISTEN_PID=$$ exec "$@" 3<&0 </dev/null', "sh", *command]
            started.append(subprocess.Popen(shell, stdin=listener, stdout=log, stderr=log, env=environment))
            return started[0], early

        yield start
        started[0].kill()
        started[0].wait()


def test_an_activated_daemon_serves_the_early_client_and_reports_to_its_manager(folder, manager, activated):
    process, early = activated(single(sink))
    assert manager.recv(999) == b"READY=1\nSTATUS=Chips: 1 ok. Active faults: 0.\n"
    assert early.recv(999) == b'{"parameters":{}}\0'
    with Client(folder / "given.sock") as client:
        client.connection.call("io.ledd.Simulator.Unplug", chip="x")
    while b"1 offline" not in manager.recv(999):
        pass
    process.terminate()
    assert (process.wait(30), (folder / "given.sock").is_socket()) == (0, True)
    starts = {line[:8] for line in (folder / "log").read_text().splitlines()}
    assert {"<6>ready", "<4>fault"} <= starts


def test_with_a_bad_board_file_the_waiting_client_is_turned_away(folder, activated):
    process, early = activated("nonsense = 1")
    assert process.wait(30) == 2
    with pytest.raises(ConnectionResetError):
        early.recv(1)
    assert (folder / "log").read_text().startswith("<3>")


async def test_the_watchdog_is_fed_through_a_stuck_bus_but_not_a_stuck_scheduler(bench, monkeypatch):
    fed = []
    monkeypatch.setattr(service_status.systemd, "notify", lambda **_: fed.append(bench.now))
    await bench.start(wall(10))
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(service_status.feed_watchdog, bench.engine, 8)
        bench.bus().stall_s = 1
        await anyio.sleep(60)
        assert max(after - before for before, after in zip(fed, [*fed[1:], 60], strict=True)) < 5
        bench.bus().stall_s = 1e6
        await anyio.sleep(60)
        assert fed[-1] < 63
        tasks.cancel_scope.cancel()


def test_a_descriptor_goes_to_the_store_under_its_name(folder, manager):
    with (folder / "line").open("w") as line:
        systemd.store("stored-a", line.fileno())
        message, [copy], *_ = socket.recv_fds(manager, 999, 1)
        assert (message, os.path.sameopenfile(copy, line.fileno())) == (b"FDSTORE=1\nFDNAME=stored-a\n", True)
    os.close(copy)


@pytest.mark.parametrize(
    ("names", "redirections", "expected"),
    [
        ("stored-a:ledd.socket", "3</dev/null 4<&0", "4 {'stored-a': 3}"),
        ("ledd.socket:stored-a", "3<&0 4</dev/null", "3 {'stored-a': 4}"),
        ("stored-a:stored-b", "3</dev/null 4</dev/null", "None {'stored-a': 3, 'stored-b': 4}"),
    ],
)
def test_the_socket_is_told_from_stored_descriptors(names, redirections, expected):
    code = "from ledd.host import systemd; it, stored = systemd.take_descriptors(); print(it and it.fileno(), stored)"
    shell = ["sh", "-c", f'LISTEN_PID=$$ exec "$@" {redirections}', "sh", sys.executable, "-c", code]
    with socket.socket(socket.AF_UNIX) as listener:
        environment = clean_environment(LISTEN_FDS="2", LISTEN_FDNAMES=names)
        assert subprocess.check_output(shell, stdin=listener, env=environment, text=True).strip() == expected
