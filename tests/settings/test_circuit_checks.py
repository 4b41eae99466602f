"""What `ledd check` has against a circuit, and that it has nothing against the datasheets' own."""

import itertools
import json
import re
from pathlib import Path

import pytest

from ledd.board_file.design import design_of
from ledd.board_file.reader import load
from tests.support.boards import bus, light, pwm, supply

ROOT = Path(__file__).parents[2]
BASICS = {
    "mpq3326a": {"bus": "main", "r_addr_kohm": 0, "r_iset_kohm": 15},
    "mp3372": {"bus": "main", "address": 0x28, "current_ma": 20, "strings": 8},
    "mpq3364": {"bus": "main", "r_addr_kohm": 0, "r_iset_kohm": 16.6},
    "mpq3387l": {"r_iset_kohm": 60.4},
}


def chip(model, **keys):
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in (BASICS[model] | keys).items())
    return f'[chips.x]\nmodel = "{model}"\n{lines}' + (pwm() if model in ("mpq3364", "mpq3387l") else "")


def leds(supply_v, count, each_v=3.1):
    return {"supply_v": supply_v, "leds_per_string": count, "led_forward_v": each_v}


def ovp(high_kohm):
    return {"r_ovp_high_kohm": high_kohm, "r_ovp_low_kohm": 10}


@pytest.fixture
def design(tmp_path):
    def of(tables, light_more=""):
        (tmp_path / "board.toml").write_text(bus() + tables + light("x", more=light_more))
        return design_of(load(tmp_path / "board.toml"))

    return of


# Supplies, strings, currents and most inductors are from the datasheets' test conditions and captions. The LEDs'
# voltage, the dividers and the SEPIC's values are ours: the text does not give them.
TYPICAL = {
    "MPQ3326A, one LED": chip("mpq3326a", **leds(4.5, 1), vin_v=4.5),
    "MPQ3326A, two LEDs": chip("mpq3326a", **leds(7, 2)),
    "MPQ3326A, LED and resistor": chip("mpq3326a", **leds(12, 1), r_series_ohm=100),
    **{f"MP3372, {v} V LEDs": chip("mp3372", **leds(7, 13, v), inductor_uh=10, ovp_v=46) for v in (2.8, 3, 3.2, 3.3)},
    "MPQ3364, boost": chip("mpq3364", **leds(12, 12), **ovp(200), inductor_uh=22),
    "MPQ3364, 2.2 MHz": chip("mpq3364", **leds(12, 12), **ovp(200), inductor_uh=22, r_freq_kohm=10),
    "MPQ3364, SEPIC down": chip("mpq3364", **leds(24, 4), **ovp(68), inductor_uh=22),
    "MPQ3364, SEPIC by name": chip("mpq3364", **leds(12, 4), **ovp(68), inductor_uh=10, topology="sepic"),
    "MPQ3387L, 12 V": chip("mpq3387l", **leds(12, 10), **ovp(300), inductor_uh=10, r_freq_kohm=49.9),
    "MPQ3387L, 5 V": chip("mpq3387l", **leds(5, 10), **ovp(300), inductor_uh=10, r_freq_kohm=100),
    "MPQ3387L, 3.3 V": chip("mpq3387l", **leds(3.3, 10), **ovp(300), inductor_uh=10, r_freq_kohm=100),
}


@pytest.mark.parametrize("name", TYPICAL)
def test_a_typical_circuit_has_no_warning(design, name):
    assert design(TYPICAL[name]).warnings == []


@pytest.mark.parametrize(
    ("toml", "pattern"),
    [
        # Ratings.
        (chip("mp3372", supply_v=36), "36 V is above the 30 V"),
        (chip("mp3372") + supply(["x"], 900, "voltage_v = 36"), "36 V is above the 30 V"),
        (chip("mpq3364", supply_v=40), "40 V is above the 36 V"),
        (chip("mpq3387l", supply_v=28), "28 V is above the 25 V"),
        (chip("mpq3364", supply_v=3.3), "3.3 V is below the 3.5 V"),
        (chip("mpq3326a", vin_v=18), "18 V is above the 16 V"),
        (chip("mpq3326a", vin_v=3.3), "3.3 V is below the 4.5 V"),
        (chip("mpq3326a", supply_v=24), "24 V, above its rating of 22 V"),
        (chip("mpq3387l", leds_per_string=15, led_forward_v=3.1), "47.0 V, above the MPQ3387L's 45 V"),
        (chip("mpq3364", **leds(12, 17)), "53.6 V, above the MPQ3364's 50 V"),
        (chip("mp3372", **leds(12, 17)), "53.2 V, above the MP3372's 50 V"),
        (chip("mpq3364", **leds(30, 7)), "52.5 V, above its rating of 50 V"),
        (chip("mpq3387l", ambient_c=130), "130 °C is above the 125 °C"),
        # The converter.
        (chip("mp3372", **leds(5, 12), current_ma=50, current_limit_a=1.8), r"averages 3.35 A.* 1.8 A$"),
        (chip("mp3372", **leds(5, 12), inductor_uh=4.7), r"peaks at 2.05 A.* 2 A .*2.5 A"),
        (chip("mp3372", **leds(12, 10), inductor_uh=1), "peaks at 3.26 A"),  # in discontinuous conduction
        (chip("mpq3364", **leds(5, 12), r_iset_kohm=8.3), r"5.07 A.* 4.5 A"),
        (chip("mpq3364", **leds(5, 10), r_iset_kohm=8.3, topology="sepic"), r"4.85 A.* 4.5 A"),
        (chip("mpq3387l", **leds(5, 12), r_iset_kohm=27), r"2.25 A.* 2 A"),
        (chip("mpq3387l", **leds(3.3, 12)), "91.2 %, above the converter's 90 %"),
        (chip("mp3372", **leds(3.3, 12)), "91.2 %, above the converter's 91 %"),
        (chip("mp3372", **leds(3, 13), synchronous=False), "92.6 %, above the converter's 92 %"),
        (chip("mpq3364", **leds(3.5, 12)), "90.8 %, above the converter's 90 %"),
        (chip("mp3372", **leds(7, 10), inductor_uh=10, inductor_rating_a=1.5), "1.5 A .* 1.22 A: use 1.71 A"),
        (chip("mpq3364", **leds(24, 4), topology="boost"), "13.2 V.* below its 24 V input; .* 11.60 V .* 5 V"),
        # Sound sinks that read as shorted.
        (chip("mpq3326a", **leds(12, 1), r_series_ohm=75), "2.90 V .* 2 V.*raise short_threshold_v"),
        (chip("mpq3326a", **leds(12, 1)), "8.90 V .* 2 V.*series resistor"),
        (chip("mpq3326a", **leds(12, 1), r_series_ohm=100, dimming="hybrid"), "hybrid.* 8.77 V .* 2 V"),
        (chip("mp3372", **leds(24, 5), r_series_ohm=430, dimming="hybrid"), "r_series_ohm.* 8.49 V .* 5 V"),
        (chip("mpq3387l", **leds(24, 5), r_series_ohm=430), "r_series_ohm.* 6.35 V .* 5.5 V"),
        (chip("mpq3364", **leds(12, 10), **ovp(190)), "deep dimming.* 37.2 V.* 6.20 V .* 5 V"),
        (chip("mpq3364", **leds(12, 10), **ovp(190), dimming="pwm"), "deep dimming"),
        (chip("mpq3364", dimming="analog", r_sth_kohm=10), "analog.* 2.00 V .* 1.8 V"),
        (chip("mpq3364", r_sth_kohm=4), "0.85 V .* 0.72 V"),
        # Headroom and heat.
        (chip("mpq3326a", **leds(12, 1), r_series_ohm=110), "0.10 V, and they need 0.4 V"),
        (chip("mpq3326a", **leds(12, 1), r_series_ohm=100, ambient_c=105), "1.15 W .* 1.07 W"),
        (chip("mpq3364", **leds(6, 10), r_iset_kohm=8.3, ambient_c=105), "and the switch .* 1.53 W .* 1.07 W"),
        # OVP.
        (chip("mp3372", **leds(12, 10), r_series_ohm=200), "37.5 V has too little .* 35.5 V output: use ovp_v = 46"),
        (chip("mp3372", **leds(12, 14, 3.2), ovp_v=46), "46.0 V has too little .* 45.3 V output: use shorter"),
        (chip("mp3372", **leds(12, 6), ovp_v=46), "46.0 V is far above the 19.1 V output.* ovp_v = 24"),
        (chip("mpq3387l", **leds(12, 6), **ovp(300)), "37.2 V is far above the 19.1 V output.* 21.0 to 22.9 V"),
        (chip("mpq3364", **leds(12, 6), **ovp(200)), "42.0 V is far above the 19.5 V"),
        (chip("mpq3364", **ovp(235)), "49.0 V may trip as late as 51.5 V.* 50 V"),
        (chip("mp3372", supply_v=28, ovp_v=24), "24.0 V is tripped by the 28 V input"),
        (chip("mpq3387l", supply_v=3, **ovp(390)), "75 mV .* 80 mV"),
        # Straps.
        (chip("mpq3326a", r_addr_kohm=3.74), "0.249 .* past 0.25.* use 3 kΩ"),
        (chip("mpq3326a", r_addr_kohm=3.8), "0.253 .* past 0.25.* use 4.5 kΩ"),
        (chip("mpq3326a", r_addr_kohm=12, resistor_tolerance_percent=5), "0.800 .* past 0.75.* more precise"),
        (chip("mpq3364", r_addr_kohm=22), r"0.396 V.* 0.4 V \(22.2 kΩ\) where 0x3a ends: use 0 kΩ"),
        (chip("mpq3364", r_addr_kohm=77), "1.386 V.* 1.4 V .* use 50 kΩ"),
        (chip("mpq3364", r_mix_kohm=28), "0.504 V.* 0.5 V .* pwm dimming ends: use 36 kΩ"),
    ],
    ids=itertools.count(),
)
def test_a_warning_has_both_numbers(design, toml, pattern):
    warnings = design(toml).warnings
    assert any(re.search(pattern, warning) for warning in warnings), warnings


@pytest.mark.parametrize(
    "toml",
    [
        chip("mpq3326a", **leds(3.5, 1)),
        chip("mpq3326a", **leds(4.5, 1), dimming="hybrid"),
        chip("mpq3326a", **leds(22, 7, 3)),
        chip("mpq3326a", r_addr_kohm=13.3),
        chip("mpq3326a", led_forward_v=3.1) + supply(["x"], 900, "voltage_v = 4.5"),
        chip("mp3372", **leds(5, 3), ovp_v=24),  # there is no lower setting
        chip("mp3372", **leds(24, 5), r_series_ohm=430, dimming="pwm", ovp_v=31),
        chip("mpq3364", **leds(12, 10), **ovp(190), min_on_time_us=7),
        chip("mpq3364", **leds(12, 10), **ovp(190), min_on_time_us=7, dimming="pwm"),
        chip("mpq3364", **leds(12, 10), **ovp(190), min_on_time_us=7, mixed_frequency_hz=23_000),
        chip("mpq3364", **leds(12, 10), **ovp(190), short_threshold_v=7.5),
        chip("mpq3364", **leds(12, 10), **ovp(190), dimming="analog"),
        chip("mpq3364", r_addr_kohm=47, r_mix_kohm=62),
    ],
    ids=itertools.count(),
)
def test_a_circuit_just_within_a_limit_has_no_warning(design, toml):
    assert design(toml).warnings == []


def test_an_assumed_sepic_is_shown(design):
    assert 'set topology = "boost"' in design(TYPICAL["MPQ3364, SEPIC down"]).chips["x"]["converter"]
    assert design(TYPICAL["MPQ3364, SEPIC by name"]).chips["x"]["converter"] == "SEPIC"


@pytest.mark.parametrize(("floor", "expected"), [(20, ["down to 5 at 0 lux, below the restore_floor of 20"]), (5, [])])
def test_an_ambient_curve_below_the_floor(design, floor, expected):
    more = f'restore_floor = {floor}\nambient = {{ sensor = "l", points = [[0, 5], [1000, 60]] }}'
    warnings = design(chip("mp3372") + '[sensors.l]\nkind = "light"\n', more).warnings
    assert [re.search(r"down to [^,]*,[^,]*", warning)[0] for warning in warnings] == expected


@pytest.mark.parametrize("model", BASICS)
def test_absurd_values_break_no_sum(design, model):
    for supply_v, each_v, other in itertools.product((1e-320, 100), (1e-320, 100), (1e-320, 1e308)):
        more = {} if model == "mpq3326a" else {"inductor_uh": other, "inductor_rating_a": other}
        assert design(chip(model, **leds(supply_v, 50, each_v), **more)).warnings


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name)
def test_our_board_files_have_no_warning(path):
    assert design_of(load(path)).warnings == []


def test_the_manuals_example_gives_the_warning_that_it_shows(design):
    page = (ROOT / "docs/circuit-checks.md").read_text()
    example = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1].replace("chips.centre", "chips.x")
    [warning] = design(example).warnings
    assert warning.replace("chips.x", "chips.centre") in " ".join(page.split())
