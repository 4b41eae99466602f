"""Rounding a colour light's pixels to the steps of its chips."""

import pytest
from pytest import approx

from ledd.chips.scale import Scale
from ledd.lights.rounding import HueKeeper
from tests.support.boards import bus, light, sink
from tests.support.colorimetry import TRIM, led_table

TENTHS, HUNDREDTHS = Scale(10), Scale(100)


def rounded(scales, levels, *, exactly=False):
    return HueKeeper(scales, 3, exactly=exactly).rounded(levels)


@pytest.mark.parametrize(("exactly", "others"), [(False, [0.3, 0.1]), (True, [0.2, 0.1])])
def test_only_in_true_colour_do_the_others_follow_the_brightest_down(exactly, others):
    assert rounded([TENTHS] * 3, [0.39, 0.28, 0.12], exactly=exactly) == approx([0.39, *others])


def test_the_others_follow_a_brightest_that_is_lifted_to_the_dimmest_light():
    assert rounded([TENTHS] * 3, [0.01, 0.008, 0.002]) == approx([0.01, 0.1, 0])


def test_no_other_die_is_rounded_up_past_the_brightest():
    assert rounded([TENTHS] * 3, [0.39, 0.38, 0]) == approx([0.39, 0.3, 0])


def test_a_colour_of_any_faintness_lights_its_brightest_die():
    for level in (float(f"1e-{power}") for power in range(2, 320)):
        assert TENTHS.codes(rounded([TENTHS] * 3, [level, 0, 0])) == (1, 0, 0)


def test_each_die_takes_the_steps_of_its_own_chip():
    scales = [TENTHS] * 6 + [HUNDREDTHS] * 3 + [HUNDREDTHS, TENTHS, HUNDREDTHS] + [TENTHS] * 3
    others = [0.3, 0.1] * 2 + [0.28, 0.12] + [0.3, 0.12] + [0.3, 0.1]
    assert [it for it in rounded(scales, [0.9, 0.281, 0.119] * 5) if it != 0.9] == approx(others)


async def test_a_light_with_no_led_table_rounds_each_pixel_by_itself_to_the_nearest_steps(bench):
    await bench.start(bus() + sink("x") + light("x", "x:1-6", more='color_order = "rgb"'))
    await bench.set("x", 100 * 3.9 / 4095)
    await bench.call("Lights.SetPixels", light="x", colors=["#ffdc00", "#000010"], wait=True)
    assert [round(4095 * level) for level in bench.chip().light[:6]] == [3, 3, 0, 0, 0, 1]


async def test_a_light_with_an_led_table_keeps_its_ratios_as_nearly_as_the_steps_allow(bench):
    await bench.start(
        bus() + sink("x") + light("x", "x:1-3", more='color_order = "rgb"\nled = "trim"') + led_table(TRIM)
    )
    await bench.set("x", 100)
    ratios = [level / max(bench.chip().light) for level in bench.chip().light[:3]]
    for tenths in range(1, 20):
        await bench.set("x", tenths / 10)
        codes = [4095 * level for level in bench.chip().light[:3]]
        assert codes == approx([ratio * max(codes) for ratio in ratios], abs=0.55)
