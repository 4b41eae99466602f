"""The frame rate that `ledd view`'s page reaches, and what it costs: `python -m tools.measure_view`."""

import os
import tempfile
import time
from pathlib import Path

from ledd.client import Client
from tests.support.boards import bus, light, sink
from tests.support.process import daemon
from tests.view.viewer import chromium, viewer

SPAN_S = 5
WAVE = """
[animations.wave]
repeat = 0
keyframes = [
  { at_ms = 0, stops = [[0, 0], [1, 100], [100, 0]] },
  { at_ms = 900, stops = [[0, 0], [99, 100], [100, 0]] },
]
"""
COUNT_FRAMES = """() => {
    window.frameTimes = new Set();
    const clear = CanvasRenderingContext2D.prototype.clearRect;
    CanvasRenderingContext2D.prototype.clearRect = function (...box) {
        frameTimes.add(document.timeline.currentTime);
        clear.apply(this, box);
    };
}"""


def matrix(columns: int, rows: int) -> str:
    names = [f"m{index}" for index in range(columns * rows // 16)]
    buses = "".join(bus(f"b{number}", number=number) for number in range(-(-len(names) // 10)))
    chips = "".join(sink(name, 0x30 + index % 10, on=f"b{index // 10}") for index, name in enumerate(names))
    return buses + chips + light("wall", *names, more=f"layout = {{ columns = {columns}, rows = {rows} }}") + WAVE


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def memory_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure(columns: int, rows: int) -> str:
    with (
        tempfile.TemporaryDirectory(prefix="ledd-") as folder,
        daemon(Path(folder), matrix(columns, rows), "--simulate") as board,
        Client(board.socket) as client,
        viewer(board.socket) as view,
        chromium() as browser,
    ):
        page = browser.new_page()
        page.goto(view.address)
        client.hold("wall", 100, animation="wave")
        time.sleep(2)
        page.evaluate(COUNT_FRAMES)
        began_s, cpu_before_s = time.monotonic(), cpu_s(view.pid)
        time.sleep(SPAN_S)
        frame_count, span_s = page.evaluate("frameTimes.size"), time.monotonic() - began_s
        cost = f"{100 * (cpu_s(view.pid) - cpu_before_s) / span_s:.1f} % of a core and {memory_mb(view.pid):.0f} MB"
        return f"{columns} × {rows}: {frame_count / span_s:.1f} frames a second; the viewer takes {cost}"


if __name__ == "__main__":
    print(measure(16, 9))
    print(measure(40, 40))
