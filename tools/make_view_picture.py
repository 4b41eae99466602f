"""Draws docs/view.png from the demo board: `make picture`."""

import colorsys
import math
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from ledd.client import Client
from tests.view.viewer import chromium, viewer
from tools.surface.demo import running_demo

PICTURE = Path(__file__).parents[1] / "docs/view.png"
FAULTS = [("zones6", 4, "open"), ("strip2", 11, "short")]


def moon_over_water(column: int, row: int) -> float:
    """A zone's percent of linear light."""
    moon = 100 * math.exp(-((math.hypot(column - 11, row - 2) / 1.6) ** 3))
    halo = 9 * math.exp(-math.hypot(column - 11, row - 2) / 2.2)
    crest_row = 6.4 + 1.1 * math.sin(column / 2.1 + 2.6)
    wave = 70 * math.exp(-(((row - crest_row) / (1.3 if row > crest_row else 0.6)) ** 2))
    return min(100, moon + halo + wave)


def rainbow(count: int) -> list[list[int]]:
    return [[round(255 * part) for part in colorsys.hsv_to_rgb(0.85 * at / count, 1, 1)] for at in range(count)]


def main() -> None:
    zones = [moon_over_water(column, row) for row in range(9) for column in range(16)]
    with (
        tempfile.TemporaryDirectory(prefix="ledd-") as folder,
        running_demo(Path(folder)) as demo,
        Client(demo.socket) as client,
        viewer(demo.socket) as view,
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1360, "height": 900})
        page.goto(view.address)
        for light, brightness in {
            "zones": 100,
            "strip": 100,
            "door": 100,
            "warning": 70,
            "centre": 85,
            "mirror": 25,
        }.items():
            client.set(light, brightness)
        client.set_pixels("strip", colors=rainbow(16))
        for chip, channel, kind in FAULTS:
            client.connection.call("io.ledd.Simulator.Inject", chip=chip, channel=channel, kind=kind)
        expect(page.locator(".mark")).to_have_count(len(FAULTS))
        client.set_pixels("zones", zones, wait=True)  # last, since the demo board drops a frame after 2 s
        page.wait_for_timeout(700)
        page.screenshot(path=PICTURE, full_page=True)


if __name__ == "__main__":
    main()
