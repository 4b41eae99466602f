"""Which readings are refused, and that a second look at an all-lit picture converges."""

import math

import pytest

from ledd.calibration.plan import from_gains, from_measurements
from ledd.calibration.readings import Color
from tests.calibration.units import by_channel, present

TRIM = [900, 2100, 380]


def named(plan):
    return sorted(number for _, number in plan.implausible)


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ([400, 391, 0.4, 407], [3]),
        ([400, 391, 1400, 407], [3]),
        ([400, 391, 400_000, 407], [3]),
        ([400, 391, 400 / 3.426, 407], [3]),
        ([400, 0.4], [2]),
        ([400, None, 0.4, None], [3]),
        ([0.4, 0.3, 400, 0.5], [1, 2, 4]),
        ([400] * 4 + [12] * 4, [5, 6, 7, 8]),
        ([200, 300, 200, 300, 400, 300, 160, 300, 200], []),
        ([0.4, 0.39, 0.2], []),
        ([0.4], []),
    ],
)
def test_a_reading_far_from_the_rest(readings, expected):
    assert named(from_measurements(by_channel(readings), {}, present(len(readings)), refine=False)) == expected


def test_each_primary_is_judged_by_itself():
    readings = by_channel([90, 30_000, 3, 100, 31_000, 0.3, 95, 29_000, 3.1])
    assert named(from_measurements(readings, {}, present(9, "rgb", led="trim"), refine=False)) == [6]


def test_refine_judges_the_readings_without_their_gains():
    unit = present(4, gains=[0.2, 1, 1, 1])
    assert named(from_measurements(by_channel([80, 400, 400, 400]), {}, unit, refine=True)) == []
    assert named(from_measurements(by_channel([400, 400, 400, 400]), {}, unit, refine=True)) == [1]


def measure_dies(readings, stored=()):
    unit = present(6, "rgb", led="trim", dies=[{"luminance": it} for it in stored])
    luminances = by_channel(readings)
    return from_measurements(luminances, dict.fromkeys(luminances, Color(0.3, 0.3)), unit, refine=False)


@pytest.mark.parametrize("slip", [0.001, 0.1, 10, 1000])
@pytest.mark.parametrize("primary", range(3))
def test_one_primary_of_a_true_colour_light_in_another_unit(primary, slip):
    pixel = [it * (slip if at == primary else 1) for at, it in enumerate(TRIM)]
    assert named(measure_dies(pixel * 2)) == [primary + 1, primary + 4]


def test_new_dies_are_held_against_the_stored_ones():
    assert named(measure_dies(TRIM * 2)) == named(measure_dies([880], stored=TRIM * 2)) == []
    assert named(measure_dies([0.88], stored=TRIM * 2)) == [1]
    assert named(measure_dies([0.9, None, None, 0.9], stored=TRIM * 2)) == [1, 4]
    assert named(measure_dies([880], stored=[*TRIM, 900, 21, 380])) == []


def test_a_tiny_gain_is_refused_where_it_dims_other_pixels():
    measured = present(6, "rgb", led="trim", dies=[{"luminance": it} for it in TRIM * 2])
    assert named(from_gains(by_channel([0.01, 0.5, 0]), {}, measured)) == [1]
    assert named(from_gains(by_channel([0.01]), {}, present(6, "rgb", led="trim"))) == []
    assert named(from_gains(by_channel([0.01, 1, 1, 0.01]), {}, present(6, "rgb", led="trim"))) == [1, 4]
    plain = from_gains(by_channel([0.01, 0.01, 1]), {}, present(3))
    assert (named(plain), plain.warnings) == ([], ["the gains leave lamp about 1 % of its light"])


def test_refining_an_all_lit_picture_converges_although_the_zones_spill():
    """The figures are those of docs/calibration.md."""
    places = [(column, row) for row in range(6) for column in range(8)]
    strengths = [1 + 0.15 * math.sin(7 * at * at) for at in range(len(places))]
    # An inner zone gets about half of its light from the others.
    spill = [[math.exp(-1.85 * math.dist(here, there) ** 2) for there in places] for here in places]
    assert 0.45 < 1 / sum(spill[19]) < 0.6
    gains, uniformities = [1] * len(places), []
    for round_ in range(6):
        picture = [sum(map(math.prod, zip(row, strengths, gains, strict=True))) for row in spill]
        plan = from_measurements(by_channel(picture), {}, present(len(places), gains=gains), refine=round_ > 0)
        assert not plan.implausible
        gains = [*plan.gains.values()]
        uniformities.append(round(plan.lights[0].uniformity_before))
    assert uniformities == [65, 88, 95, 97, 98, 99]
