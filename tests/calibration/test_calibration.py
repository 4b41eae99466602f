"""Gains in the daemon, and `ledd calibrate`."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

from ledd.client import Client
from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, single, sink
from tests.support.process import daemon, ledd


def gain(channel, value, chip="x"):
    return {"chip": chip, "channel": channel, "gain": value}


async def gains(bench):
    return [each["gain"] for each in (await bench.call("Hardware.GetCalibration"))["gains"]]


async def test_gains_apply_at_once_add_up_and_survive_a_power_cut(bench):
    await bench.start(single(sink, light_more="initial = 80"))
    await bench.call("Hardware.SetCalibration", gains=[gain(1, 0.5)])
    await bench.call("Hardware.SetCalibration", gains=[gain(3, 0.25)])
    for _ in range(2):
        assert bench.chip().light[:3] == approx([0.4, 0.8, 0.2], abs=3e-4)
        assert (await gains(bench))[:3] == [0.5, 1, 0.25]
        await bench.restart("reboot")
    assert max(bench.levels()) == approx(0.4)


@pytest.mark.parametrize(
    "bad", [gain(17, 1), gain(0, 1), gain(2, 1.1), gain(2, -0.1), gain(2, "1"), gain(1, 0.6), gain(1, 1, "y"), {}]
)
async def test_one_bad_gain_applies_none(bench, bad):
    await bench.start(single(sink))
    with pytest.raises(VarlinkError, match=r"InvalidParameter|NoSuchChip"):
        await bench.call("Hardware.SetCalibration", gains=[gain(1, 0.5), bad])
    assert await gains(bench) == [1] * 16


async def test_gains_that_cannot_be_stored_are_not_applied(bench):
    bench.state_dir.touch()
    await bench.start(single(sink))
    with pytest.raises(VarlinkError, match="NotStored"):
        await bench.call("Hardware.SetCalibration", gains=[gain(1, 0.5)])
    assert await gains(bench) == [1] * 16


async def test_format_1_opens(bench):
    shutil.copytree(Path(__file__).parents[1] / "formats/1", bench.state_dir)
    await bench.start(single(sink))
    assert (await gains(bench))[:3] == [1, 0.875, 1]


@pytest.fixture
def unit(folder):
    board = bus() + sink("x") + light("zones", "x:1-3") + light("door", "x:4-9", more='color_order = "rgb"')
    with daemon(folder, board, "--simulate") as process, Client(process.socket) as client:

        def calibrate(text, *options):
            (folder / "table.csv").write_text(text)
            return ledd("calibrate", folder / "table.csv", "--socket", process.socket, *options)

        calibrate.gains = lambda: [each["gain"] for each in client.calibration()][:9]
        yield calibrate


def test_luminance_evens_out_each_light_and_each_primary(unit, folder):
    table = "chip,channel,luminance\n" + "".join(
        f"x,{n},{nits}\n" for n, nits in enumerate([400, 500, 800, 90, 300, 30, 100, 300, 40], 1)
    )
    assert unit(table, "--dry-run").returncode == 0
    assert unit.gains() == [1] * 9
    for _ in range(2):
        report = json.loads(unit(table, "--json").stdout)["lights"]
        assert unit.gains() == [1, 0.8, 0.5, 1, 1, 1, 0.9, 1, 0.75]
    assert [(each["uniformity_before"], each["uniformity_after"]) for each in report] == [
        (50, 100),
        (90, 100),
        (100, 100),
        (75, 100),
    ]
    again = unit("chip,channel,luminance\nx,1,400\nx,2,400\nx,3,500\n", "--refine", "--export", folder / "out.csv")
    assert "80.0 %" in again.stdout
    assert unit.gains()[:3] == [1, 0.8, 0.4]
    exported = (folder / "out.csv").read_text()
    unit("chip,channel,gain\nx,3,1\n")
    unit(exported)
    assert unit.gains()[:3] == [1, 0.8, 0.4]


def test_one_bad_row_is_named_and_applies_nothing(unit):
    result = unit("chip,channel,gain\nx,1,0.5\nx,2,1.5\n")
    assert (result.returncode, unit.gains()) == (2, [1] * 9)
    assert "line 3: the gain '1.5' must be from 0 to 1" in result.stderr
