"""What a PWM generator does to the chip's pin, from any state and on any controller."""

import dataclasses
import errno

import pytest
from pytest import approx

from ledd.chips.pwm_generator import PwmGenerator
from ledd.ports import PwmState
from ledd.sim import SimulatedBoard
from tests.chips.workbench import SteppedClock

PERIOD_NS = 100_000
both_boards = pytest.mark.parametrize("inverted", [False, True])


class Controller:
    """A code is a nanosecond. `refuses` takes the state of a running output, and `shares` is what the pin has seen."""

    def __init__(self, found=None, *, inverted=False, refuses=lambda state: False, **quirks):
        self.pwm, self.refuses, self.shares = SimulatedBoard(SteppedClock()).pwm("chip", 0), refuses, []
        vars(self.pwm).update(quirks, board_inverts=inverted, state=found or self.pwm.state)
        self.pwm.connect(self.shares.append)
        self.generator = PwmGenerator(self, period_ns=PERIOD_NS, full=PERIOD_NS, inverted=inverted)

    def read(self):
        return self.pwm.read()

    def write(self, field, value):
        new = dataclasses.replace(self.pwm.state, **{field: value})
        if new.enabled and self.refuses(new):
            raise OSError(errno.ERANGE, "out of range")
        self.pwm.write(field, value)

    def show(self, *codes):
        for code in codes:
            self.generator.show(code)
        return self.shares[-1]


def adopted(*arguments, **options):
    controller = Controller(*arguments, **options)
    controller.generator.adopt()
    return controller


def running(period_ns, duty_ns):
    return PwmState(period_ns, duty_ns, enabled=True, inverted=False)


@both_boards
@pytest.mark.parametrize("quirks", [{}, {"can_invert": False}, {"shortest_duty_ns": 1}, {"shortest_idle_ns": 100}])
@pytest.mark.parametrize("period_ns", [0, PERIOD_NS // 2, 2 * PERIOD_NS])
def test_an_output_that_is_not_running_starts_dark_whatever_duty_was_left_in_it(inverted, quirks, period_ns):
    found = PwmState(period_ns, period_ns * 3 // 4, enabled=False, inverted=False)
    controller = Controller(found, inverted=inverted, **quirks)
    assert (controller.generator.adopt(), controller.shares[-1]) == (0, 0)
    assert set(controller.shares) <= {controller.shares[0], 0}
    assert (controller.show(30_000), controller.show(0)) == (approx(0.3), 0)


@both_boards
def test_off_is_a_running_output_since_a_disabled_ones_level_is_not_promised(inverted):
    controller = adopted(PwmState(PERIOD_NS, 70_000, enabled=False, inverted=inverted), inverted=inverted)
    assert (controller.shares[-1], controller.read().enabled) == (0, True)
    assert (controller.show(30_000, 0), controller.read().enabled) == (0, True)


def test_a_disabled_output_that_was_left_inversed_is_neither_lit_nor_taken_for_lit():
    controller = Controller(PwmState(PERIOD_NS, 0, enabled=False, inverted=True))
    assert (controller.generator.adopt(), max(controller.shares)) == (0, 0)


def test_an_output_that_claims_to_run_with_no_period_starts_dark():
    def write(field, value):
        """Like a kernel that lets any output be disabled."""
        if (field, value) == ("enabled", False):
            controller.pwm.state = dataclasses.replace(controller.pwm.state, enabled=False)
        else:
            controller.pwm.write(field, value)

    controller = Controller(shortest_duty_ns=1)
    controller.pwm.state, controller.write = running(0, 0), write
    assert (controller.generator.adopt(), controller.show(30_000)) == (0, approx(0.3))


@both_boards
def test_a_running_output_is_taken_for_the_light_that_it_gives(inverted):
    controller = Controller(running(PERIOD_NS, 25_000), inverted=inverted)
    assert [controller.generator.adopt() / PERIOD_NS] == controller.shares


def test_a_period_of_a_few_nanoseconds_is_changed_too():
    controller = adopted(running(60, 30), inverted=True)
    assert (controller.read().period_ns, controller.shares[-1]) == (PERIOD_NS, 0.5)


@pytest.mark.parametrize("period_ns", [PERIOD_NS // 10, 2 * PERIOD_NS])
def test_the_dimmest_light_keeps_its_share_where_a_tick_changes_with_the_period(period_ns):
    found = running(period_ns, period_ns // 100)
    controller = adopted(found, refuses=lambda state: state.duty_ns < state.period_ns // 100)
    assert (controller.read().period_ns, controller.shares[-1]) == (PERIOD_NS, 0.01)
    assert max(controller.shares) < 0.021  # halving the period doubles a pulse that cannot be shortened first


def test_full_light_has_no_gap():
    assert adopted().show(PERIOD_NS) == 1


def test_off_is_dark_behind_an_inverter_even_though_short_pulses_have_been_refused():
    controller = adopted(inverted=True, can_invert=False, refuses=lambda state: 0 < PERIOD_NS - state.duty_ns < 500)
    assert (controller.show(1), controller.show(0)) == (approx(0.005, rel=0.04), 0)


def test_dimming_from_the_shortest_pulse_never_gives_a_longer_one():
    controller = adopted(running(PERIOD_NS, 1000), shortest_duty_ns=1000)
    assert controller.show(500) == 0.01


def test_a_refused_pulse_is_replaced_only_by_a_longer_one():
    assert adopted(refuses=lambda state: 1000 < state.duty_ns < 2000).show(1500) == approx(0.02, rel=0.04)


def test_the_shortest_pulse_is_sought_anew_at_each_start():
    controller = adopted(shortest_duty_ns=1000)
    controller.show(100)
    controller.pwm.shortest_duty_ns = 100
    controller.generator.adopt()
    assert controller.show(100) == 0.001


def test_a_pulse_is_lengthened_to_half_the_period_at_most():
    assert adopted(shortest_duty_ns=45_000).show(40_000) == approx(0.45, rel=0.04)
    controller = adopted(shortest_duty_ns=55_000)
    with pytest.raises(OSError, match="the simulated PWM controller refuses"):
        controller.show(40_000)
    assert max(controller.shares) == 0


def test_a_failure_is_not_taken_for_a_refusal():
    def fail_once(field, value):
        del controller.write
        raise OSError(errno.EIO, "no answer")

    controller = adopted()
    controller.write = fail_once
    with pytest.raises(OSError, match="no answer"):
        controller.show(30_000)


def test_an_inversed_output_that_is_running_keeps_its_light():
    assert adopted(PwmState(PERIOD_NS, 75_000, enabled=True, inverted=True)).shares == [approx(0.25)]


def test_an_output_with_no_period_is_disabled_before_its_polarity_changes():
    controller, states = Controller(), []
    controller.pwm.connect(lambda _: states.append(controller.pwm.state))
    controller.pwm.state = PwmState(0, 0, enabled=True, inverted=True)
    states.clear()
    controller.generator.adopt()
    assert not next(state for state in states if not state.inverted).enabled  # older kernels refuse that
