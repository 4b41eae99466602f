"""The levels that a chip can show, and rounding to them."""

import itertools

import pytest
from pytest import approx

from ledd.chips.scale import HybridScale, Scale

SCALES = [Scale(40), Scale(40, 6), HybridScale.of(7, Scale(15)), HybridScale.of(7, Scale(15, 4))]
every_scale = pytest.mark.parametrize("scale", SCALES, ids=repr)


def showable(scale):
    return [code / scale.full for code in sorted(set(scale.codes(at / scale.full for at in range(scale.full + 1))))]


def test_a_dimmest_level_that_is_a_whole_code_is_not_rounded_up():
    assert [Scale.of_levels(255, code / 255).lowest for code in range(1, 256)] == [*range(1, 256)]


@every_scale
def test_the_level_above_is_the_next_that_the_chip_can_show(scale):
    for level, above in itertools.pairwise(showable(scale)):
        assert scale.level_above(level) == approx(above)


def test_the_level_above_is_a_whole_step_away_where_single_codes_may_look_alike():
    assert [Scale(100, 2, 5).level_above(level) for level in (0, 0.02, 0.5)] == approx([0.02, 0.07, 0.55])


@every_scale
def test_no_level_that_the_chip_can_show_is_nearer_than_the_nearest(scale):
    levels, choices = [(at + 0.3) / 4 / scale.full for at in range(4 * scale.full)], showable(scale)
    assert scale.nearest(levels) == [min(choices, key=lambda it: abs(it - level)) for level in levels]


@pytest.mark.parametrize("scale", [*SCALES, HybridScale.of(7, Scale(15, 1, 3))], ids=repr)
def test_rounding_adds_no_more_light_than_a_supply_allows_for(scale):
    levels = [at / 4 / scale.full for at in range(4 * scale.full)]
    assert all(near - level <= scale.most_rounded_up for level, near in zip(levels, scale.nearest(levels), strict=True))
