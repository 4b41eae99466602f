"""Past a limit, the refusal is quick and clear, under a cap on memory and processor time."""

import json
import resource
import socket
import subprocess
from contextlib import ExitStack

import pytest

from ledd.client import Client, VarlinkError
from ledd.varlink.server import MAX_CONNECTIONS_PER_PROCESS
from ledd.varlink.server_connection import MAX_MESSAGE_BYTES
from tests.support.boards import bus, light, single, sink
from tests.support.process import LEDD, clean_environment, daemon, eventually

BOARD = single(sink)
HUGE_BOARDS = {
    "size": ("#" * (2 << 20), "limit of 1 MiB"),
    "dotted key": ("a." * 400_000 + "a = 1", "nested more than 16"),
    "table name": ("[" + '"a" . ' * 100_000 + "a]", "nested more than 16"),
    "arrays": ("a = " + "[" * 400_000, "nested more than 16"),
    "tables": ("a = " + "{a=" * 20 + "1" + "}" * 20, "nested more than 16"),
    "digits": ("a = " + "9" * 900_000, "too long"),
    "hex digits": (BOARD.replace("0x30", "0x" + "f" * 900_000), "too large"),
    "values": ("a = [" + "1," * 400_000 + "]", "limit of 50000 values"),
    "unknown keys": ("".join(f"k{n} = 1\n" for n in range(45_000)), "is not a key"),
    "unknown chips": (BOARD + "".join(light(f"l{n}", f"c{n}") for n in range(12_000)), "there is no chip"),
    "channels": (bus() + sink("x") + light("x", *["x"] * 45_000), "in this light twice"),
    "name": (BOARD + f"[lights.{'n' * 900_000}]", "up to 64"),
}


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (700 << 20, 700 << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (15, 15))


def capped(*arguments):
    command = [*LEDD, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, env=clean_environment(), preexec_fn=cap)
    assert (result.returncode, "Traceback" in result.stderr, len(result.stderr) < 200_000) == (2, False, True)
    return result.stderr


@pytest.mark.parametrize("name", HUGE_BOARDS)
def test_a_huge_board_file(folder, name):
    toml, words = HUGE_BOARDS[name]
    (folder / "board.toml").write_text(toml)
    assert words in capped("check", folder / "board.toml")


def test_a_file_that_never_ends():
    assert "limit of 1 MiB" in capped("check", "/dev/zero")


@pytest.fixture
def unit(folder):
    with daemon(folder, BOARD, "--simulate") as process:
        yield process


def test_a_huge_table(unit, folder):
    for rows, words in [
        ("x,1,1\n" * 400_000, "limit of 2 MiB"),
        ("y,1,1\n" * 300_000, "no chip"),
        ("x,1," + "1" * 10**6, "line 2"),
    ]:
        (folder / "table.csv").write_text("chip,channel,gain\n" + rows)
        assert words in capped("calibrate", folder / "table.csv", "--socket", unit.socket)


def test_a_huge_message(unit):
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(unit.socket))
        client.sendall(b"x" * (MAX_MESSAGE_BYTES + 1))
        assert json.loads(client.recv(999)[:-1])["parameters"] == {
            "limit": "message_bytes",
            "maximum": MAX_MESSAGE_BYTES,
        }
        assert client.recv(1) == b""


def test_one_process_cannot_take_every_connection(unit):
    with ExitStack() as stack:
        for _ in range(MAX_CONNECTIONS_PER_PROCESS):
            stack.enter_context(Client(unit.socket)).lights()
        with pytest.raises(VarlinkError, match="connections_per_process"):
            stack.enter_context(Client(unit.socket)).lights()
        assert subprocess.run([*LEDD, "set", "x", "5", "--socket", unit.socket]).returncode == 0


@pytest.mark.parametrize("descriptors", [64, 3])
def test_running_out_of_descriptors(unit, folder, descriptors):
    before = resource.prlimit(unit.pid, resource.RLIMIT_NOFILE)
    with Client(unit.socket) as app, ExitStack() as stack:
        app.lights()
        resource.prlimit(unit.pid, resource.RLIMIT_NOFILE, (descriptors, before[1]))
        for _ in range(100):
            stack.enter_context(Client(unit.socket))
        app.set("x", 60, fade_ms=300, wait=True)
        assert app.status()["chips"][0]["output"][0] == pytest.approx(60)
        if descriptors == 64:
            eventually((folder / "state/state.json").exists)
    resource.prlimit(unit.pid, resource.RLIMIT_NOFILE, before)
    with Client(unit.socket) as later:
        assert later.lights()[0]["actual"] == 60
    assert "Traceback" not in unit.log.read_text()
