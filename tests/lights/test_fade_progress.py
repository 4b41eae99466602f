"""A fade as a function of time, and the tickets that wait for one."""

import pytest
from pytest import approx

from ledd.lights.fade import Fade, Timing
from ledd.lights.look import mixed
from ledd.lights.state import Ticket


def test_a_fade_moves_evenly_and_stays_exactly_on_its_target():
    fade = Fade(70, 0.1, start=10, end=14)
    assert [fade.at(now) for now in (9, 11, 13)] == approx([70, 52.525, 17.575])
    assert [(fade.at(now), fade.progress(now)) for now in (14, 99)] == [(0.1, 1), (0.1, 1)]


def test_a_bent_fade_follows_the_rest_of_its_easing():
    bent = Fade(0, 100, start=10, end=14, easing="ease_in").bent(12, 20, 80)
    assert [bent.at(now) for now in (12, 13, 14)] == approx([20, 45, 80])


def test_a_fade_that_is_bent_in_its_last_instant_is_on_its_target():
    now = 11 - 1e-9
    assert Fade(0, 100, start=10, end=11, easing="ease_out").bent(now, 20, 80).at(now) == 80


@pytest.mark.parametrize(("duration_s", "end"), [(1, 12), (9, 14)])
def test_a_request_for_the_same_goal_brings_the_end_forward_but_never_back(duration_s, end):
    assert Fade(0, 100, start=10, end=14).interrupted(Timing(11, duration_s), 25, 100, same_goal=True).end == end


@pytest.mark.parametrize(("now", "halfway"), [(13, 50), (15, 25)])
def test_only_a_fade_that_interrupts_another_skips_its_slow_start(now, halfway):
    fade = Fade(100, 0, start=10, end=14).interrupted(Timing(now, 2, "ease_in"), 0, 100, same_goal=False)
    assert fade.at(now + 1) == approx(halfway)


@pytest.mark.parametrize(
    ("now", "same_goal", "expected"),
    [(11, True, (12, False)), (11, False, (14, True)), (15, True, (14, False)), (15, False, (14, False))],
)
def test_a_request_moves_or_supersedes_only_a_wait_that_is_still_running(now, same_goal, expected):
    first = Ticket(14)
    second = first.passed_on(now, now + 1, same_goal=same_goal)
    assert ((first.end, first.superseded), second) == (expected, Ticket(now + 1))


def test_each_end_of_a_mix_is_that_picture_itself_so_that_a_raw_frame_stays_raw():
    old, new = [1.0, 0.0], [0.0, 1.0]
    assert (mixed(old, new, 0) is old, mixed(old, new, 0.25), mixed(old, new, 1) is new) == (True, [0.75, 0.25], True)
