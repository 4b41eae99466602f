"""`ledd view` as a user runs it, and a browser to open it in."""

import contextlib
import os
import shutil
import subprocess

from tests.support.boards import bus, light, sink
from tests.support.process import LEDD, clean_environment

CHROMIUM = shutil.which(os.environ.get("CHROMIUM", "chromium"))
BOARD = (
    "engine.fault_poll_ms = 20\n"
    + bus()
    + sink("a")
    + sink("b", 0x31)
    + light("grid", "a:1-6", more='layout = { columns = 3, rows = 2, first = "bottom_left", serpentine = true }')
    + light("strip", "b:1-12", more='color_order = "grb"')
    + """
[groups]
all = ["grid", "strip"]
[scenes.dusk]
grid = { brightness = 15 }
[sensors.heat]
kind = "temperature"
path = "/sys/class/hwmon/hwmon0/temp1_input"
[sensors.sky]
kind = "light"
[animations.red]
repeat = 0
keyframes = [{ at_ms = 0, stops = [[0, "#ff0000"]] }, { at_ms = 1000, stops = [[100, "#ff0000"]] }]
"""
)


@contextlib.contextmanager
def viewer(socket, *options):
    """Yields the process, with the `address` that it printed."""
    command = [*LEDD, "view", "--socket", socket, *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=clean_environment(), **pipes) as process:
        try:
            process.address = process.stdout.readline().strip()
            assert process.address, process.stderr.read()
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    assert CHROMIUM, "chromium is not installed"
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as browser:
            yield browser
