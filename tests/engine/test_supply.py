"""A supply's limit."""

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mpq3364, pwm, sink, wall
from tests.support.currents import peak_ma

FULL_MA = {"a": 50, "b": 50, "cluster": 200}
BOARD = (
    bus()
    + bus("slow", 100_000, 2)
    + sink("a")
    + sink("b", on="slow")
    + mpq3364()
    + light("wall", "a", "b")
    + light("cluster")
    + '[supplies.vled]\nchips = ["a", "b", "cluster"]\nmax_current_ma = 400\n'
)
LEFT, RIGHT = [100] * 16 + [0] * 16, [0] * 16 + [100] * 16


async def test_too_much_is_scaled_down_evenly_and_reported(bench):
    await bench.start(BOARD)
    await bench.set("wall", 20)
    assert bench.chip("b").light == [approx(0.2)] * 16
    await bench.set("wall", 100, fade_ms=500)
    assert bench.levels("a") == sorted(bench.levels("a"))
    assert bench.chip("a").light == bench.chip("b").light == [approx(0.25, abs=3e-4)] * 16
    assert (await bench.light("wall"))["actual"] == approx(25, abs=0.02)
    [supply] = (await bench.call("Hardware.GetStatus"))["supplies"]
    assert (supply["current_ma"], supply["limiting"]) == (approx(400, abs=0.5), True)


@pytest.mark.parametrize("fail_every", [0, 3])
async def test_the_limit_holds_between_the_transfers_of_a_frame(bench, fail_every):
    await bench.start(BOARD)
    bench.bus(2).fail_every, bench.bus(2).fail_after_bytes = fail_every, 20
    await bench.set("wall", 100)
    for values in (LEFT, RIGHT, [100, 0] * 16, [0, 100] * 16, LEFT):
        await bench.call("Lights.SetFrame", light="wall", values=values, wait=True)
        assert bench.chip("a").light + bench.chip("b").light == approx([value / 200 for value in values], abs=3e-4)
    await bench.hold("cluster", 100)
    await anyio.sleep(0.02)
    assert bench.chip("cluster").light == [approx(0.4, abs=0.001)]
    assert peak_ma(bench, FULL_MA) == approx(399.5, abs=0.5001)


async def test_a_chip_that_cannot_be_reached_keeps_its_share(bench):
    await bench.start(BOARD)
    await bench.call("Lights.SetFrame", light="wall", values=RIGHT)
    await bench.set("wall", 40)
    bench.bus(2).fail_every = 1
    await bench.call("Lights.SetFrame", light="wall", values=LEFT)
    await anyio.sleep(1)
    assert bench.chip("a").light[0] == approx(0.1, abs=0.001)
    bench.bus(2).fail_every = 0
    await anyio.sleep(0.5)
    assert (bench.chip("a").light[0], bench.chip("b").light[0]) == (approx(0.4), 0)
    assert peak_ma(bench, FULL_MA) <= 400.0001


async def test_the_limit_holds_when_a_restart_finds_other_levels(bench):
    await bench.start(BOARD)
    await bench.call("Lights.SetFrame", light="wall", values=RIGHT)
    await bench.set("wall", 100)
    since = bench.now + 1e-9
    await bench.restart("kill")
    assert bench.changes(since) == []
    await bench.stop()
    (bench.folder / "ledd.sock.journal").unlink()
    await bench.start()
    assert bench.chip("a").light == [approx(0.25, abs=3e-4)] * 16
    assert peak_ma(bench, FULL_MA) <= 400.0001


@pytest.mark.parametrize("limit_ma", [50, 250])
async def test_the_self_test_keeps_the_limit_and_its_time(bench, limit_ma):
    names = [f"m{i}" for i in range(10)]
    await bench.start(wall(10, more="initial = 50") + f"[supplies.v]\nchips = {names}\nmax_current_ma = {limit_ma}\n")
    bench.chip("m7").inject("open", 16)
    start = bench.now
    results = (await bench.call("Hardware.SelfTest"))["results"]
    assert bench.now - start < 3
    assert [each for each in results if each["verdict"] != "pass"] == [{"chip": "m7", "channel": 16, "verdict": "open"}]
    assert peak_ma(bench, dict.fromkeys(names, 50)) <= limit_ma + 1e-6


async def test_a_chip_that_a_restart_cannot_reach_keeps_its_share_and_a_wait_says_so(bench):
    await bench.start(BOARD)
    await bench.call("Lights.SetFrame", light="wall", values=RIGHT)
    await bench.set("wall", 100)
    bench.bus(2).fail_every = 1
    await bench.restart("kill")
    await bench.call("Lights.SetFrame", light="wall", values=[0] * 32)
    with pytest.raises(VarlinkError, match=r"ChipOffline\(chip='b'\)"):
        await bench.set("cluster", 100)
    assert (await bench.call("Hardware.GetStatus"))["supplies"][0]["limiting"]
    assert peak_ma(bench, FULL_MA) <= 400.0001


async def test_a_stop_during_a_self_test_leaves_the_lights_as_asked(bench):
    await bench.start(BOARD)
    await bench.set("wall", 20)
    await bench.watch("Hardware.SelfTest")
    await anyio.sleep(0.008)
    await bench.stop()
    assert bench.chip("a").light + bench.chip("b").light == [approx(0.2)] * 32


async def test_an_unused_chip_on_the_supply_holds_no_request_up(bench):
    spare = f'[chips.spare]\nmodel = "mpq3364"\nr_iset_kohm = 24.9\n{pwm(3)}'
    await bench.start(spare + BOARD.replace('"cluster"]\nmax', '"cluster", "spare"]\nmax'))
    await bench.set("wall", 100)
    with anyio.fail_after(1):
        for values in (LEFT, RIGHT):
            await bench.call("Lights.SetFrame", light="wall", values=values, wait=True)
    assert bench.chip("b").light[0] == approx(0.5, abs=3e-4)
