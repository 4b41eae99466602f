"""The page in Chromium."""

import importlib.util
import json
import os

import pytest

from ledd.client import Client
from tests.support.boards import rgb
from tests.support.process import daemon, eventually
from tests.view.viewer import BOARD, CHROMIUM, chromium, viewer

CAN_RUN = CHROMIUM and all(importlib.util.find_spec(name) for name in ("aiohttp", "playwright"))
if not CAN_RUN and not os.environ.get("REQUIRE_CHROMIUM"):
    pytest.skip("needs chromium on the PATH, Playwright and ledd[view]", allow_module_level=True)

from playwright.sync_api import expect  # noqa: E402

pytestmark = pytest.mark.xdist_group("view")
expect.set_options(timeout=20_000)

COLORS_AT_CENTRES = """(canvas, [columns, rows]) => Array.from({ length: columns * rows }, (_, at) => {
    const x = (at % columns + 0.5) * canvas.width / columns;
    const y = (Math.floor(at / columns) + 0.5) * canvas.height / rows;
    const [r, g, b] = canvas.getContext("2d").getImageData(x, y, 1, 1).data;
    return "#" + [r, g, b].map((part) => part.toString(16).padStart(2, "0")).join("");
})"""


@pytest.fixture(scope="module")
def browser():
    """For this module alone, because Playwright keeps an event loop running in the tests' thread."""
    with chromium() as browser:
        yield browser


@pytest.fixture
def blank(browser):
    """A tab that fails its test on a script error, a breach of the policy, or a request to another host."""
    problems = []
    with browser.new_context() as context:
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
        page.on("request", lambda it: it.url.startswith("http://127.0.0.1:") or problems.append(it.url))
        yield page
    assert problems == []


@pytest.fixture
def client(board):
    with Client(board.socket) as client:
        client.clear_frame("all")
        client.set("all", 100, on=True)
        client.set("strip", color="#ffffff")
        yield client


@pytest.fixture
def page(blank, view, client):
    blank.goto(view.address)
    expect(blank.get_by_role("status")).not_to_have_text("Connecting…")
    return blank


def card(page, name):
    return page.get_by_role("region", name=name, exact=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


def shows(page, name, colors, rows=1):
    canvas = card(page, name).locator("canvas")
    eventually(lambda: canvas.evaluate(COLORS_AT_CENTRES, [len(colors) // rows, rows]) == colors)


def test_lights_are_drawn_in_their_layout_and_colour(page, client):
    colors = ["#ff0000", "#00ff00", "#0000ff", "#ff7a00"]
    client.set_pixels("strip", colors=colors)
    client.set_frame("grid", [100, 0, 0, 100, 0, 0])
    shows(page, "strip", colors)
    shows(page, "grid", ["#000000", "#000000", "#ffffff", "#ffffff", "#000000", "#000000"], rows=2)
    press(page, "Clear picture on grid")
    shows(page, "grid", ["#ffffff"] * 6, rows=2)


def test_levels_colours_and_scenes_work_by_keyboard(page, client):
    page.get_by_label("grid on", exact=True).press("Space")
    page.keyboard.press("Tab")
    for key in ["Home", *["ArrowRight"] * 7]:
        page.keyboard.press(key)
    eventually(lambda: [client.lights()[0][field] for field in ("on", "brightness")] == [False, 7])
    page.get_by_label("strip colour").fill("#00ff00")
    shows(page, "strip", ["#00ff00"] * 4)
    press(page, "dusk")
    expect(page.get_by_label("grid brightness")).to_have_value("15")
    page.get_by_label("all brightness").press("Home")
    eventually(lambda: [light["brightness"] for light in client.lights()] == [0, 0])


def test_an_endless_animation_stops_and_a_refusal_is_shown(page, client):
    press(page, "Play on strip")
    shows(page, "strip", ["#ff0000"] * 4)
    expect(card(page, "strip")).to_contain_text("red, held by")
    press(page, "Play on strip")  # replaces the first, or Stop would leave that playing
    expect(page.get_by_label("Play on grid")).to_have_count(0)  # it has no colour
    client.sleep()
    press(page, "Clear faults")
    expect(page.get_by_role("alert")).to_contain_text("the board is asleep")
    client.wake()
    press(page, "Stop on strip")
    shows(page, "strip", ["#ffffff"] * 4)
    expect(page.get_by_label("Play on strip")).to_be_focused()


def test_a_fault_is_marked_on_the_pixel_that_was_picked(page):
    canvas, mark = card(page, "grid").locator("canvas"), card(page, "grid").locator(".mark")
    box = canvas.bounding_box()
    canvas.click(position={"x": box["width"] - 5, "y": 5})
    press(page, "Inject")
    expect(card(page, "Faults")).to_contain_text("a:4 opengrid, row 1, column 3")
    box = canvas.bounding_box()  # the page may have scrolled
    cell = {"x": box["x"] + box["width"] * 2 / 3, "y": box["y"], "width": box["width"] / 3, "height": box["height"] / 2}
    assert mark.bounding_box() == pytest.approx(cell, abs=1)
    press(page, "Mend a:4 open")
    expect(mark).to_have_count(0)


def test_an_offline_chip_and_sleep_are_shown(page, client):
    page.get_by_label("Chip", exact=True).select_option("b")
    press(page, "Unplug")
    expect(card(page, "strip").locator(".mark.of-chip")).to_have_count(4)
    expect(card(page, "strip")).to_contain_text("offline")
    press(page, "Mend b offline")
    shows(page, "strip", ["#ffffff"] * 4)
    client.sleep()
    try:
        expect(page.get_by_role("status")).to_contain_text("The board is asleep")
    finally:
        client.wake()


def test_sensors_are_set_with_or_without_a_path(page, client):
    page.get_by_label("heat reading").press("End")
    page.get_by_label("sky reading").press("End")
    expect(card(page, "Sensors").locator(".reading")).to_have_text(["125 °C", "100000 lux"])


def test_a_dragged_slider_queues_nothing(page, client):
    page.evaluate("""() => {
        const send = WebSocket.prototype.send, slider = document.querySelector("[aria-label='grid brightness']");
        window.sent = [];
        WebSocket.prototype.send = function (text) { sent.push(text); send.call(this, text); };
        for (let value = 1; value <= 60; value++) { slider.value = value; slider.dispatchEvent(new Event("input")); }
    }""")
    eventually(lambda: client.lights()[0]["brightness"] == 60)
    sent = [json.loads(text)["parameters"]["brightness"] for text in page.evaluate("sent") if text != "drawn"]
    assert sent == [1, 60]


def test_a_screen_that_gets_narrow_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 240, "height": 600})
    eventually(lambda: page.evaluate("document.documentElement.scrollWidth") <= 240)
    assert card(page, "strip").locator("canvas").bounding_box()["width"] > 150


def test_names_and_messages_stay_text(blank, view):
    markup = "<i>x</i>"
    hold = {"hold": 1, "mode": "replace", "animation": markup, "program": markup}
    light = {"name": markup, "columns": 1, "rows": 1, "brightness": 0, "actual": 0, "auto": None, "holds": [hold]}
    board = {"lights": [light], "scenes": [markup], "animations": [markup], "groups": [], "sensors": [], "wiring": []}
    news = [
        ["board", "", board | {"simulated": False, "color_animations": []}],
        ["faults", "", [{"chip": markup, "channel": 1, "kind": "open"}]],
        ["status", "", {"limiting": [], "notices": [markup], "sensors": []}],
    ]
    blank.route_web_socket("**/live", lambda live: live.send(json.dumps({"news": news})))
    blank.goto(view.address)
    expect(blank.get_by_role("status")).to_have_text(markup)
    assert blank.locator("main").text_content().count(markup) == 6
    assert blank.locator("i").count() == 0
    assert card(blank, "Simulator").count() == blank.get_by_role("button", name="Mend").count() == 0  # a real board


def test_the_page_follows_a_daemon_that_comes_and_goes(blank, folder):
    state = blank.get_by_role("status")
    with viewer(folder / "ledd.sock") as view:
        blank.goto(view.address)
        expect(state).to_contain_text("The daemon is away")
        with daemon(folder, BOARD, "--simulate"):
            press(blank, "Play on strip")
            shows(blank, "strip", ["#ff0000"] * 4)
        expect(state).to_contain_text("The daemon is away")
        expect(blank.get_by_label("grid brightness")).to_be_disabled()
        with daemon(folder, rgb(), "--simulate"):
            blank.get_by_label("x brightness").press("End")
            shows(blank, "x", ["#ffffff"])
            assert card(blank, "grid").count() == 0
            view.terminate()
            expect(state).to_contain_text("ledd view has ended")
