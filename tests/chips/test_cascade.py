"""Boost drivers that share a PWM output, an enable line, or both."""

import itertools

import anyio
import pytest
from pytest import approx

from tests.chips.workbench import strapped
from tests.support.boards import bus, light, mp3372, mpq3364, mpq3387l, pwm


def pair(part, more=""):
    """Chips a and b on one enable line, as the light x."""
    a, b = (part(name, f'{more}enable.line = "EN"\nfault.line = "{name}_FF"') for name in "ab")
    return bus() + a + b.replace("0x28", "0x29").replace("0x3A", "0x39") + light("x", "a", "b")


ON_ONE_SIGNAL = {"mp3372": pair(mp3372, pwm()), "mpq3364": pair(mpq3364), "mpq3387l": pair(mpq3387l)}
PAIRS = ON_ONE_SIGNAL | {"mp3372 over I2C": pair(mp3372)}
every_pair = pytest.mark.parametrize("toml", PAIRS.values(), ids=PAIRS)


def shown(bench):
    return [bench.chip(name).light[0] for name in "ab"]


@every_pair
async def test_they_start_fade_restart_and_sleep_together(bench, toml):
    await bench.start(toml)
    await bench.set("x", 60, fade_ms=300)
    await bench.restart("kill")
    await anyio.sleep(3)
    for name in "ab":
        assert all(dimmer < brighter for dimmer, brighter in itertools.pairwise(bench.levels(name)))
    await bench.call("Hardware.Sleep")
    assert shown(bench) == [0, 0]
    await bench.call("Hardware.Wake")
    assert shown(bench) == approx([0.6, 0.6], abs=1e-4)
    await anyio.sleep(3)
    assert await bench.history() == {}
    assert max(bench.chip(name).brightest_ever for name in "ab") <= 0.6 + 1e-9


@every_pair
async def test_re_arming_one_restarts_the_other_with_no_flash_and_no_fault_of_its_own(bench, toml):
    await bench.start("engine.fault_poll_ms = 5000\n" + toml)
    await bench.set("x", 30)
    kind = "all_open" if "mpq3387l" in toml else "over_current"
    bench.chip("b").inject(kind)
    await anyio.sleep(0.01)
    bench.chip("b").remove(kind)
    await bench.call("Hardware.ClearFaults", chip="b")
    assert shown(bench) == approx([0.3, 0.3], abs=1e-4)
    off, on = [time for time, event in bench.chip("a").events if event.startswith("enable")][-2:]
    assert 0.02 - 1e-9 <= on - off < 0.03
    await anyio.sleep(6)
    assert [chip for chip, *_ in await bench.history()] == ["b"]
    assert max(bench.chip(name).brightest_ever for name in "ab") <= 0.3 + 1e-9


@pytest.mark.parametrize("toml", ON_ONE_SIGNAL.values(), ids=ON_ONE_SIGNAL)
async def test_one_signal_shows_the_lower_of_two_levels_and_status_says_so(bench, toml):
    await bench.start(toml)
    await bench.set("x", 100)
    await bench.call("Lights.SetFrame", light="x", values=[80, 20], wait=True)
    assert shown(bench) == approx([0.2, 0.2])
    assert [(await bench.status(name))["output"] for name in "ab"] == [[20], [20]]


@every_pair
async def test_a_self_test_and_a_shown_channel_light_each_of_them(bench, toml):
    await bench.start(toml)
    assert [each["verdict"] for each in (await bench.call("Hardware.SelfTest"))["results"]] == ["pass", "pass"]
    await bench.call("Hardware.ShowChannel", chip="b", channel=1, percent=25, timeout_ms=100)
    assert shown(bench)[1] == approx(0.25, abs=1e-4)
    await anyio.sleep(0.2)
    assert shown(bench) == [0, 0]


@every_pair
async def test_an_enable_line_that_falls_by_itself_is_raised_for_both(bench, toml):
    await bench.start(toml)
    await bench.set("x", 30)
    bench.sim.enable_pin(bench.board.chips["a"].enable_line).set(False)
    await anyio.sleep(0.5)
    assert shown(bench) == approx([0.3, 0.3], abs=1e-4)
    assert max(bench.chip(name).brightest_ever for name in "ab") <= 0.3 + 1e-9


async def test_status_shows_a_signal_that_an_absent_partner_holds_down(bench):
    await bench.start(ON_ONE_SIGNAL["mp3372"])
    await bench.set("x", 30)
    bench.chip("b").unplug()
    await anyio.sleep(1)
    assert (shown(bench), (await bench.status("a"))["output"]) == ([0, 0], [0])


@pytest.mark.parametrize(("part", "more"), [(strapped, ""), (mp3372, pwm())])
async def test_a_chip_whose_enable_line_its_partner_has_raised_is_started_too_though_it_looks_right(bench, part, more):
    await bench.start("engine.fault_poll_ms = 500\n" + pair(part, more))
    await bench.set("x", 30)
    bench.chip("b").otp_defaults = bench.chip("b").registers
    bench.sim.enable_pin(bench.board.chips["a"].enable_line).set(False)
    await bench.call("Hardware.ClearFaults", chip="a")  # which polls a alone
    await anyio.sleep(1)
    assert shown(bench) == approx([0.3, 0.3], abs=1e-4)
    assert [(await bench.status(name))["resets"] for name in "ab"] == [1, 1]
