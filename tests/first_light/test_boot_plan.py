"""Which chips a first light touches, what it gives them, and what the daemon learns from it."""

import errno

import anyio
import pytest
from pytest import approx

from ledd.first_light import cache
from ledd.store.file import StoredFile
from ledd.varlink.wire import VarlinkError
from tests.first_light.boots import BOOT, boot_to_first_light, first_run, inputs
from tests.support.boards import TWO_BUSES, bus, light, mp3372, pins, rgb, single, sink, supply
from tests.support.currents import peak_ma

SHARED = supply(["x", "b"], 400)


async def test_the_cache_is_there_right_after_the_start(bench):
    await first_run(bench, single(sink, light_more=BOOT))
    await anyio.sleep(4)
    (bench.state_dir / cache.FILE_NAME).unlink()
    await bench.restart("stop")
    await anyio.sleep(0.01)
    assert cache.read(inputs(bench))


async def test_the_cache_keeps_its_gains_while_they_cannot_be_read(bench, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    await first_run(bench, single(sink, light_more=BOOT))
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": 1, "gain": 0.5}])
    await bench.stop()
    monkeypatch.setattr(StoredFile, "_read", fail)
    await bench.restart("reboot")
    await boot_to_first_light(bench)
    assert bench.chip().light[:2] == approx([0.125, 0.25], abs=0.001)


async def test_a_dim_colour_comes_up_in_its_hue(bench):
    await first_run(bench, rgb('boot_brightness = 0.02\ninitial_color = "#ff2010"'))
    await boot_to_first_light(bench)
    assert [level > 0 for level in bench.chip().light[:3]] == [True, False, False]


async def test_the_other_chips_of_a_cascade_are_set_up_dark(bench):
    enable = 'enable = { line = "EN" }'
    chips = bus() + mp3372("x", enable) + mp3372("y", enable).replace("0x28", "0x29")
    await first_run(bench, chips + light("x", more=BOOT) + light("y"))
    await boot_to_first_light(bench)
    await anyio.sleep(2)
    assert (max(bench.chip().light), max(bench.levels("y"), default=0)) == (approx(0.25, abs=0.002), 0)
    assert {each.address for each in bench.writes(0)} == {0x28, 0x29}


async def test_a_neighbour_that_does_not_answer_is_darkened_by_its_own_enable_line(bench):
    chips = bus() + bus("other", number=2) + sink("x", more=pins("x")) + sink("b", more=pins("b"), on="other")
    await first_run(bench, chips + light("x", more=BOOT) + light("b", more="initial = 100") + SHARED)
    await boot_to_first_light(bench, cut_power=False, before=lambda: setattr(bench.bus(2), "fail_every", 1))
    assert (bench.chip().light[0], max(bench.chip("b").light)) == (approx(0.25, abs=0.001), 0)


async def test_a_neighbour_that_is_off_does_not_glow_at_the_takeover(bench):
    await first_run(bench, TWO_BUSES + light("x", more=BOOT) + light("b") + SHARED)
    await boot_to_first_light(bench)
    await bench.start()
    await anyio.sleep(0.6)
    assert max(bench.levels("b"), default=0) == 0


async def test_a_critical_light_on_a_darkened_chip_is_not_faded_in(bench):
    lights = light("x", more=BOOT) + light("warning", "b:1", more="critical = true\ninitial = 100") + light("b", "b:2")
    await first_run(bench, TWO_BUSES + lights + SHARED)
    await boot_to_first_light(bench)
    await bench.start()
    assert bench.chip("b").light[0] == 1


async def test_a_light_on_another_supply_is_left_alone_at_a_warm_boot(bench):
    other = sink("c", 0x31) + light("c", more="initial = 20") + supply(["c"], 400).replace(".v]", ".w]")
    await first_run(bench, TWO_BUSES + light("x", more=BOOT) + light("b") + SHARED + other)
    since = bench.now + 1e-6
    await boot_to_first_light(bench, cut_power=False)
    await bench.start()
    await anyio.sleep(0.1)
    assert bench.levels("c", since=since) == []


async def test_a_supply_limits_only_its_own_first_lights_and_counts_only_its_own_chips(bench):
    lights = light("x", "x", "b:1-15", more=BOOT) + light("free", "b:16", more=BOOT)
    await first_run(bench, TWO_BUSES + lights + supply(["x"], 80))
    await boot_to_first_light(bench)
    assert 79.5 < peak_ma(bench, {"x": 50}) <= 80
    assert bench.chip("b").light[15] == approx(0.25, abs=0.001)


async def test_a_first_light_gets_nothing_of_what_is_set_aside_for_a_critical_one(bench):
    lights = light("warning", "x:1", more="critical = true\nboot_brightness = 100") + light("x", "x:2", more=BOOT)
    await first_run(bench, bus() + sink("x") + lights + supply(["x"], 50.5))
    await boot_to_first_light(bench)
    assert 50 < peak_ma(bench, {"x": 50}) <= 50.5


async def test_the_takeover_fades_from_what_the_supply_has_allowed(bench):
    await first_run(bench, single(sink, light_more=BOOT) + supply(["x"], 80))
    await boot_to_first_light(bench)
    await bench.start()
    await anyio.sleep(0.25)
    assert bench.chip().light[0] == approx(0.05, abs=0.01)


async def test_a_first_light_that_was_held_up_writes_nothing_after_the_takeover(bench):
    def hold_up_once():
        bench.bus().before_transfer = None
        bench.clock.sleep(1)

    await first_run(bench, single(sink, light_more=BOOT))
    await boot_to_first_light(bench, before=lambda: setattr(bench.bus(), "before_transfer", hold_up_once))
    await bench.start()
    await bench.set("x", 5)
    await anyio.sleep(0.6)
    since = bench.now
    await anyio.sleep(0.5)
    assert (bench.changes(since), bench.chip().light[0]) == ([], approx(0.05, abs=0.001))


@pytest.mark.parametrize("restart", [False, True])
async def test_a_sleep_does_not_take_a_first_light_that_is_out_of_reach_for_dark(bench, restart):
    await first_run(bench, single(sink, light_more=BOOT))
    await boot_to_first_light(bench)
    bench.bus().fail_every = 1
    await bench.start()
    if restart:
        bench.boot = bench.boot._replace(first_light=None)
        await bench.restart("kill")
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")


async def test_a_neighbour_that_was_only_darkened_does_not_disturb_a_sleep(bench):
    await first_run(bench, TWO_BUSES + light("x", more=BOOT) + light("b") + SHARED)
    await boot_to_first_light(bench)
    bench.bus(2).fail_every = 1
    await bench.start()
    await bench.call("Hardware.Sleep")
    assert max(bench.chip().light) == 0


async def test_the_daemon_takes_over_a_chip_that_was_renamed_during_the_first_light(bench):
    def overheat_for_a_moment():
        bench.chip().inject("over_temperature")
        bench.chip().remove("over_temperature")

    await first_run(bench, single(mp3372, light_more=BOOT))
    await boot_to_first_light(bench, cut_power=False, before=overheat_for_a_moment)
    await bench.start(bus() + mp3372("z") + light("x", "z", more="initial = 60"))
    await anyio.sleep(0.6)
    assert bench.chip().light[0] == approx(0.6, abs=0.002)
