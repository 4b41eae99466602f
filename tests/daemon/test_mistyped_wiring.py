"""A board file with a wrong address, bus or PWM output, and the edit that mends it."""

import errno

import anyio
import pytest
import structlog
from pytest import approx

from ledd.ports import InUseError
from ledd.varlink.wire import VarlinkError
from tests.first_light.boots import BOOT, boot_to_first_light, first_run
from tests.support.boards import bus, light, mp3372, mpq3364, mpq3387l, pwm, single, sink, supply
from tests.support.currents import peak_ma

LIMITED = single(sink, light_more="initial = 80") + supply(["x"], 700)
DIMMED = single(mpq3364, light_more="initial = 50")


@pytest.mark.parametrize("how", ["reload", "kill", "stop"])
@pytest.mark.parametrize(
    ("right", "slip"),
    [
        (LIMITED, ("0x30", "0x35")),
        (LIMITED, ("i2c-1", "i2c-7")),
        (DIMMED, ("0x3A", "0x39")),
        (DIMMED, ("pwmchip0", "pwmchip7")),
        (single(mpq3387l, light_more="initial = 50"), ("pwmchip0", "pwmchip7")),
    ],
    ids=["address", "bus", "address under PWM", "PWM beside a bus", "PWM alone"],
)
async def test_mending_a_slip_brings_the_light_back_with_no_notice(bench, right, slip, how):
    await bench.start(right)
    before = bench.chip().light
    for toml in (right.replace(*slip), right):
        await bench.restart(how, toml)
        await anyio.sleep(1)
    assert (bench.chip().light, await bench.notices()) == (before, "")


@pytest.mark.parametrize("has_first_light", [False, True])
@pytest.mark.parametrize(("part", "slip"), [(sink, ("0x30", "0x35")), (mpq3364, ("0x3A", "0x39"))])
async def test_an_address_at_which_nothing_ever_answered_is_forgotten(bench, part, slip, has_first_light):
    right = single(part, light_more="initial = 50\n" + BOOT)
    bench.build(right)
    await first_run(bench, right.replace(*slip))
    if has_first_light:
        await boot_to_first_light(bench, cut_power=False)
        await bench.start()
    await bench.restart("reload", right)
    await anyio.sleep(2)
    assert (bench.chip().light[0], await bench.notices()) == (approx(0.5, abs=0.001), "")


async def test_a_chip_that_comes_back_at_a_wrong_address_is_not_taken_for_lit_there(bench):
    await bench.start(LIMITED)
    for toml in (bus() + sink("y", 0x31) + light("y"), LIMITED.replace("0x30", "0x35"), LIMITED):
        await bench.restart("reload", toml)
    assert (bench.chip().light[0], await bench.notices()) == (0.8, "")


@pytest.mark.parametrize("detour", ["removed", "respelled", "removed and respelled"])
async def test_a_lit_chip_that_is_out_of_reach_still_counts_on_its_supply_after_a_detour(bench, detour):
    rest = bus() + sink("a") + light("a")
    both = rest + bus("other", number=2) + sink("b", on="other") + light("b") + supply(["a", "b"], 800)
    await bench.start(both)
    await bench.hold("b", 75)
    await anyio.sleep(0.5)
    bench.bus(2).fail_every = 1
    bench.sim._buses["adapter"] = bench.bus(2)
    await bench.kill()
    await bench.start(rest + supply(["a"], 800) if "removed" in detour else both)
    await bench.restart("reload", both if detour == "removed" else both.replace("/dev/i2c-2", "adapter"))
    await bench.set("a", 100, wait=False)
    await anyio.sleep(1)
    assert (bench.chip("b").light[0], peak_ma(bench, {"a": 50, "b": 50}) <= 800.5) == (approx(0.75, abs=0.001), True)


@pytest.mark.parametrize("how", ["reload", "kill"])
@pytest.mark.parametrize(
    ("before", "after"),
    [(mpq3364("x"), mpq3364("x").replace("channel = 0", "channel = 1")), (mp3372("x", pwm()), mp3372("x"))],
    ids=["another output", "no output"],
)
async def test_a_pwm_output_that_a_chip_no_longer_has_is_stopped(bench, before, after, how):
    bench.build(bus() + before + light("x", more="initial = 50") + mpq3387l("spare"))
    await bench.start(bus() + before + light("x", more="initial = 50"))
    assert bench.pwm(0).read().duty_ns > 0
    bench.sim.i2c("/sys/class/pwm/pwmchip0").claim = lambda _: pytest.fail("the PWM chip was opened as an I2C bus")
    with structlog.testing.capture_logs() as logs:
        await bench.restart(how, bus() + after + light("x", more="initial = 50"))
    assert [it["channel"] for it in logs if "stopped a PWM output" in it["event"]] == [0]
    assert (bench.pwm(0).read().duty_ns, await bench.notices()) == (0, "")


async def test_two_chips_that_swap_their_pwm_outputs_stay_lit(bench):
    def board(first, second):
        chips = mpq3364("x").replace(pwm(0), pwm(first)) + mpq3364("y").replace(pwm(0), pwm(second)).replace("3A", "39")
        return bus() + chips + light("all", "x", "y", more="initial = 50")

    await bench.start(board(0, 1))
    since = bench.now + 1e-6
    await bench.restart("reload", board(1, 0))
    assert (bench.changes(since), await bench.notices()) == ([], "")


@pytest.mark.parametrize("darkened_by", ["sleep", "stop"])
async def test_a_chip_that_was_switched_off_and_has_no_power_is_removed_with_no_notice(bench, darkened_by):
    shared = 'enable = { line = "EN" }\n'
    rest = 'engine.on_stop = "off"\n' + bus() + sink("a", more=shared) + light("a", more="initial = 40")
    removed = sink("b", 0x31, shared) + light("b", "b:16", more="critical = true")
    await bench.start(rest + removed + supply(["a", "b"], 800))
    if darkened_by == "sleep":
        await bench.call("Hardware.Sleep")
    await bench.restart("reload" if darkened_by == "sleep" else "stop", rest + supply(["a"], 800))
    await bench.call("Hardware.Wake")
    assert (bench.chip("a").light[0], await bench.notices()) == (0.4, "")


@pytest.mark.parametrize("has_answered", [False, True])
async def test_a_removed_chip_whose_bus_is_missing_is_darkened_by_its_pwm_signal(bench, has_answered):
    bench.build(DIMMED)
    await bench.start()
    bench.bus().present = False
    if not has_answered:
        await bench.kill()
        (bench.folder / "ledd.sock.journal").unlink()
        await bench.start()
    assert bench.chip().light[0] > 0
    await bench.restart("reload", bus("other", number=2) + sink("y", on="other") + light("y"))
    assert (bench.chip().light[0], await bench.notices()) == (0, "")


async def test_a_chip_that_keeps_its_pwm_signal_and_loses_its_bus_is_the_same_chip(bench):
    await bench.start(DIMMED)
    await bench.restart("reload", DIMMED.replace('bus = "main"\naddress = 0x3A\n', ""))
    assert (bench.chip().light[0], await bench.notices()) == (approx(0.5, abs=0.001), "")


async def test_a_chip_that_fell_silent_during_its_first_light_may_be_lit(bench):
    def fail_once_lit():
        bench.bus().before_transfer = lambda: setattr(bench.bus(), "fail_every", any(bench.chip().light))

    await first_run(bench, single(sink, light_more=BOOT))
    await boot_to_first_light(bench, before=fail_once_lit)
    await bench.start()
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")


@pytest.mark.parametrize("part", [sink, mpq3364])
async def test_a_slip_onto_another_daemons_chip_or_output_changes_no_led(bench, part):
    def claim(address=0x35):
        if address == 0x35:
            raise InUseError(errno.EBUSY, "another ledd is using it")

    right = single(part, light_more="initial = 50")
    await bench.start(right)
    bench.bus().claim = bench.pwm(1).claim = claim
    since = bench.now + 1e-6
    with pytest.raises(VarlinkError, match="another ledd"):
        await bench.restart("reload", right.replace("0x30", "0x35").replace("channel = 0", "channel = 1"))
    await anyio.sleep(1)
    assert (bench.changes(since), await bench.notices()) == ([], "")


async def test_an_output_that_is_back_in_use_is_no_notice_though_its_neighbour_hangs(bench):
    await bench.start(DIMMED.replace("channel = 0", "channel = 2"))
    bench.pwm(2).read = lambda: bench.clock.sleep(1) or bench.pwm(0).read()
    for toml in (DIMMED, DIMMED.replace("pwmchip0", "pwmchip7"), DIMMED):
        await bench.restart("reload", toml)
    notices = await bench.notices()
    assert ("channel 2" in notices, "channel 0" in notices) == (True, False)
