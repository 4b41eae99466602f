"""From brightness to light, on chips whose steps get in the way."""

import itertools

import pytest
from pytest import approx

from ledd.chips.scale import Scale
from ledd.lights.curve import Curve

FINE = Scale(10**9)


@pytest.mark.parametrize(("shape", "half"), [("linear", 0.5), (2, 0.25), ("cie", 0.18419)])
def test_half_brightness(shape, half):
    assert Curve(shape, [FINE]).level(50) == approx(half, abs=1e-5)


def test_cie_lightness_is_a_straight_line_up_to_8_and_a_cube_above():
    assert [Curve("cie", [FINE]).level(it) for it in (4, 8, 9)] == approx([0.004428, 0.008856, 0.010010], abs=1e-6)


def test_low_settings_are_spread_above_the_dimmest_light_of_the_coarsest_chip():
    curve = Curve("linear", [FINE, Scale(100_000, lowest=8000)])
    assert [curve.level(it) for it in (1, 1.75, 8.5, 16, 30)] == approx([0.08, 0.084, 0.12, 0.16, 0.3], abs=2e-4)


def test_a_dimmest_light_below_1_leaves_the_curve_alone():
    assert Curve("linear", [Scale(1000, lowest=7)]).level(1) == approx(0.01)


def test_full_brightness_is_full_light_however_bright_the_dimmest_is():
    assert Curve("linear", [Scale(10_000, lowest=6000)]).level(100) == approx(1)


def test_each_whole_percent_is_brighter_on_every_chip_of_the_light():
    scales = [Scale(4095), Scale(255)]
    levels = [*map(Curve(3, scales).level, range(101))]
    for scale in scales:
        assert all(dimmer < brighter for dimmer, brighter in itertools.pairwise(scale.codes(levels)))


def test_more_light_than_the_curve_gives_is_full_brightness():
    assert [Curve("linear", [FINE], highest=0.5).brightness(level) for level in (0.25, 0.9)] == [50, 100]
