"""The log never blocks the daemon, and one cause gives few lines."""

import json
import os
import signal
import subprocess
import sys

import anyio
import structlog.testing

from ledd.client import Client
from ledd.host.log_writer import LogWriter
from ledd.host.notices import Notices
from tests.support.boards import single, sink, wall
from tests.support.process import LEDD, answers, clean_environment, daemon, eventually


def test_lines_that_a_stalled_reader_leaves_no_room_for_are_dropped_and_counted():
    reader, pipe = os.pipe()
    writer = LogWriter(pipe, lambda count: writer.put(f"dropped {count}\n"))
    for number in range(5000):
        writer.put(f"{number:099}\n")
    with open(reader) as log:
        numbers = []
        while not (line := log.readline()).startswith("dropped"):
            numbers.append(int(line))
    os.close(pipe)
    assert numbers == sorted(numbers)
    assert 0 < int(line.split()[1]) == writer.dropped_lines == 5000 - len(numbers)


def test_a_daemon_whose_log_nobody_reads_serves_says_so_and_stops(folder):
    (folder / "board.toml").write_text('state_dir = "state"\ncontrol.socket = "ledd.sock"\n' + wall(10, 1_000_000))
    command = [*LEDD, "run", "--simulate", "--trace", "--no-opcua", "--config", folder / "board.toml"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=clean_environment()
    ) as process:
        try:
            eventually(lambda: answers(folder / "ledd.sock"))
            with Client(folder / "ledd.sock", timeout_s=30) as client:
                client.hold("wall", 100, pattern="breathe")
                eventually(lambda: "log lines were dropped" in " ".join(client.status()["notices"]))
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0
        finally:
            process.kill()


def test_a_sensor_that_hangs_does_not_keep_the_daemon_from_stopping(folder):
    os.mkfifo(folder / "lux")
    with daemon(folder, single(sink) + '[sensors.eye]\nkind = "light"\npath = "lux"\n', "--simulate") as process:
        process.terminate()
        assert process.wait(30) == 0


async def test_dropouts_of_the_led_supply_give_few_lines_that_name_every_channel(bench):
    await bench.start(wall(10, more="initial = 50"))
    with structlog.testing.capture_logs() as logs:
        for action in ("inject", "remove") * 3:
            for chip in bench.sim.chips.values():
                for channel in range(1, 17):
                    getattr(chip, action)("open", channel)
            await anyio.sleep(6)
    assert [(line["event"], line["faults"]) for line in logs] == [
        (event, count) for event in ("fault raised", "fault healed") * 3 for count in (16, 144)
    ]
    assert " ".join(line["at"] for line in logs[:2]) == " ".join(f"m{n}:1-16" for n in range(10))


def test_without_asyncua_the_daemon_runs_and_says_that_opc_ua_is_off(folder):
    (folder / "board.toml").write_text('state_dir = "state"\ncontrol.socket = "ledd.sock"\n' + single(sink))
    without = [sys.executable, "-c", "import sys, ledd.cli; sys.modules['asyncua'] = None; ledd.cli.main()"]
    board = ["--config", folder / "board.toml"]
    run = [*without, "run", "--simulate", "--log-format", "json", *board]
    with subprocess.Popen(run, stderr=subprocess.PIPE, env=clean_environment()) as process:
        try:
            off = "OPC UA is off: the Python package asyncua is not installed"
            assert json.loads(process.stderr.readline())["event"] == off
            with Client(folder / "ledd.sock") as client:
                client.set("x", 40, wait=True)
                assert client.status()["notices"] == [off]
        finally:
            process.kill()
    server = subprocess.run([*without, "opcua", "serve", *board], capture_output=True, text=True)
    assert (server.returncode, server.stderr) == (2, f"Error: {off}\n")


def test_a_notice_that_comes_and_goes_is_logged_once():
    notices = Notices()
    with structlog.testing.capture_logs() as logs:
        for _ in range(100):
            notices.post("disk", "it is full")
            assert notices.texts == ["it is full"]
            notices.withdraw("disk")
    assert [line["event"] for line in logs] == ["it is full", "no longer so"]
