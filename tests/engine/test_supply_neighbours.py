"""What the chips on a supply do while one of them is slow, unread or out of reach."""

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import SELDOM, TWO_BUSES, bus, light, single, sink, supply


def board(x=0, b=25):
    lights = light("x", more=f"initial = {x}") + light("b", more=f"initial = {b}")
    return TWO_BUSES + lights + supply(["x", "b"], 400)


async def move_the_load_to_x(bench):
    await bench.set("b", 0, wait=False)
    await bench.set("x", 50, wait=False)


async def test_on_a_supply_that_can_feed_everything_no_chip_waits_for_another(bench):
    half = "max_output_percent = 50\ninitial = 50"
    bench.build(TWO_BUSES + light("x", more=half) + light("b", more=half) + supply(["x", "b"], 800))
    bench.bus(2).stall_s = 1
    await bench.start()
    assert bench.chip().waveform() == [(approx(0, abs=0.02), approx(0.25, abs=0.001))]
    await bench.stop()


async def test_lights_that_ask_for_exactly_the_limit_are_not_limited(bench):
    await bench.start(single(sink, light_more="initial = 48") + supply(["x"], 384))
    assert not (await bench.call("Hardware.GetStatus"))["supplies"][0]["limiting"]


async def test_the_chip_whose_current_falls_is_written_first(bench):
    chips = bus() + sink("a") + sink("b", 0x31) + light("x", "a", "b", more="initial = 100")
    await bench.start(chips + supply(["a", "b"], 400))
    for a, b in [(10, 25), (20, 15)]:
        since = bench.now
        await bench.call("Lights.SetFrame", light="x", values=[a] * 16 + [b] * 16, wait=True)
    assert [each.address for each in bench.writes(since)] == [0x31, 0x30]


async def test_a_slow_chip_on_its_way_down_is_not_taken_for_stuck(bench):
    chips = bus() + bus("slow", 10_000, 2) + sink("x") + sink("c", 0x31) + sink("b", on="slow")
    await bench.start(SELDOM + chips + light("x") + light("b") + light("c") + supply(["x", "b", "c"], 400))
    for turn in range(10):
        await bench.set("b", [44, 4][turn % 2], wait=False)
        await bench.set("x", [4, 44][turn % 2], wait=False)
        await bench.set("c", turn % 2)
        await anyio.sleep(0.127)
    assert bench.levels("b") == approx([0.44, 0.04] * 5, abs=0.001)


async def test_a_slow_chip_that_keeps_falling_in_a_fade_is_not_taken_for_stuck(bench):
    await bench.start(SELDOM + board(x=4, b=44).replace('i2c-2"\nclock_hz = 400000', 'i2c-2"\nclock_hz = 10000'))
    await anyio.sleep(0.5)
    await bench.set("b", 4, fade_ms=400, wait=False)
    await bench.set("x", 44, fade_ms=400, wait=False)
    for _ in range(8):
        await anyio.sleep(0.05)
        assert not (await bench.call("Hardware.GetStatus"))["supplies"][0]["limiting"]


async def test_the_others_get_their_share_back_when_a_slow_write_ends_at_last(bench):
    await bench.start(SELDOM + board(b=0))
    await bench.set("b", 25, wait=False)
    await anyio.sleep(0.5)
    bench.bus(2).before_transfer = lambda: bench.clock.sleep(1)
    await move_the_load_to_x(bench)
    await anyio.sleep(1.2)
    assert bench.levels() == approx([0.25, 0.5], abs=0.001)


@pytest.mark.parametrize("trouble", ["hangs since the boot", "has gone offline"])
async def test_the_others_share_the_rest_at_once_if_a_chip_is_known_to_be_out_of_reach(bench, trouble):
    bench.build(board())
    bench.bus(2).stall_s = 5 * (trouble == "hangs since the boot")
    await bench.start()
    bench.bus(2).fail_every = 1
    await anyio.sleep(0.5)
    await move_the_load_to_x(bench)
    await anyio.sleep(0.01)
    assert bench.chip().light[0] == approx(0.25, abs=0.001)


async def test_after_a_restart_the_others_wait_no_longer_for_a_hung_chip_than_after_a_boot(bench):
    await bench.start(board())
    bench.bus(2).stall_s = 5
    await move_the_load_to_x(bench)
    await bench.kill()
    since = bench.now
    await bench.start()
    assert bench.chip().waveform() == [(approx(since + 0.3, abs=0.01), approx(0.25, abs=0.001))]


async def test_the_wait_for_an_unread_chip_begins_after_the_wait_for_the_sensors(bench):
    bench.build(board(x=25) + '[sensors.t]\nkind = "temperature"\npath = "/sys/t"\n')
    bench.sim.sensor("temperature", "/sys/t").conversion_s, bench.bus(2).stall_s = 0.05, 5
    await bench.start()
    began = bench.bus().transfers[0].time_s
    assert began > 0.05
    assert bench.chip().waveform() == [(approx(began + 0.3, abs=0.01), approx(0.25, abs=0.001))]


async def test_an_unread_chip_counts_at_its_stored_level_whatever_it_is_asked_for_since(bench):
    bench.build(board())
    bench.bus(2).fail_every = 1
    await bench.start()
    await move_the_load_to_x(bench)
    await anyio.sleep(0.6)
    assert bench.levels() == [approx(0.25, abs=0.001)]


async def test_a_warm_boot_does_not_darken_a_lit_chip_for_a_neighbour_that_does_not_answer(bench):
    await bench.start(board(x=25))
    await bench.stop()
    (bench.folder / "ledd.sock.journal").unlink()
    bench.bus(2).fail_every = 1
    await bench.start()
    await anyio.sleep(0.6)
    assert bench.levels() == [approx(0.25, abs=0.001)]


async def test_a_fade_beside_a_dead_chip_rises_to_all_that_is_left_with_no_jump_at_its_end(bench):
    await bench.start(board())
    bench.bus(2).fail_every = 1
    await anyio.sleep(0.5)
    await bench.set("x", 100, fade_ms=200, wait=False)
    await anyio.sleep(0.15)
    assert bench.chip().light[0] == approx(0.25, abs=0.001)


@pytest.mark.parametrize("is_asleep", [False, True])
async def test_an_unread_chip_still_counts_at_its_level_of_the_boot_after_a_restart(bench, is_asleep):
    await bench.start(board())
    await bench.stop()
    (bench.folder / "ledd.sock.journal").unlink()
    bench.bus(2).fail_every = 1
    await bench.start()
    await anyio.sleep(0.4)
    await move_the_load_to_x(bench)
    if is_asleep:
        await bench.call("Hardware.Sleep")
    await bench.restart("kill")
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Wake")
    await anyio.sleep(0.5)
    assert (bench.chip().light[0], bench.chip("b").light[0]) == approx((0.25, 0.25), abs=0.001)
