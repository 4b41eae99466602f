"""A restart changes no LED on a supply, even if some of its chips cannot be read afterwards."""

import contextlib
import random

import anyio
import pytest

from ledd.client import VarlinkError
from tests.support.boards import TWO_BUSES, bus, light, sink, supply
from tests.support.currents import peak_ma

CHIPS = ["a", "b", "c"]
BOARD = bus() + bus("other", number=2) + sink("a") + sink("b", 0x31) + sink("c", on="other")
BOARD += light("wall", *CHIPS) + supply(CHIPS, 600)


@contextlib.contextmanager
def noise(bench, dice):
    noisy = bench.bus(dice.choice([1, 2]))
    noisy.fail_every, noisy.stall_s = dice.choice([(None, 0), (1, 0), (2, 0), (7, 0), (None, 0.4)])
    noisy.fail_after_bytes = dice.choice([0, 7])
    yield
    noisy.fail_every, noisy.stall_s = None, 0


@pytest.mark.parametrize("seed", range(6))
async def test_a_kill_changes_no_led_of_a_picture_at_rest(bench, seed):
    dice = random.Random(seed)
    await bench.start(BOARD)
    for _ in range(4):
        with noise(bench, dice) if dice.random() < 0.4 else contextlib.nullcontext():
            await bench.call("Lights.SetFrame", light="wall", values=[dice.uniform(30, 100) for _ in range(48)])
            await anyio.sleep(dice.choice([0, 0.01, 0.3]))
            brightness, fade_ms = dice.uniform(10, 80), dice.choice([0, 100, 300])
            await bench.set("wall", brightness, fade_ms=fade_ms, wait=False)
            await anyio.sleep(dice.choice([0, fade_ms / 1000, 0.5]))
        if dice.random() < 0.3:
            await anyio.sleep(2)
        else:
            while True:
                with contextlib.suppress(VarlinkError):
                    await bench.set("wall", brightness)
                    break
                await anyio.sleep(0.05)
        killed_at = bench.now + 1e-9
        await bench.kill()
        with noise(bench, dice):
            await bench.start()
            await anyio.sleep(0.5)
        await anyio.sleep(1.5)
        assert bench.changes(killed_at) == []
    assert peak_ma(bench, dict.fromkeys(CHIPS, 50)) <= 600.0001


async def test_a_stream_does_not_journal_the_current_of_each_frame(bench):
    await bench.start(BOARD)
    for frame in range(100):
        await bench.call("Lights.SetFrame", light="wall", values=[5 + frame % 10] * 48)
        await bench.set("wall", 100, wait=False)
        await anyio.sleep(1 / 60)
    assert len(bench.levels("a")) > 90
    assert (bench.folder / "ledd.sock.journal").read_text().count('["currents"') < 30


ONLY_X = bus() + sink("x") + light("x") + supply(["x"], 900)


def pair(limit_ma, more=""):
    return TWO_BUSES + light("x") + light("b", more=more) + (supply(["x", "b"], limit_ma) if limit_ma else "")


@pytest.mark.parametrize("how", ["reload", "kill"])
@pytest.mark.parametrize(
    ("between", "after"),
    [
        pytest.param(pair(None), pair(900), id="no supply"),
        pytest.param(pair(5000), pair(900), id="ample"),
        pytest.param(pair(900, "critical = true"), pair(900), id="critical"),
        pytest.param(pair(5000), ONLY_X, id="ample, then removed"),
        pytest.param(pair(900, "critical = true"), ONLY_X, id="critical, then removed"),
    ],
)
async def test_a_current_that_was_journalled_before_an_edit_is_not_trusted(bench, how, between, after):
    await bench.start(pair(900))
    await bench.set("x", 10)
    await bench.set("b", 10)
    await bench.restart(how, between)
    await bench.set("b", 100)
    bench.bus(2).fail_every = 1
    await bench.restart(how, after)
    await bench.set("x", 100, wait=False)
    await anyio.sleep(1)
    assert 890 < peak_ma(bench, {"x": 50, "b": 50}) <= 900.0001


async def test_a_new_supply_changes_no_led_that_it_can_feed(bench):
    await bench.start(pair(None))
    await bench.set("x", 50)
    await bench.set("b", 50)
    edited_at = bench.now + 1e-9
    await bench.restart("reload", pair(900))
    await anyio.sleep(1)
    assert bench.changes(edited_at) == []


async def test_a_light_gets_its_share_back_in_sleep_once_a_lost_chip_is_dark(bench):
    await bench.start(pair(900))
    await bench.set("b", 100)
    bench.bus(2).fail_every = 1
    await bench.set("x", 100, wait=False)
    await anyio.sleep(1)
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")
    await anyio.sleep(1)
    assert (await bench.light("x"))["actual"] == pytest.approx(12.5, abs=0.1)
    bench.bus(2).fail_every = None
    await anyio.sleep(2)
    assert (await bench.light("x"))["actual"] == pytest.approx(56.25, abs=0.1)


async def test_an_unreachable_chip_whose_current_is_edited_down_counts_as_it_was_left(bench):
    await bench.start(pair(900))
    await bench.set("b", 100)
    bench.bus(2).fail_every = 1
    await bench.restart("reload", pair(900).replace("[lights.x]", "current_ma = 25\n[lights.x]"))
    await bench.set("x", 100, wait=False)
    await anyio.sleep(0.6)
    assert bench.chip().light[0] == pytest.approx(100 / 800, abs=0.001)


@pytest.mark.parametrize(("initial", "left_ma"), [(0, 800), (10, 500)])
async def test_after_an_edit_a_chip_that_never_answered_counts_only_if_it_may_be_lit(bench, initial, left_ma):
    board = pair(900, f"initial = {initial}")
    bench.build(board)
    bench.bus(2).fail_every = 1
    await bench.start()
    await anyio.sleep(0.4)
    await bench.restart("reload", board.replace("[lights.x]", "current_ma = 25\n[lights.x]"))
    await bench.set("x", 100, wait=False)
    await anyio.sleep(0.6)
    assert bench.chip().light[0] == pytest.approx(left_ma / 800, abs=0.01)


async def test_in_sleep_a_lost_chip_gives_its_share_back_beside_a_sound_one_on_its_bus(bench):
    await bench.start(bus() + sink("x") + sink("b", 0x31) + light("x") + light("b") + supply(["x", "b"], 900))
    await bench.set("b", 100)
    bench.chip("b").unplug()
    await bench.set("x", 100, wait=False)
    await anyio.sleep(0.5)
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")
    bench.chip("b").plug()
    await anyio.sleep(1.5)
    assert (await bench.light("x"))["actual"] == pytest.approx(56.25, abs=0.1)


async def test_a_removed_chip_that_cannot_be_switched_off_keeps_only_what_it_draws(bench):
    await bench.start(pair(900))
    await bench.set("b", 50)
    bench.bus(2).fail_every = 1
    await bench.restart("reload", ONLY_X)
    await bench.set("x", 100)
    assert bench.chip().light[0] == pytest.approx(500 / 800, abs=0.001)
