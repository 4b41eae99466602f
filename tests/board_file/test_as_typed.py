"""Values as people type them: each is read as it was meant, or refused with a hint that works."""

import re

import pytest
from pydantic import ValidationError

from ledd.settings.parts import PARTS
from ledd.settings.units import NO_UNIT, read_number, unit_of
from tests.board_file.test_board_file import LED, animation, problems, read
from tests.support.boards import HEAT, bus, light, mp3372, rgb, single, sink

MEANINGS = {
    "r_kohm": {"24": 24, "24k": 24, "24 K": 24, "4k7": 4.7, "4k7Ω": 4.7, "24,9 k\u2126": 24.9, "1M": 1000, "1meg": 1000}
    | {"470R": 0.47, "24000 Ohm": 24, "24 900 Ω": 24.9, "1.245k": 1.245, "1.000": 1, "2M2": 2200},
    "r_ohm": {"1M": 1e6, "1m": 0.001, "4R7": 4.7, "R47": 0.47, "1k": 1000, "0,333": 0.333},
    "f_hz": {"400 kHz": 4e5, "400KHZ": 4e5, "400\u202f000": 4e5, "1,000,000": 1e6, "1 MHz": 1e6, "4e5 Hz": 4e5},
    "f_khz": {"400k": 400, "2,2 MHz": 2200, "400000 Hz": 400, "1.234,5": 1234.5, "1,234.5": 1234.5},
    "i_ma": {"20mA": 20, "0.02 A": 20, "500 µA": 0.5, "20m": 20},
    "i_a": {"1800 mA": 1.8, "1A8": 1.8},
    "u_v": {"3V3": 3.3, "470 mV": 0.47, "12v": 12},
    "l_uh": {"4u7": 4.7, "10 \u03bcH": 10, "10UH": 10, "470nH": 0.47, "1 mH": 1000},
    "t_ms": {"1.1 s": 1100, "5 min": 300_000, "1h": 3_600_000, "500ms": 500},
    "t_us": {"333 ns": 0.333, "1,5 µs": 1.5},
    "t_c": {"\u221240 °C": -40, "85C": 85, "85\u2103": 85},
    "x_percent": {"40%": 40, "12,5 %": 12.5, "0.4": 0.4},
}
REFUSED = {
    "r_kohm": ["24 V", "1m", "4,700", "4,700k", "24kk", "4k7k", "k", "", "1,2,3", "2 4k", "10²", "4.7k7", "24k 1%"],
    "f_hz": ["400,000", "400.000 Hz", "1 mhz", "5 ms"],
    "i_ma": ["20 MA", "1k", "20 mV"],
    "t_ms": ["5m", "1h30", "1k", "1:30", "500 MS"],
    "t_c": ["185 °F", "300 K", "8C5"],
    "x_percent": ["40 Hz", "4k"],
    "columns": ["4k", "4%"],
}


@pytest.mark.parametrize("key", MEANINGS)
def test_a_number_is_read_in_the_unit_of_its_key(key):
    assert {text: read_number(text, unit_of(key)) for text in MEANINGS[key]} == MEANINGS[key]


@pytest.mark.parametrize(("key", "text"), [(key, text) for key, texts in REFUSED.items() for text in texts])
def test_a_wrong_unit_or_two_meanings_are_refused(key, text):
    with pytest.raises(ValueError, match=r"must be|write"):
        read_number(text, unit_of(key))


@pytest.mark.parametrize("part", PARTS.values())
def test_every_key_of_a_chip_takes_the_unit_in_its_name(part):
    def errors(key, value):
        with pytest.raises(ValidationError) as refusal:
            part.model_validate({key: value})
        return [each["msg"] for each in refusal.value.errors() if each["loc"] == (key,)]

    units = {key: unit_of(key).symbol for key in part.model_fields if unit_of(key) != NO_UNIT}
    assert units
    assert [key for key, unit in units.items() if errors(key, f"5 {unit}") != errors(key, 5)] == []


def test_a_board_as_typed_is_the_board_as_spelled_plainly(folder):
    board = (
        bus(hz="<400000|400 kHz>")
        + sink("x", more="short_threshold_v = <3|3V>").replace("= 24", "= <24|24k>")
        + mp3372(more="pwm_frequency_hz = <26040|26,04 kHz>\ncurrent_limit_a = <1.8|1800 mA>")
        + '[lights.x]\nchannels = <["x:1-3", "x:12-10"]|x:1-3, 12-10>\ncolor_order = "rgb"\ncurve = <2.2|2,2>\n'
        + 'initial = <40|40%>\ninitial_color = <"#ff7700"|F70>\nrestore_floor = <5|5 %>\n'
        + 'layout = { columns = 2, rows = 1, first = <"top_right"|top-right> }\n'
        + 'derate = { sensor = "t", points = [[<70|70 °C>, <100|100%>]] }\n'
        + 'ambient = { sensor = "l", points = [[<20000|20 klx>, 9]], dim_ms = <4000|4 s> }\n'
        + '[sensors.l]\nkind = "light"\n'
        + HEAT
        + LED.replace("25, 0.69", "<25|25°C>, <0.69|0,690>")
        + '[scenes.s]\nx = { brightness = <30|30%>, color = <"#112233"|112233> }\n'
        + "[patterns.p]\nsteps = [[<100|100%>, <1500|1,5 s>]]\n"
        + "[animations.a]\nkeyframes = [{ at_ms = <0|0s>, stops = [[0, <50|50>], [<50|50%>, <100|100%>], "
        + '[60, <"#100000"|100000>], [70, <"#000000"|000>]] }]\n'
    )
    plain, typed = (read(folder, re.sub(r"<(.*?)\|(.*?)>", form, board)) for form in (r"\1", r'"\2"'))
    assert typed.channels_of("x") == plain.channels_of("x")
    assert {**vars(typed.lights["x"]), "channels": 0} == {**vars(plain.lights["x"]), "channels": 0}
    assert {**vars(typed), "lights": 0} == {**vars(plain), "lights": 0}


def test_a_variable_takes_units_and_colours(folder, monkeypatch):
    for name, value in {"CHIPS__X__R_ISET_KOHM": "24k9", "LIGHTS__X__INITIAL_COLOR": "112233"}.items():
        monkeypatch.setenv(f"LEDD_{name}", value)
    monkeypatch.setenv("LEDD_SCENES__S__X__COLOR", "123e45")
    board = read(folder, rgb())
    assert (board.chips["x"].r_iset_kohm, board.lights["x"].initial_color) == (24.9, "#112233")
    assert board.scenes["s"]["x"].color == "#123e45"


def iset(value):
    return single(sink).replace("= 24", f"= {value}")


def derate(points):
    return rgb(f'derate = {{ sensor = "t", points = {points} }}') + HEAT


@pytest.mark.parametrize(
    ("make", "typed", "meant"),
    [
        *((iset, typed, 24.9) for typed in ("24k9", "24.9 kΩ  # R7", "24,9", "24,9k", "\u201c24k9\u201d", "24.9\xa0")),
        *(
            (lambda it: bus(hz=it) + sink(), typed, 400000)
            for typed in ("400,000", "400 000", "400 kHz", "400,000 Hz", '"400,000"', '"400,000 Hz"', '"0.4 mhz"')
        ),
        (lambda it: bus() + sink().replace("0x30", it), "30h", "0x30"),
        (lambda it: rgb(f"initial = {it}"), "40%", 40),
        (lambda it: rgb(f"restore = {it}"), "False", "false"),
        *((lambda it: rgb(f"initial_color = {it}"), typed, '"#007700"') for typed in ("#007700", "007700", "070")),
        (lambda it: rgb().replace('["x:1-3"]', it), "[x:1,3-4]", '["x:1,3,4"]'),
        (lambda it: rgb().replace('["x:1-3"]', it), "x:1,3-4", '["x:1,3,4"]'),
        (lambda it: rgb() + f"[scenes.s]\nx = {it}", "{ brightness = 4,5, color = #f70 }", None),
        (derate, "[[70 °C,100%], # hot\n [95C, 30]]", "[[70, 100], [95, 30]]"),
        (derate, "[[1,000, 50]]", "[[1000, 50]]"),
        (lambda it: animation((0, it)), "[[0, #ff0000], [9, 00f]]", '[[0, "#ff0000"], [9, "#0000ff"]]'),
        (lambda it: animation((0, f"[[0, {it}]]")), '"100"', 100),
    ],
)
def test_a_hint_works_when_followed(folder, make, typed, meant):
    mended = typed
    for problem in problems(folder, make(typed)):
        hint = re.search(r"TOML: write (.+) in place of ([^;]+)", problem)
        new, old = hint.groups() if hint else (re.search(r'write ("[^"]+")', problem)[1], typed)
        mended = mended.replace(old.replace("\\xa0", "\xa0"), new)
    assert read(folder, make(mended)) == read(folder, make(meant or '{ brightness = 4.5, color = "#ff7700" }'))


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (iset("4,700"), [":8:", "4700 or 4.7"]),
        (iset('"24 V"'), ["r_iset_kohm", "in kΩ", '"24 V"']),
        (iset('"500M"'), ["at most 100000 kΩ", '"500M"']),
        (iset("24 ; R7"), ["comment starts with #"]),
        (single(mp3372, 'switching_khz = "1 MHz"'), ["950, 1200", '"1 MHz"']),
        (rgb("initial_color = 112233"), ["in quotes"]),
        (derate("[[70, 12,5]]"), ["no comma"]),
        (derate('[["70 lx", 5]]'), ["°C"]),
        (animation((0, [[0, 100000]])), ["in quotes", "0 to 100"]),
        (bus() + sink() + light("p", "a:1-4,3"), ["a:3", "twice"]),
        (bus() + sink() + light("p", "a:1-4,b:3"), ["one chip"]),
        (derate([[at, 5] for at in range(257)]), ["257", "limit is 256"]),
        (rgb() + f"[patterns.p]\nsteps = {[[1, 10]] * 257}", ["limit is 256"]),
        (animation(*[(0, [[0, 0]])] * 257), ["limit is 256"]),
        (animation((0, [[0, 0]] * 257)), ["limit is 256"]),
        (rgb() + LED.replace("[[25, 0.69, 0.3, 9]]", str([[at, 0.69, 0.3, 9] for at in range(33)])), ["limit is 32"]),
        (rgb() + f'[unit]\nserial = "{"1" * 129}"', ["at most 128"]),
        (iset("9" * 30), ["64 bits"]),
    ],
    ids=lambda it: it[-1] if isinstance(it, list) else "",
)
def test_a_refusal_names_the_cause_or_the_limit(folder, toml, words):
    [problem] = problems(folder, toml)
    assert [word for word in words if word not in problem] == [], problem


@pytest.mark.parametrize("value", ["1", "1k"])
def test_a_list_of_problems_that_is_cut_short_says_so(folder, value):
    found = problems(folder, "".join(f"key{at} = {value}\n" for at in range(300)))
    assert (len(found), "limit of 200" in found[-1]) == (200, True)


def test_a_hint_does_not_repeat_a_password(folder):
    assert "secret" not in problems(folder, "[opcua.users.a]\npassword_hash = secret")[0]
