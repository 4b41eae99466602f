"""An MPQ3387L on R-Car's PWM driver, which refuses a duty under one tick and inversed polarity."""

import time

from daemon import assert_no_chip_had_trouble, board, set_level, start_afresh
from rcar_pwm import PERIOD_TICKS, Output, RcarPwm, running_at
from shell import run
from tracing import traced

OFF = Output(enabled=False, high_ticks=0)
AUDIT_S = 3  # the daemon has read the output back by then


def start_on(number, setting=""):
    pwm = RcarPwm(number)
    start_afresh(board("rcar").replace('pwm-rcar.0"', f'pwm-rcar.{number}"{setting}'))
    return pwm


def output_at(pwm, brightness):
    set_level("mirror", brightness)
    return pwm.output()


def outputs_applied(events):
    """The duty of each accepted apply, or None where the output is disabled."""
    return {event["duty_cycle"] if event["enabled"] else None for event in events if event["err"] == 0}


def assert_a_restart_changes_nothing(pwm, brightness):
    before = output_at(pwm, brightness)
    duty = int(pwm.read("duty_cycle")) if before.enabled else None
    with traced("pwm/pwm_apply") as events:
        run("systemctl restart ledd")
        time.sleep(AUDIT_S)
    assert outputs_applied(events) <= {duty}, f"at {brightness}, a duty of {duty} became {events}"
    assert pwm.output() == before


def the_rcar_driver_refuses_what_the_hardware_cannot_do(devices):
    pwm = RcarPwm(0)
    (pwm.chip / "export").write_text("0")

    def accepts(attribute, value):
        try:
            (pwm.chip / "pwm0" / attribute).write_text(str(value))
        except OSError:
            return False
        return True

    with traced("pwm/pwm_apply") as events:
        assert accepts("period", 5_000_000)
        assert not accepts("enable", 1)
        assert accepts("duty_cycle", 2_000_000)
        assert accepts("enable", 1)
        assert not any([accepts("duty_cycle", 0), accepts("duty_cycle", 7000), accepts("polarity", "inversed")])
        assert pwm.output() == running_at(40)
        assert accepts("enable", 0)
        assert accepts("duty_cycle", 0)
    assert (pwm.output(), outputs_applied(events)) == (OFF, {None, 2_000_000}), events
    (pwm.chip / "unexport").write_text("0")


def an_rcar_output_lights_and_goes_off_with_no_setting(devices):
    pwm = start_on(0)
    assert pwm.output() == OFF
    for brightness, wanted in [(40, running_at(40)), (0, OFF), (100, running_at(100)), (0, OFF)]:
        assert output_at(pwm, brightness) == wanted, (brightness, pwm.output())
        time.sleep(AUDIT_S)
    assert_no_chip_had_trouble()


def the_faintest_light_on_rcar_is_about_one_tick(devices):
    pwm = start_on(0)
    for before in (0, 40):
        set_level("mirror", before)
        assert output_at(pwm, 0.01) in [(True, 1), (True, 2)], (before, pwm.output())
        time.sleep(AUDIT_S)
    assert_no_chip_had_trouble()


def a_restart_changes_no_rcar_output(devices):
    pwm = start_on(0)
    for brightness in (40, 0.01, 0):
        assert_a_restart_changes_nothing(pwm, brightness)
    assert_no_chip_had_trouble()


def an_inverted_rcar_output_keeps_normal_polarity(devices):
    pwm = start_on(1, ", inverted = true")
    assert output_at(pwm, 25) == running_at(75), pwm.output()
    assert (pwm.read("polarity"), pwm.read("duty_cycle")) == ("normal", "3750000")
    assert output_at(pwm, 100).high_ticks <= 2, pwm.output()
    assert output_at(pwm, 0) == (True, PERIOD_TICKS), pwm.output()
    assert pwm.read("duty_cycle") == "5000000"
    assert_a_restart_changes_nothing(pwm, 0)
    assert_no_chip_had_trouble()


def steps_make_every_duty_a_whole_step(devices):
    pwm = start_on(2, ", steps = 100")
    for brightness, steps in [(33.3, 33), (0.01, 1), (100, 100)]:
        assert output_at(pwm, brightness) == running_at(steps), (brightness, pwm.output())
    assert output_at(pwm, 0) == OFF
    assert_no_chip_had_trouble()


CHECKS = [
    the_rcar_driver_refuses_what_the_hardware_cannot_do,
    an_rcar_output_lights_and_goes_off_with_no_setting,
    the_faintest_light_on_rcar_is_about_one_tick,
    a_restart_changes_no_rcar_output,
    an_inverted_rcar_output_keeps_normal_polarity,
    steps_make_every_duty_a_whole_step,
]
