"""A measurement of a light that has a calibration already."""

import pytest
from pytest import approx

from ledd.calibration.plan import from_gains, from_measurements
from ledd.calibration.readings import Color
from tests.calibration.units import by_channel, present

EVENED = [0.75, 1, 0.8, 0.6]  # for 400, 300, 375 and 500


def plan_for(readings, gains=EVENED, *, refine=False):
    return from_measurements(by_channel(readings), {}, present(len(gains), gains=gains), refine=refine)


@pytest.mark.parametrize("left_out", range(4))
@pytest.mark.parametrize(("readings", "refine"), [([400, 300, 375, 500], False), ([30, 30, 30, 30], True)])
def test_an_even_light_stays_even_whichever_channel_is_left_out(readings, refine, left_out):
    plan = plan_for([None if at == left_out else it for at, it in enumerate(readings)], refine=refine)
    assert (by_channel(EVENED) | plan.gains, plan.warnings) == (approx(by_channel(EVENED)), [])


def test_a_replaced_led_is_matched_to_two_sound_ones():
    assert plan_for([400, None, 600, 500]).gains == approx(by_channel([0.75, None, 0.5, 0.6]))


def test_a_replaced_led_that_is_too_dim_for_the_rest_is_a_warning():
    plan = plan_for([400, None, 240, 500])
    assert plan.gains == approx(by_channel([0.6, None, 1, 0.48]))
    assert "the measured channels of lamp end 20 % dimmer than the rest" in plan.warnings[0]


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("gain", [1, 0.8, 0.3, 0])
def test_one_channel_alone_keeps_its_gain(gain, refine):
    plan = plan_for([None, None, 390, None], [0.75, 1, gain, 0.6], refine=refine)
    assert (plan.gains, "a:3 has no other reading" in plan.warnings[0]) == ({("a", 3): gain}, True)
    assert plan_for([390], [1]).warnings == []


def test_a_file_of_the_whole_light_replaces_the_earlier_calibration():
    plan = plan_for([400] * 4, [0.7, 0.8, 0.7, 0.6])
    assert (plan.gains, plan.warnings) == (by_channel([1] * 4), [])


@pytest.mark.parametrize(
    ("readings", "gains"),
    [
        ([400, 400, 400, None], [0.001, 0.001, 0.001, 1]),
        ([400, 400, None, None], [0.001, 1, 0.001, 0.001]),
        ([None, None, 400, 400], [0.75, 1, 1, 1]),
        ([400, None, 470, None], EVENED),
        ([None, None, 600, 500], [1, 1, 1, 0.8]),
    ],
    ids=[
        "without a dead one that was forced",
        "with that one mended",
        "a second half",
        "too few sound ones",
        "every dimmed one",
    ],
)
def test_readings_that_do_not_tell_the_level_of_the_rest_are_evened_by_themselves_with_a_warning(readings, gains):
    plan = plan_for(readings, gains)
    assert (max(plan.gains.values()), "may not match the rest" in plan.warnings[0]) == (1, True)


def test_much_light_that_is_lost_to_a_channel_left_out_is_a_warning():
    plan = plan_for([400, None, 400, 400], [0.5, 1, 0.5, 0.5])
    assert (plan.gains["a", 1], "keep 50 % of their light" in plan.warnings[0]) == (0.5, True)


def reds(*luminances):
    dies = [it and {"x": 0.69, "y": 0.3, "luminance": it, "celsius": 25} for it in luminances]
    return present(len(dies), "r", dies=dies, led="trim")


@pytest.mark.parametrize(
    ("readings", "has_colors", "expected"),
    [
        ([900, 820, 800, None], False, [900, 820, 800]),
        ([450, 550, 400, None], True, [900, 1100, 800]),
        ([None, 1200, None, None], True, [None, 1200]),
        ([450, 500, 400, 475], True, [450, 500, 400, 475]),
    ],
    ids=["no colours", "another unit", "one new die", "all dies"],
)
def test_readings_that_join_stored_dies_are_brought_to_their_unit(readings, has_colors, expected):
    colors = dict.fromkeys(by_channel(readings), Color(0.7, 0.3)) if has_colors else {}
    plan = from_measurements(by_channel(readings), colors, reds(900, 1000, 800, 950), refine=False)
    assert {it: die["luminance"] for it, die in plan.dies.items()} == approx(by_channel(expected))


def test_gains_alone_for_measured_dies_are_a_warning():
    [warning] = from_gains(by_channel([1, 1, 1]), {("a", 3): Color(0.7, 0.3, 900)}, reds(900, None, 900)).warnings
    assert warning.startswith("a:1 keep")


PIXEL = [(450, Color(0.69, 0.3)), (1000, Color(0.17, 0.71)), (150, Color(0.15, 0.03))]


def measured_again(readings, colored):
    """Each reading is a share of what is stored, and `colored` has the primaries that come with x and y."""
    dies = [{"x": it.x, "y": it.y, "luminance": luminance, "celsius": 25} for luminance, it in PIXEL * 4]
    luminances = by_channel([share and share * die["luminance"] for share, die in zip(readings, dies, strict=True)])
    colors = {it: PIXEL[(it[1] - 1) % 3][1] for it in luminances if "rgb"[(it[1] - 1) % 3] in colored}
    plan = from_measurements(luminances, colors, present(12, "rgb", dies=dies, led="trim"), refine=False)
    return [plan.dies.get(it, die)["luminance"] / die["luminance"] for it, die in by_channel(dies).items()], plan


@pytest.mark.parametrize(
    ("readings", "colored", "expected"),
    [
        ([0.5] * 9 + [None, 0.5, 0.5], "rgb", [1] * 12),
        ([0.5] * 12, "r", [1] * 12),
        ([0.4, 0.5, 0.5] * 3 + [None, 0.5, 0.5], "rgb", [0.8, 1, 1] * 3 + [1] * 3),
        ([0.4, 0.5, 0.25] * 4, "", [1] * 12),
        ([0.4, 0.5, 0.5] * 4, "rgb", [0.4, 0.5, 0.5] * 4),
        ([0.9, None, None] * 4, "r", [0.9, 1, 1] * 4),
    ],
    ids=["a die left out", "colours for red only", "red has aged", "no colours", "all", "red alone"],
)
def test_the_primaries_of_one_file_stay_in_one_unit(readings, colored, expected):
    shares, plan = measured_again(readings, colored)
    assert (shares, plan.warnings) == (approx(expected), [])


@pytest.mark.parametrize("share", [0.5, 2])
def test_one_primary_that_is_far_from_what_was_stored_is_a_warning(share):
    [warning] = measured_again([share, None, None] * 4, "r")[1].warnings
    assert f"lamp read {100 * share:.0f} % of the stored" in warning
