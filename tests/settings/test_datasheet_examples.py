"""The figures that the datasheets work out themselves."""

import pytest
from pytest import approx

from ledd.settings.parts import PARTS

PWM = {"chip": "/sys/class/pwm/pwmchip0", "frequency_hz": 200}
BASICS = {
    "mpq3326a": {"bus": "b", "r_iset_kohm": 24},
    "mp3372": {"bus": "b", "address": 0x28, "current_ma": 20},
    "mpq3364": {"bus": "b", "r_iset_kohm": 24.9, "pwm": PWM},
    "mpq3387l": {"r_iset_kohm": 60.4, "pwm": PWM},
}


def settings(model, **given):
    return PARTS[model](model=model, **BASICS[model] | given)


@pytest.mark.parametrize(
    ("model", "given", "figure", "expected"),
    [
        ("mpq3326a", {"r_iset_kohm": 24}, "channel_current_ma", 50),
        ("mpq3326a", {"r_iset_kohm": 15}, "channel_current_ma", 80),
        ("mpq3326a", {"r_iset_kohm": 15, "current_ma": 1.27}, "channel_current_ma", approx(1.25, rel=0.02)),
        ("mpq3326a", {"refresh_hz": 300}, "refresh_code", 0x1A9),
        ("mpq3326a", {}, "actual_refresh_hz", 300),
        ("mpq3326a", {"pwm_frequency_hz": 330}, "actual_refresh_hz", 396),
        *(("mpq3326a", {"r_addr_kohm": 2.4 * n + 0.9}, "i2c_address", 0x30 + n) for n in range(10)),
        ("mp3372", {"current_ma": 15.29}, "iset_code", 0x4E),
        ("mp3372", {"current_ma": 19.22}, "iset_code", 0x62),
        ("mp3372", {"current_ma": 20}, "iset_code", 0x66),
        ("mp3372", {"current_ma": 50}, "iset_code", 0xFF),
        ("mp3372", {"analog_percent": 0.1}, "adim_code", 1),
        ("mpq3364", {"r_iset_kohm": 24.9}, "string_current_ma", approx(50)),
        ("mpq3364", {"r_freq_kohm": 10}, "actual_switching_khz", 2200),
        ("mpq3364", {"r_freq_kohm": 40}, "actual_switching_khz", 550),
        ("mpq3364", {"r_freq_kohm": 44.2}, "actual_switching_khz", approx(500, rel=0.01)),
        ("mpq3364", {"r_sth_kohm": 50}, "actual_short_threshold_v", approx(9)),
        ("mpq3364", {"r_mix_kohm": 0}, "strapped_dimming", "mixed"),
        ("mpq3364", {"r_mix_kohm": 36}, "strapped_dimming", "pwm"),
        ("mpq3364", {"r_mix_kohm": 62}, "strapped_dimming", "analog"),
        ("mpq3364", {"r_addr_kohm": 0}, "i2c_address", 0x3A),
        ("mpq3364", {"r_addr_kohm": 47}, "i2c_address", 0x39),
        ("mpq3364", {"r_ovp_high_kohm": 200, "r_ovp_low_kohm": 10}, "actual_ovp_v", 42),
        ("mpq3387l", {"r_iset_kohm": 60.4}, "string_current_ma", approx(20, rel=0.01)),
        ("mpq3387l", {"r_freq_kohm": 100}, "actual_switching_khz", approx(625, rel=0.01)),
        ("mpq3387l", {"r_freq_kohm": 49.9}, "actual_switching_khz", approx(1250, rel=0.01)),
        ("mpq3387l", {"r_ovp_high_kohm": 300, "r_ovp_low_kohm": 10}, "actual_ovp_v", approx(37.2)),
    ],
)
def test_figure(model, given, figure, expected):
    assert getattr(settings(model, **given), figure) == expected


@pytest.mark.parametrize(
    ("model", "given", "ratio"),
    [
        ("mp3372", {"pwm_frequency_hz": 22_320, "transfer_percent": 25}, approx(119, abs=1)),  # "can reach 100:1"
        ("mp3372", {"dimming": "analog"}, approx(1023, rel=0.06)),
        ("mpq3364", {"dimming": "pwm"}, approx(15_000, rel=0.01)),
        ("mpq3364", {"dimming": "analog"}, 200),
    ],
)
def test_dimming_ratio(model, given, ratio):
    scale = settings(model, **given).scale
    assert scale.full / scale.lowest == ratio
