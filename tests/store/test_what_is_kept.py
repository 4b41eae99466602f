"""What a kill brings back, what it does not, and what the state file holds."""

import json
import tomllib

import anyio
import pytest
from pytest import approx

from ledd.engine import persistence
from tests.support.boards import mpq3387l, single, sink

BOARD = single(sink, light_more="initial = 50")


def stored(bench):
    return json.loads((bench.state_dir / "state.json").read_text())


@pytest.mark.parametrize("end", ["released", "with its connection"])
async def test_a_hold_that_has_ended_stays_so_and_its_id_is_not_used_again(bench, end):
    await bench.start(BOARD)
    old = await bench.hold("x", 80, **{"timeout_ms": 60_000} if end == "released" else {})
    if end == "released":
        await bench.call("Lights.Release", hold=old)
    await bench.restart("kill")
    assert bench.chip().light[0] == approx(0.5, abs=3e-4)
    assert await bench.hold("x", 80) > old


async def test_a_fault_that_has_healed_is_not_raised_again(bench):
    await bench.start(BOARD)
    bench.chip().inject("short", 2)
    await anyio.sleep(0.2)
    bench.chip().remove("short", 2)
    await anyio.sleep(0.3)
    history = await bench.history()
    await bench.restart("kill")
    assert await bench.history() == history


async def test_a_chip_that_has_not_answered_since_the_boot_still_counts_as_dark(bench):
    bench.build(BOARD)
    bench.chip().unplug()
    await bench.start()
    await bench.call("Hardware.SelfTest")
    await bench.restart("kill")
    assert await bench.call("Hardware.Sleep") == {}


async def test_a_fault_is_stored_with_the_documented_keys_and_the_time_that_it_was_last_seen(bench):
    await bench.start(BOARD)
    bench.chip().inject("short", 2)
    await anyio.sleep(1)
    await bench.stop()
    fault = stored(bench)["faults"]["x:2:short"]
    assert fault.keys() == {"chip", "channel", "kind", "active", "count", "first_seen", "last_seen", "first", "last"}
    assert fault["last_seen"] == approx(bench.clock.unix_time(), abs=0.2, rel=0)


async def test_the_hours_go_to_the_journal_at_each_checkpoint_and_to_the_disk_only_at_some(bench, monkeypatch):
    monkeypatch.setattr(persistence, "CHECKPOINT_S", 2)
    monkeypatch.setattr(persistence, "CHECKPOINTS_PER_SAVE", 4)
    await bench.start("engine.fault_poll_ms = 500\n" + BOARD)
    bench.chip().inject("short", 2)
    await anyio.sleep(7.5)
    assert 3600 * stored(bench)["hours"]["controller"] < 3.5
    await anyio.sleep(3)
    assert 3600 * stored(bench)["hours"]["controller"] == approx(8, abs=0.1)
    await bench.restart("kill")
    assert 3600 * (await bench.call("Hardware.GetStatus"))["operating_hours"] == approx(10, abs=0.1)
    assert 3600 * (await bench.status())["lit_hours"] == approx(10, abs=1.1)


async def test_what_a_sensor_does_is_not_worth_a_save_but_a_request_is(bench):
    ambient = 'ambient = { sensor = "l", points = [[0, 10], [1000, 100]], brighten_ms = 0 }'
    sensor = 'engine.fault_poll_ms = 60000\n[sensors.l]\nkind = "light"\ntimeout_ms = 600000\n'
    await bench.start(sensor + single(sink, light_more=ambient))
    await bench.set("x", on=True)
    await anyio.sleep(3.1)
    before = stored(bench)
    await bench.call("Hardware.ReportSensor", sensor="l", value=1000)
    await anyio.sleep(3.1)
    assert (bench.chip().light[0], stored(bench)) == (1, before)
    await bench.set("x", on=False)
    await anyio.sleep(0.1)
    assert stored(bench)["lights"]["x"]["on"] is False


async def test_each_chip_is_stored_as_a_board_file_of_its_own_with_only_the_keys_that_were_given(bench):
    await bench.start(BOARD + mpq3387l("p"))
    await bench.stop()
    tables = tomllib.loads(BOARD + mpq3387l("p"))["chips"]
    assert {name: entry["board"] for name, entry in stored(bench)["chips"].items()} == {
        "x": {"chips": {"x": tables["x"]}, "buses": {"main": {"device": "/dev/i2c-1"}}},
        "p": {"chips": {"p": tables["p"]}},
    }


async def test_deleting_the_state_file_starts_afresh_even_if_nothing_was_saved_since_the_boot(bench):
    await bench.start(BOARD)
    await bench.set("x", 20)
    await bench.stop()
    await bench.restart("reboot")
    await bench.hold("x", 80, timeout_ms=60_000)
    await bench.kill()
    (bench.state_dir / "state.json").unlink()
    await bench.start()
    assert bench.chip().light[0] == approx(0.5, abs=3e-4)
