"""How the patterns of a light's holds go from step to step."""

import math

import anyio
from pytest import approx

from ledd.lights.hold import Hold, HoldStack, Owner
from ledd.lights.pattern import Pattern
from tests.support.boards import mpq3387l, single, sink

STAIRS = Pattern("stairs", [(100, 1000), (50, 1000), (0, 1000)])
WAVE = Pattern("wave", [(100, 2000), (0, 2000)], smooth=True)


def hold(pattern, priority=1, mode="replace"):
    """At full brightness, from the time 10."""
    return Hold(priority, ("x",), Owner(0, 0, None), priority, 100, None, pattern, epoch=10, mode=mode)


def stack(*holds):
    stack = HoldStack()
    stack.update(10, [*holds], set())
    return stack


def test_a_late_pattern_shows_every_step_and_leaves_out_only_whole_rounds():
    holds, shown = stack(hold(STAIRS)), []
    while holds.is_step_due(42.5):
        shown.append((holds.brightness(0, 42.5), holds.next_step(42.5)))
        holds.take_step(42.5)
        assert len(shown) < 5
    assert shown == [approx((100, 11)), approx((50, 42))]
    assert (holds.brightness(0, 42.5), holds.next_step(42.5)) == approx((0, 43))


def test_another_hold_does_not_make_a_late_pattern_miss_a_step():
    holds = stack(hold(STAIRS))
    holds.update(12.5, [hold(None, 2, "at_most")], set())
    assert holds.brightness(0, 12.5) == 100


def test_a_smooth_pattern_keeps_to_the_clock_above_one_that_waits():
    holds = stack(hold(STAIRS), hold(WAVE, 2, "at_most"))
    assert [holds.brightness(0, now) for now in (11, 12, 13)] == approx([50, 100, 50], abs=0.01)


def test_the_lower_of_two_patterns_keeps_to_the_clock():
    holds = stack(hold(STAIRS), hold(Pattern("slow", [(100, 9000), (0, 9000)]), 2, "at_most"))
    assert (holds.brightness(0, 11.5), holds.next_step(11.5)) == approx((50, 12))


def test_a_hold_with_no_pattern_has_no_steps():
    holds = stack(hold(None))
    assert (holds.is_step_due(99), holds.next_step(99)) == (False, math.inf)


async def test_a_pattern_starts_afresh_only_once_all_its_holds_have_ended(bench):
    await bench.start(single(sink))
    first = await bench.hold("x", 100, pattern="blink")
    await anyio.sleep(0.6)
    second = await bench.hold("x", 100, pattern="blink")
    await bench.call("Lights.Release", hold=first)
    third = await bench.hold("x", 100, pattern="blink")
    assert bench.levels() == [1, 0]
    for each in (second, third):
        await bench.call("Lights.Release", hold=each)
    await bench.hold("x", 100, pattern="blink")
    assert bench.levels() == [1, 0, 1]


async def test_a_wake_after_a_suspend_goes_straight_to_the_present_step(bench):
    steps = [[percent, 1000] for percent in range(100, 0, -1)]
    await bench.start(single(mpq3387l) + f"[patterns.stairs]\nsteps = {steps}\n")
    await bench.hold("x", 100, pattern="stairs")
    await bench.call("Hardware.Sleep")
    bench.clock.suspend(70.5)
    await bench.call("Hardware.Wake")
    assert bench.levels() == approx([1, 0, 0.3], abs=3e-4)
