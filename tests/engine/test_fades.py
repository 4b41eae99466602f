"""Fades, and how the scheduler shares a bus."""

import itertools

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import PARTS, bus, light, mp3372, single, sink, wall


@pytest.mark.parametrize("part", PARTS)
async def test_a_fade_takes_the_time_asked_and_ends_on_target(bench, part):
    await bench.start(single(part))
    start = bench.now
    await bench.set("x", 100, fade_ms=1003)
    wave = bench.chip().waveform()
    assert [level for _, level in wave] == sorted(level for _, level in wave)
    assert len(wave) == approx(101, abs=2)
    assert wave[-1] == (approx(start + 1.003, abs=0.002), approx(1))
    assert bench.now == approx(wave[-1][0], abs=0.002)


async def test_a_fade_moves_evenly_in_lightness(bench):
    await bench.start(single(sink, curve="cie"))
    start = bench.now
    await bench.set("x", 100, fade_ms=1000)
    for time, level in bench.chip().waveform()[10:]:
        assert 116 * level ** (1 / 3) - 16 == approx(100 * (time - start), abs=0.5)


async def test_an_interrupted_fade_goes_on_from_the_present_level(bench):
    await bench.start(single(sink))
    first = await bench.connect()

    async def rise():
        with pytest.raises(VarlinkError, match="Superseded"):
            await first.call("io.ledd.Lights.Set", light="x", brightness=100, fade_ms=1000, wait=True)

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(rise)
        await anyio.sleep(0.5)
        assert ((await bench.light())["brightness"], (await bench.light())["actual"]) == (100, approx(50))
        await bench.set("x", 0, fade_ms=500)
    levels = bench.levels()
    assert max(abs(after - before) for before, after in itertools.pairwise(levels)) < 0.011
    assert (max(levels), levels[-1]) == (approx(0.5, abs=0.01), 0)


async def test_switching_off_keeps_the_level(bench):
    await bench.start(single(sink))
    await bench.set("x", 40)
    await bench.set("x", on=False)
    await bench.set("x", 60)
    assert bench.chip().light[0] == 0
    await bench.set("x", on=True)
    assert bench.levels() == approx([0.4, 0, 0.6], abs=3e-4)


async def test_a_request_on_an_idle_bus_does_not_wait_for_a_tick(bench):
    await bench.start("engine.frame_rate_hz = 1\n" + bus() + sink() + light("lamp", "a:7"))
    for brightness in (10, 20):
        start = bench.now
        await bench.set("lamp", brightness)
        assert bench.now - start < 0.0002


async def test_a_request_does_not_wait_for_a_whole_round_of_polls(bench):
    await bench.start(wall(10).replace(', "m9"]', "]") + light("lamp", "m9:1"))
    await anyio.sleep_until(0.5003)
    await bench.set("lamp", 10)
    assert bench.now < 0.501


async def test_only_what_changed_is_written(bench):
    await bench.start(wall(2))
    await bench.set("wall", 100)

    async def written(changes):
        since = bench.now
        values = [100 * changes.get(at, 4095) / 4095 for at in range(32)]
        await bench.call("Lights.SetFrame", light="wall", values=values, wait=True)
        return [(each.address, each.register, each.data) for each in bench.writes(since)]

    assert await written({}) == []
    assert await written({17: 0x80F}) == [(0x31, 0x0F, b"\x80")]
    assert await written({17: 0x803}) == [(0x31, 0x0E, b"\x03\x80")]  # the high byte applies the low one
    assert await written({17: 0x803, 0: 0x001, 15: 0x00F}) == [(0x30, 0x0B, b"\x01\x00"), (0x30, 0x39, b"\x00")]


async def test_an_idle_daemon_only_reads(bench):
    await bench.start(wall(3, more="initial = 50"))
    since = bench.now
    await anyio.sleep(5)
    assert not bench.writes(since)


async def test_a_slow_bus_skips_frames_fairly_and_is_not_late(bench):
    await bench.start(wall(10, hz=100_000))
    start = bench.now
    await bench.set("wall", 100, fade_ms=2000)
    frames = [len(bench.levels(f"m{i}", 16)) for i in range(10)]
    assert max(frames) - min(frames) <= 1
    assert 35 < min(frames) < 48
    assert bench.now - start < 2.07


async def test_polls_keep_their_period_on_a_full_bus(bench):
    await bench.start("engine.frame_rate_hz = 330\n" + wall(10))
    since = bench.now
    await bench.set("wall", 100, fade_ms=2000)
    polls = [t.time_s for t in bench.bus().transfers if (t.address, t.register) == (0x39, 1) and t.time_s > since]
    assert len(polls) >= 19
    assert all(after - before == approx(0.1, abs=0.004) for before, after in itertools.pairwise(polls))


async def test_buses_run_side_by_side(bench):
    chips = "".join(bus(f"b{n}", number=n) + sink(f"c{n}", on=f"b{n}") for n in (1, 2, 3))
    await bench.start(chips + light("all", "c1", "c2", "c3"))
    start = bench.now
    await bench.set("all", 33)
    assert bench.now - start < 0.0012  # one chip's transfer
    assert [bench.chip(f"c{n}").light[15] for n in (1, 2, 3)] == approx([0.33] * 3, abs=3e-4)


async def test_frames_sent_faster_than_the_bus_are_dropped_and_the_newest_shows(bench):
    await bench.start(wall(10, more="initial = 100"))
    for value in range(200):
        await bench.call("Lights.SetFrame", light="wall", values=[value / 2] * 160)
        await anyio.sleep(0.001)
    await anyio.sleep(0.016)
    assert all(bench.chip(f"m{i}").light == [approx(0.995, abs=3e-4)] * 16 for i in range(10))
    assert len(bench.levels("m0")) < 25


async def test_status_tells_how_hard_a_bus_works(bench):
    await bench.start("engine.frame_rate_hz = 200\n" + wall(10))
    await anyio.sleep(10)
    await bench.set("wall", 100, fade_ms=2000)
    [busy] = (await bench.call("Hardware.GetStatus"))["buses"]
    frames = len(bench.levels("m0", 16))
    assert (busy["frame_rate_hz"], busy["load_percent"]) == (approx(frames / 2, abs=2), approx(100, abs=1))
    assert (busy["skipped_frames"], busy["errors"]) == (approx(400 - frames, abs=4), 0)
    bench.bus().fail_every = 7
    await anyio.sleep(2)
    [idle] = (await bench.call("Hardware.GetStatus"))["buses"]
    assert (idle["frame_rate_hz"], idle["load_percent"] < 5, idle["errors"] > 20) == (0, True, True)


@pytest.mark.parametrize(
    ("setting", "adapter_can", "transfers"), [("true", True, 5), ("true", False, 10), ("false", True, 10)]
)
async def test_two_chips_share_a_transfer_where_that_works(bench, setting, adapter_can, transfers):
    bench.build(wall(10).replace("clock_hz", f"pair_writes = {setting}\nclock_hz") + mp3372() + light("centre"))
    bench.bus().can_write_together = adapter_can
    await bench.start()
    await bench.set("wall", 10)
    before = bench.bus().transfer_count
    await bench.set("wall", 33)
    assert bench.bus().transfer_count - before == transfers
    assert all(bench.chip(f"m{at}").light == [approx(0.33, abs=3e-4)] * 16 for at in range(10))


@pytest.mark.parametrize(
    ("has_one_light", "max_messages", "transfers"),
    [
        (True, 42, 1),
        (True, 8, 2),
        (True, 2, 5),
        (True, 1, 10),
        (False, 42, 2),
        (False, 4, 5),
        (False, 2, 5),
        (False, 1, 10),
    ],
)
async def test_more_chips_share_a_transfer_with_one_light_or_at_1_mhz_if_the_adapter_can(
    bench, has_one_light, max_messages, transfers
):
    bench.build(wall(10) if has_one_light else wall(10, hz=1_000_000) + mp3372() + light("centre"))
    bench.bus().max_messages = max_messages
    await bench.start()
    for brightness in (20, 71, 10):  # each refusal halves the next try
        await bench.set("wall", brightness)
    before = bench.bus().transfer_count
    await bench.set("wall", 33)
    assert bench.bus().transfer_count - before == transfers
    assert all(bench.chip(f"m{at}").light == [approx(0.33, abs=3e-4)] * 16 for at in range(10))


async def test_a_chip_that_drops_out_of_a_pair_does_not_take_the_other_with_it(bench):
    await bench.start(wall(2))
    await bench.set("wall", 100, fade_ms=1000, wait=False)
    await anyio.sleep(0.5)
    bench.chip("m0").unplug()
    await anyio.sleep(0.6)
    levels = bench.levels("m1")
    assert (levels == sorted(levels), len(levels) >= 99, levels[-1]) == (True, True, 1)
    assert await bench.faults() == {("m0", None, "offline")}


async def test_a_stream_of_frames_that_fills_the_bus_does_not_stop_another_lights_fade(bench):
    await bench.start(wall(10, more="initial = 100") + mp3372() + light("centre"))
    await bench.set("centre", 100, fade_ms=1000, wait=False)
    for step in range(200):
        await bench.call("Lights.SetFrame", light="wall", values=[step / 2.1] * 160)
        await anyio.sleep(0.005)
    assert len(bench.levels("centre")) > 40
