"""What `ledd check` and `ledd run` accept and refuse."""

from pathlib import Path

import pytest

from ledd.board_file.reader import load
from ledd.text.files import BadFileError
from tests.support.boards import bus, light, mp3372, mpq3364, mpq3387l, pins, pwm, rgb, single, sink

EXAMPLES = sorted((Path(__file__).parents[2] / "config").glob("*.toml"))
LED = "[leds.l]\nred = [[25, 0.69, 0.3, 9]]\ngreen = [[25, 0.17, 0.7, 21]]\nblue = [[25, 0.15, 0.03, 4]]\n"


def animation(*keyframes):
    rows = ", ".join(f"{{ at_ms = {at_ms}, stops = {stops} }}" for at_ms, stops in keyframes)
    return f"{rgb()}[animations.a]\nkeyframes = [{rows}]\n"


def read(folder, toml):
    (folder / "board.toml").write_text(toml)
    return load(folder / "board.toml")


def problems(folder, toml):
    with pytest.raises(BadFileError) as refusal:
        read(folder, toml)
    return refusal.value.problems


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_are_valid(example):
    assert load(example).lights


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (bus() + sink("a") + sink("b"), ["chips.b.address", '"a"', '"b"', "0x30"]),
        (bus() + sink("a", 0x38) + mpq3364("b").replace("0x3A", "0x38"), ['"a"', '"b"', "0x38"]),
        (bus() + sink("a", 0x32) + sink("b").replace("address = 0x30", "r_addr_kohm = 4.7"), ['"a"', "0x32"]),
        (bus(hz=1_000_000) + sink() + mpq3364(), ["buses.main.clock_hz", "cluster", "400000"]),
        (single(sink).replace("= 24", "= 10"), ["chips.x.r_iset_kohm", "120.0 mA", "80 mA", "15 kΩ"]),
        (single(sink, light_more="layout = { columns = 4, rows = 3 }"), ["x.layout", "12 pixels", "16 channels"]),
        (rgb("layout = { columns = 3, rows = 1 }"), ["x.layout", "3 pixels", "has 1, of 3 channels"]),
        (rgb('layout = { columns = 1, rows = 1, first = "top" }'), ["layout.first", "top_left"]),
        (rgb().replace('"rgb"', '"rgbw"'), ["color_order", "multiple of 4"]),
        (rgb().replace('"rgb"', '"rgg"'), ["color_order", "rgbw", "any order"]),
        (rgb('led = "m"') + LED, ["lights.x.led", 'no LED table "m"']),
        (single(sink, light_more='led = "l"') + LED, ["color_order", "beside led"]),
        (single(sink, light_more='led = "l"\ncolor_order = "rgbw"') + LED, ["leds.l.white", "needed"]),
        (rgb('led = "l"\nled_sensor = "s"') + LED + '[sensors.s]\nkind = "light"', ["led_sensor", "temperature"]),
        (rgb('led_sensor = "s"') + '[sensors.s]\nkind = "temperature"', ["lights.x.led", "beside led_sensor"]),
        (rgb() + LED.replace("25, 0.69, 0.3, 9", "0.69, 0.3, 9, 25"), ["leds.l.red", "not a CIE"]),
        (rgb() + LED.replace(", 9]", ", 0]"), ["leds.l.red", "intensity"]),
        (rgb() + LED.replace(", 9]", ", 9], [0, 0.69, 0.3, 9]"), ["leds.l.red", "higher temperature"]),
        (rgb() + LED.replace("0.17, 0.7", "0.6, 0.39"), ["leds.l.green", "white"]),
        (animation((0, [[0, 0]]), (9, [[0, 0], [1, 1]])), ["a.keyframes", "0 ms has 1", "9 ms 2"]),
        (animation((9, [[0, 0]]), (0, [[0, 0]])), ["a.keyframes", "0 ms must come before"]),
        (animation((0, [[5, 0], [1, 1]])), ["a.keyframes", "left to right"]),
        (animation((0, [[0, 255]])), ["a.keyframes.stops", "percent", "255"]),
        (animation((0, [[0, "red"]])), ["a.keyframes.stops", "#ff7a00", "red"]),
        (single(sink, "current_ma = 60"), ["current_ma", "50 mA"]),
        (single(mp3372).replace("= 10", "= 51"), ["current_ma", "at most 50", "51"]),
        (single(mpq3364).replace("24.9", "8"), ["r_iset_kohm", "150 mA"]),
        (single(mpq3387l).replace("60.4", "20"), ["r_iset_kohm", "45 mA"]),
        (single(sink).replace("= 24", "= 0"), ["r_iset_kohm", "at least"]),
        (single(sink).replace("= 24", "= nan"), ["r_iset_kohm", "finite"]),
        (single(sink).replace("= 24", "= true"), ["r_iset_kohm", "number"]),
        (single(sink).replace("r_iset_kohm = 24", ""), ["chips.x.r_iset_kohm", "missing"]),
        (bus() + sink(address=0x3A), ["chips.a.address", "0x3a", "0x30", "0x39"]),
        (single(sink).replace("address = 0x30", ""), ["chips.x.address", "missing"]),
        (single(sink).replace("address = 0x30", "r_addr_kohm = 3.6"), ["r_addr_kohm", "0.15"]),
        (single(sink, "r_addr_kohm = 4.7"), ["address", "0x30", "0x32"]),
        (single(sink, "pwm_frequency_hz = 300"), ["pwm_frequency_hz", "220, 250, 280, 330", "300"]),
        (single(sink, "refresh_hz = 60"), ["refresh_hz", "125"]),
        (single(sink, "refresh_hz = 300\n" + pins("X")), ["refresh_hz", "fault pin"]),
        (single(sink, "colour = 1"), ["chips.x.colour", "not a key"]),
        (single(sink).replace("mpq3326a", "pca9685"), ["chips.x.model", "mp3372", "pca9685"]),
        (single(sink).replace('model = "mpq3326a"', ""), ["chips.x.model", "missing"]),
        (single(mp3372, "slope_us = 256"), ["slope_us", "128"]),
        (single(mp3372, "synchronous = true\nswitching_khz = 1200"), ["synchronous", "950"]),
        (single(mp3372, 'phase_shift = "each"\nstrings = [1, 3]'), ["strings", "gap"]),
        (single(mp3372, 'phase_shift = "quads"'), ["strings", "multiple of 4"]),
        (single(mp3372, 'pwm_frequency_hz = "input"'), ["pwm_frequency_hz", "needs pwm"]),
        (single(mp3372, "strings = 9"), ["strings", "1 to 8"]),
        (single(mpq3364, 'r_mix_kohm = 36\ndimming = "pwm"'), ["dimming", "r_mix_kohm"]),
        (single(mpq3364, "r_mix_kohm = 22"), ["r_mix_kohm", "no mode"]),
        (single(mpq3364, "r_freq_kohm = 5"), ["r_freq_kohm", "4400 kHz"]),
        (single(mpq3364).replace("= 200", "= 50"), ["chips.x.pwm.frequency_hz", "100", "20000"]),
        (single(mpq3364).replace(pwm(0), ""), ["chips.x.pwm", "missing"]),
        (single(mpq3387l, 'bus = "main"'), ["chips.x.bus", "not a key"]),
        (single(mpq3387l, "r_ovp_low_kohm = 10"), ["r_ovp_high_kohm", "needed"]),
        (single(sink, "enable = { line = 3 }"), ["chips.x.enable.chip", "needed"]),
        (bus() + mpq3364() + mp3372(more=pwm(0, 300)), ["pwm", "cluster", "centre", "same frequency_hz"]),
        (bus() + mpq3364() + mp3372(more=pwm(0)) + light("centre"), ["pwm", "cluster", "centre", "one light"]),
        (
            mpq3387l("a", 'enable.line = "A"') + mpq3387l("b", 'enable.line = "A"').replace("= 1,", "= 2,"),
            ["chips.b.enable", "PWM output too"],
        ),
        (single(mpq3387l).replace("2000 }", "2000, steps = 1 }"), ["chips.x.pwm.steps", "2"]),
        (
            bus() + sink(more='enable.line = "A"') + mp3372(more='enable.line = "A"'),
            ["chips.centre.enable", "same part"],
        ),
        (bus() + sink() + light("p", "a:1-5") + light("q", "a:5-6"), ["lights.q.channels", "a:5", '"p"']),
        (bus() + sink() + light("p", "a:17"), ["lights.p.channels", "17", "1 to 16"]),
        (bus() + sink() + light("p", "a:0"), ["lights.p.channels", "1 to 16"]),
        (bus() + sink() + light("p", "a;1"), ["lights.p.channels", "chip:1-12"]),
        (bus() + sink() + light("p", "b"), ["lights.p.channels", 'no chip "b"']),
        (bus() + sink() + light('"p.q"', "a"), ["lights.p.q", "letters"]),
        (single(sink, curve="log"), ["lights.x.curve", "cie", "gamma"]),
        (sink(), ["chips.a.bus", 'no bus "main"']),
        ("engine.frame_rate_hz = 400\n" + single(sink), ["engine.frame_rate_hz", "at most 330"]),
        ('_env_file = "x"\n' + single(sink), ["_env_file", "not a key"]),
        (single(sink, light_more='color_order = "rgb"'), ["lights.x.color_order", "multiple of 3", "16"]),
        (single(sink, light_more="min_output_percent = 50\nmax_output_percent = 40"), ["max_output_percent", "50"]),
        (single(sink) + '[groups]\ng = ["x", "y"]', ["groups.g", 'no light "y"']),
        (single(sink) + '[groups]\nx = ["x"]', ["groups.x", "name of a light"]),
        (single(sink) + "[scenes.s]\nx = { brightness = 101 }", ["scenes.s.x.brightness", "at most 100"]),
        (single(sink) + "[scenes.s]\nx = { brightnes = 1 }", ["scenes.s.x.brightnes", 'did you mean "brightness"']),
        (single(sink) + '[scenes.s]\nx = { color = "#ff0000" }', ["scenes.s.x.color", "color_order"]),
        (single(sink) + "[scenes.s]\nx = { auto = true }", ["scenes.s.x.auto", "ambient sensor"]),
        (single(sink, light_more="boot_brightness = 101"), ["lights.x.boot_brightness", "at most 100"]),
        (single(sink) + "[patterns.p]\nsteps = [[100, 1]]", ["patterns.p.steps", "at least 10"]),
        (single(sink) + "[patterns.p]\nsteps = [[100]]", ["patterns.p.steps", "too few"]),
        (single(sink) + '[supplies.v]\nchips = ["x", "x"]\nmax_current_ma = 9', ["supplies.v.chips", "already"]),
        (single(sink) + '[supplies.v]\nchips = ["x"]\nmax_current_ma = 0.1', ["supplies.v.max_current_ma", "dimmest"]),
        (
            single(sink, light_more="critical = true") + '[supplies.v]\nchips = ["x"]\nmax_current_ma = 799',
            ["supplies.v.max_current_ma", "at least 800", "critical"],
        ),
        (single(sink, light_more='derate = { sensor = "t", points = [[1, 5]] }'), ["derate.sensor", 'no sensor "t"']),
        (single(sink, light_more='derate = { sensor = "t", points = [[9, 5], [1, 5]] }'), ["derate.points", "higher"]),
        (
            bus() + mpq3364(more='fault = { line = "F" }') + mp3372(more='fault = { line = "F" }'),
            ["centre.fault", "share"],
        ),
        (single(sink).replace("= 24", "= 24000"), ["r_iset_kohm", "did you mean 24?"]),
        (single(sink, "enable = 17"), ["chips.x.enable", "line = 17"]),
        (single(sink) + "[chip.a]", [":14: chip:", '"chips"']),
        ("chips = 3", ["chips", "table"]),
        ("", ["chips", "none"]),
        ("[buses\n", ["TOML", "line 1"]),
    ],
)
def test_a_problem_names_its_key_and_what_is_allowed(folder, toml, words):
    [problem] = problems(folder, toml)
    assert [word for word in ["board.toml", *words] if word not in problem] == []


def test_every_problem_is_listed_at_once_with_its_line(folder):
    toml = bus(hz=1_000_000) + sink("a", more="slew_us = 7") + sink("b").replace("= 24", '= "x"') + mpq3364()
    found = problems(folder, toml + light("p", "a") + light("q", "a:3"))
    assert [problem.split("board.toml:")[1].split(": ")[:2] for problem in found] == [
        ["3", "buses.main.clock_hz"],
        ["9", "chips.a.slew_us"],
        ["13", "chips.b.address"],
        ["14", "chips.b.r_iset_kohm"],
        ["28", "lights.q.channels"],
    ]


def test_the_environment_overrides_the_file(folder, monkeypatch):
    monkeypatch.setenv("LEDD_ENGINE__FRAME_RATE_HZ", "50")
    monkeypatch.setenv("LEDD_CHIPS__LEFT__SLEW_US", "10")
    monkeypatch.setenv("LEDD_SOCKET", "/for/clients")
    board = read(folder, "[engine]\nframe_rate_hz = 80\nfault_poll_ms = 20\n" + bus() + sink("Left"))
    assert (board.engine.frame_rate_hz, board.engine.fault_poll_ms, board.chips["Left"].slew_us) == (50, 20, 10)


def test_a_bad_override_is_blamed_on_its_variable(folder, monkeypatch):
    monkeypatch.setenv("LEDD_ENGINE__ON_STOP", "never")
    [problem] = problems(folder, single(sink))
    assert problem.startswith("LEDD_ENGINE__ON_STOP: engine.on_stop")
