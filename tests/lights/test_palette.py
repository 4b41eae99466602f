"""From colours to the weights of real dies, and back to what a screen can show."""

import itertools

import pytest
from pytest import approx

from ledd.lights.color import dot, from_cie, spelled
from ledd.lights.palette import IDEAL_DIES, TruePalette

PALE = (from_cie(0.55, 0.33, 0.4), from_cie(0.33, 0.52, 1.0), from_cie(0.19, 0.11, 0.2))  # all within sRGB
COLORS = [*itertools.product((0, 0.3, 1), repeat=3)]


@pytest.mark.parametrize(
    ("rgb", "expected"),
    [
        ((1, 0.2159, 0), "#ff8000"),
        ((2, 0.4318, 0), "#ff8000"),
        ((1.5, 0.5, -0.5), "#ffbc00"),
        ((0.4, 0, -0.1), "#bc5900"),
    ],
)
def test_a_screen_gets_a_colour_beyond_it_paler_and_one_too_bright_dimmer(rgb, expected):
    assert spelled(rgb) == expected


def test_a_colour_that_is_too_bright_for_the_dies_keeps_its_hue():
    weak = ((0.5, 0, 0), (0, 1, 0), (0, 0, 1))
    assert TruePalette("rgb", [weak]).of_pixels([(0.8, 0.4, 0.2)]) == approx([1, 0.25, 0.125])


def test_no_weight_is_below_0_even_at_the_edge_of_the_gamut():
    colors = [*itertools.product((0, 0.1, 0.3, 0.7, 1), repeat=3)]
    assert min(TruePalette("rgb", [PALE] * len(colors)).of_pixels(colors)) == 0


def test_black_lights_no_die_and_each_primary_only_its_own():
    colors = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    assert TruePalette("rgbw", [IDEAL_DIES] * 4).of_pixels(colors) == [it for rgb in colors for it in (*rgb, 0)]


def test_a_white_die_outside_the_gamut_of_the_others_still_gives_its_share():
    palette = TruePalette("rgbw", [(*IDEAL_DIES[:3], (2, 1, -0.1))])
    weights = palette.of_pixels([(0.5, 0.5, 0.5)])
    assert (weights, palette.seen(weights)) == (approx([0, 0.25, 0.525, 0.25]), [approx((0.5, 0.5, 0.5))])


def test_all_pixels_keep_to_their_common_gamut_and_to_the_luminance_that_was_asked_for():
    lopsided = (from_cie(0.5, 0.38, 0.4), from_cie(0.2, 0.7, 1.0), from_cie(0.15, 0.04, 0.1))
    turned = (from_cie(0.58, 0.27, 0.4), from_cie(0.42, 0.52, 1.0), from_cie(0.16, 0.2, 0.3))
    palette = TruePalette("rgb", [lopsided, turned, PALE])
    for color in (tuple(part / 4 for part in each) for each in COLORS):
        *others, pale = palette.seen(palette.of_pixels([color] * 3))
        assert others == [approx(pale, abs=1e-6)] * 2
        assert dot(pale, (0.2126, 0.7152, 0.0722)) == approx(dot(color, (0.2126, 0.7152, 0.0722)), abs=1e-4)
