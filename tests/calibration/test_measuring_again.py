"""A measurement of a light that has a calibration already."""

import pytest
from pytest import approx

from ledd.calibration.plan import from_measurements
from tests.calibration.units import by_channel, present

EVENED = [0.75, 1, 0.8, 0.6]  # for 400, 300, 375 and 500


def plan_for(readings, gains=EVENED, *, refine=False):
    return from_measurements(by_channel(readings), {}, present(len(gains), gains=gains), refine=refine)


@pytest.mark.parametrize("left_out", range(4))
@pytest.mark.parametrize(("readings", "refine"), [([400, 300, 375, 500], False), ([30, 30, 30, 30], True)])
def test_an_even_light_stays_even_whichever_channel_is_left_out(readings, refine, left_out):
    plan = plan_for([None if at == left_out else it for at, it in enumerate(readings)], refine=refine)
    assert by_channel(EVENED) | plan.gains == approx(by_channel(EVENED))
    assert ["stay 20 % lower" in it for it in plan.warnings] == [True] * (EVENED[left_out] == 1)


def test_a_replaced_led_is_matched_to_two_sound_ones():
    assert plan_for([400, None, 600, 500]).gains == approx(by_channel([0.75, None, 0.5, 0.6]))


def test_a_replaced_led_that_is_too_dim_for_the_rest_is_a_warning():
    plan = plan_for([400, None, 240, 500])
    assert plan.gains == approx(by_channel([0.6, None, 1, 0.48]))
    assert "the measured channels of lamp end 20 % dimmer than those left out" in plan.warnings[0]


def test_one_channel_alone_keeps_its_gain():
    plan = plan_for([None, None, 390, None])
    assert (plan.gains, "a:3 has no other reading" in plan.warnings[0]) == ({("a", 3): approx(0.8)}, True)
    assert plan_for([390], [1]).warnings == []


@pytest.mark.parametrize(
    ("readings", "gains", "expected"),
    [
        ([400, 400, 400, 400], [0.7, 0.8, 0.7, 0.6], [1] * 4),
        ([400, 400, 400, None], [0.75, 1, 0.8, 1], [1] * 3),
        ([400, 400, 400, None], [0.001, 0.001, 0.001, 1], [1] * 3),
    ],
    ids=["all", "all but one that never had a gain", "all but a dead one that was forced"],
)
def test_a_file_that_covers_the_earlier_calibration_replaces_it(readings, gains, expected):
    plan = plan_for(readings, gains)
    assert (plan.gains, plan.warnings) == (by_channel(expected), [])
