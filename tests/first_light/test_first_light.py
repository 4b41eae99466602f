"""The light that comes before the daemon, and how the daemon takes it over."""

import itertools

import anyio
import pytest
from pytest import approx

from ledd.first_light import cache
from tests.first_light.boots import BOOT, boot_to_first_light, first_run, inputs
from tests.support.boards import PARTS, TWO_BUSES, bus, light, mp3372, mpq3387l, pins, rgb, single, sink, supply
from tests.support.colorimetry import TRIM, led_table
from tests.support.currents import peak_ma

SHARED = TWO_BUSES + light("b")
SUPPLY = '[supplies.v]\nchips = ["x", "b"]\nmax_current_ma = 400\n'


async def delay_beside_a_hung_bus_s(bench):
    began = []

    def hang():
        bench.bus(2).stall_s = 1
        began.append(bench.now)

    await boot_to_first_light(bench, before=hang)
    return next(t for t, level in bench.chip().waveform(1) if level) - began[0]


def largest_step(levels):
    return max(abs(after - before) for before, after in itertools.pairwise(levels))


@pytest.mark.parametrize("stored", [60, 0])
@pytest.mark.parametrize("part", PARTS)
async def test_it_comes_up_and_the_daemon_fades_from_there(bench, part, stored):
    await first_run(bench, single(part, pins("x"), light_more=BOOT))
    await bench.set("x", stored)
    await boot_to_first_light(bench)
    assert [level for level in bench.levels() if level] == [approx(0.25, abs=0.002)]
    await anyio.sleep(2)
    since = bench.now
    await bench.start()
    await anyio.sleep(1)
    levels = [0.25, *bench.levels(since=since)]
    assert levels[-1] == approx(stored / 100, abs=0.002)
    assert largest_step(levels) < 0.02
    assert await bench.history() == {}


@pytest.mark.parametrize(
    ("more", "level"),
    [
        ("max_output_percent = 40", 0.1),
        ('derate = { sensor = "t", points = [[0, 100], [90, 15]] }', 0.15),
        ('derate = { sensor = "t", points = [[0, 100], [90, 15]], failed_percent = 5 }', 0.05),
        ('[supplies.v]\nchips = ["x"]\nmax_current_ma = 80', 0.1),
    ],
)
async def test_it_keeps_the_limits(bench, more, level):
    sensor = '[sensors.t]\nkind = "temperature"\npath = "/sys/t"\n'
    await first_run(bench, sensor + single(sink, light_more=BOOT + "initial = 50\n" + more))
    await boot_to_first_light(bench)
    assert bench.chip().light == [approx(level, abs=0.001)] * 16
    await bench.start()
    await anyio.sleep(1)
    assert largest_step([level, *(each for each in bench.levels() if each)]) < 0.02


async def test_it_has_the_gains_that_were_set_last(bench):
    await first_run(bench, single(sink, light_more=BOOT))
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": 2, "gain": 0.5}])
    await boot_to_first_light(bench)
    assert bench.chip().light[:2] == approx([0.25, 0.125], abs=0.001)


async def test_the_supply_holds_when_a_warm_boot_finds_a_neighbour_lit(bench):
    await first_run(bench, SHARED + light("x", more=BOOT + "restore = false\ninitial = 0") + SUPPLY)
    await bench.set("b", 100)
    await boot_to_first_light(bench, cut_power=False)
    assert bench.chip().light[0] == approx(0.25, abs=0.001)
    await bench.start()
    await anyio.sleep(1)
    assert (bench.chip().light[0], bench.chip("b").light[0]) == (0, approx(0.5, abs=0.001))
    assert peak_ma(bench, {"x": 50, "b": 50}) <= 400.0001


async def test_a_neighbour_that_is_restored_does_not_push_it_down_in_a_step(bench):
    await first_run(bench, SHARED + light("x", more=BOOT + "initial = 25") + SUPPLY)
    await bench.set("b", 100)
    await boot_to_first_light(bench)
    await bench.start()
    await anyio.sleep(1)
    assert bench.chip().light[0] == approx(0.1, abs=0.001)
    assert largest_step([each for each in bench.levels() if each]) < 0.025


async def test_a_bus_that_hangs_holds_up_neither_another_nor_the_daemon(bench):
    await first_run(bench, SHARED.replace("[lights.b]", "[lights.b]\n" + BOOT) + light("x", more=BOOT) + SUPPLY)
    began = []

    def hang():
        bench.bus(2).stall_s = 1
        began.append(bench.now)

    await boot_to_first_light(bench, before=hang)
    assert bench.now - began[0] < 0.3
    assert bench.chip().light[0] == approx(0.25, abs=0.001)
    await bench.start()
    bench.bus(2).stall_s = 0
    await bench.set("x", 5)
    await anyio.sleep(3)
    await bench.set("b", 10)
    await anyio.sleep(3)
    assert (bench.chip().light[0], bench.chip("b").light[0]) == approx((0.05, 0.1), abs=0.001)


async def test_a_flag_that_it_reads_is_not_lost(bench):
    await first_run(bench, single(mp3372, light_more=BOOT))

    def overheat_for_a_moment():
        bench.chip().inject("over_temperature")
        bench.chip().remove("over_temperature")

    await boot_to_first_light(bench, cut_power=False, before=overheat_for_a_moment)
    await bench.start()
    assert set(await bench.history()) == {("x", None, "over_temperature")}


async def test_a_cascade_is_set_up_as_a_whole(bench):
    enable = 'enable = { line = "EN" }'
    await first_run(
        bench,
        bus() + mp3372("x", enable) + mp3372("y", enable).replace("0x28", "0x29") + light("x", more=BOOT) + light("y"),
    )
    await boot_to_first_light(bench)
    await bench.start()
    assert (max(bench.levels()), max(bench.levels("y"), default=0)) == (approx(0.25, abs=0.002), 0)


async def test_a_cache_holds_only_for_what_it_was_made_from(bench, monkeypatch):
    await first_run(bench, single(sink, light_more=BOOT))
    await bench.stop()
    file, board = bench.state_dir / cache.FILE_NAME, bench.folder / "ledd.toml"
    good = file.read_bytes()
    assert cache.read(inputs(bench))
    for damaged in (b"", good[:-9], good.replace(b"48", b"49"), good.replace(b'version": 1', b'version": 2')):
        file.write_bytes(damaged)
        assert cache.read(inputs(bench)) is None
    file.write_bytes(good)
    for change in (lambda it: it.setattr("ledd.__version__", "9"), lambda it: it.setenv("LEDD_ENGINE__TRACE", "1")):
        with monkeypatch.context() as patch:
            change(patch)
            assert cache.read(inputs(bench)) is None
    board.write_text(board.read_text().replace("= 24", "= 25"))
    assert cache.read(inputs(bench)) is None


async def test_the_cache_is_written_once_and_goes_with_the_last_boot_brightness(bench):
    await first_run(bench, single(sink, light_more=BOOT))
    await bench.stop()
    written = (bench.state_dir / cache.FILE_NAME).stat().st_ino
    await bench.restart("reboot")
    await bench.stop()
    assert (bench.state_dir / cache.FILE_NAME).stat().st_ino == written
    await first_run(bench, single(sink))
    await bench.stop()
    assert not (bench.state_dir / cache.FILE_NAME).exists()


async def test_darkening_a_neighbour_leaves_a_shared_enable_line_high(bench):
    enable = 'enable = { line = "EN" }'
    chips = bus() + sink("x", 0x30, enable) + sink("a", 0x31) + sink("b", 0x32, enable)
    lights = light("x", more=BOOT) + light("a", more=BOOT) + light("b")
    await first_run(bench, chips + lights + SUPPLY.replace('"x"', '"a"'))
    await boot_to_first_light(bench)
    assert bench.chip("x").light[0] == bench.chip("a").light[0] == approx(0.25, abs=0.001)


async def test_a_critical_first_light_does_not_wait_for_a_hung_neighbour(bench):
    await first_run(
        bench, TWO_BUSES + light("x", "x:1", more=BOOT + "critical = true") + light("b") + supply(["x", "b"], 400)
    )
    assert await delay_beside_a_hung_bus_s(bench) < 0.03


async def test_a_critical_light_is_not_darkened_or_faded_in_by_a_neighbours_first_light(bench):
    await first_run(
        bench,
        TWO_BUSES
        + light("x", more=BOOT)
        + light("b", "b:1", more="critical = true\ninitial = 100")
        + supply(["x", "b"], 400),
    )
    since = bench.now + 1e-6
    await boot_to_first_light(bench, cut_power=False)
    await bench.start()
    await anyio.sleep(1)
    assert bench.levels("b", since=since)[:5] == []


async def test_a_hung_lit_neighbour_counts_at_its_stored_level_after_a_first_light(bench):
    await first_run(bench, TWO_BUSES + light("x", more=BOOT) + light("b") + supply(["x", "b"], 400))
    await bench.set("b", 20)

    def hang():
        bench.bus(2).stall_s = 1

    await boot_to_first_light(bench, cut_power=False, before=hang)
    await bench.start()
    await bench.set("x", 100, wait=False)
    await anyio.sleep(10)
    assert 50 * (sum(bench.chip().light) + sum(bench.chip("b").light)) <= 400.01


@pytest.mark.parametrize("part", [sink, mp3372, mpq3387l])
async def test_the_takeover_has_no_step_beside_a_chip_that_does_not_answer(bench, part):
    chips = bus() + bus("other", number=2) + part("x", more=pins("x")) + sink("b", on="other")
    lights = light("x", more=BOOT + "initial = 80") + light("b", more="initial = 100")
    await first_run(bench, chips + lights + supply(["x", "b"], 500))

    def die():
        bench.bus(2).fail_every = 1

    await boot_to_first_light(bench, before=die)
    await anyio.sleep(0.5)
    since = bench.now
    await bench.start()
    await anyio.sleep(3)
    assert largest_step([0.25, *bench.levels(since=since)]) < 0.03


async def test_a_frame_that_is_waited_for_shows_during_the_takeover(bench):
    await first_run(bench, single(sink, light_more=BOOT + "initial = 25"))
    await boot_to_first_light(bench)
    await bench.start()
    await bench.call("Lights.SetFrame", light="x", values=[0] * 16, wait=True)
    assert max(bench.chip().light) == 0


async def test_a_true_colour_comes_up_with_its_measured_dies(bench):
    await first_run(bench, rgb(BOOT + 'initial = 25\nled = "trim"') + led_table(TRIM))
    dies = [{"x": 0.68, "y": 0.31, "luminance": 5}, {"x": 0.2, "y": 0.7, "luminance": 15}]
    rows = [{"chip": "x", "channel": at, "gain": 1, "die": die} for at, die in enumerate(dies, 1)]
    await bench.call("Hardware.SetCalibration", gains=rows)
    await anyio.sleep(2)
    calibrated = bench.chip().light
    await boot_to_first_light(bench)
    assert bench.chip().light == approx(calibrated, abs=3e-4)


async def test_it_never_draws_more_than_its_supply_gives(bench):
    await first_run(bench, single(sink, light_more=BOOT) + supply(["x"], 80))
    await boot_to_first_light(bench)
    assert 79 < peak_ma(bench, {"x": 50}) <= 80


async def test_a_chip_with_a_supply_to_itself_does_not_wait_for_a_hung_bus(bench):
    await first_run(bench, TWO_BUSES + light("x", more=BOOT) + light("b", more=BOOT) + supply(["x"], 400))
    assert await delay_beside_a_hung_bus_s(bench) < 0.03


async def test_the_daemon_is_loaded_as_soon_as_the_light_is_up(bench):
    await first_run(bench, single(sink, light_more=BOOT))
    await boot_to_first_light(bench)
    lit_at, _ = bench.chip().waveform()[-1]
    assert bench.now - lit_at < 0.01


async def test_the_takeover_takes_half_a_second_on_a_supply_whose_chips_all_answer(bench):
    await first_run(bench, SHARED + light("x", more=BOOT + "initial = 40") + SUPPLY)
    await boot_to_first_light(bench)
    await bench.start()
    await anyio.sleep(0.51)
    assert bench.chip().light[0] == approx(0.4, abs=3e-4)


@pytest.mark.parametrize("state_dir", ["", 'state_dir = ""', "state_dir = 'kept'"])
async def test_the_cache_is_found_however_its_folder_is_given(bench, monkeypatch, state_dir):
    def write(toml):
        (bench.folder / "ledd.toml").write_text(f'{state_dir}\ncontrol.socket = "ledd.sock"\n{toml}')

    monkeypatch.setattr(bench, "write", write)
    if not state_dir:
        monkeypatch.setenv("LEDD_STATE_DIR", str(bench.state_dir))
    await first_run(bench, single(sink, light_more=BOOT))
    await boot_to_first_light(bench)
    assert bench.chip().light[0] == approx(0.25, abs=0.001)
