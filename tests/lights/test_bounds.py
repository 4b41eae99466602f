"""Requests beside holds that only bound a light."""

import anyio
import pytest

from tests.support.boards import single, sink


@pytest.mark.parametrize(("mode", "level", "bound", "by"), [("at_most", 90, 10, 5), ("at_least", 10, 90, -5)])
async def test_a_step_during_a_bounding_holds_fade_goes_its_own_way(bench, mode, level, bound, by):
    await bench.start(single(sink))
    await bench.set("x", level)
    await bench.hold("x", bound, mode=mode, fade_ms=10_000)
    await anyio.sleep(0.5)
    before = bench.chip().light[0]
    await bench.call("Lights.Step", light="x", by=by, wait=True)
    assert (bench.chip().light[0] - before) * by > -0.01, (before, bench.chip().light[0])


async def test_a_step_during_a_release_under_a_bound_goes_its_own_way(bench):
    await bench.start(single(sink))
    await bench.set("x", 20)
    await bench.hold("x", 5, mode="at_least", priority=1)
    hold = await bench.hold("x", 100)
    await bench.call("Lights.Release", hold=hold, fade_ms=10_000)
    await anyio.sleep(0.5)
    before = bench.chip().light[0]
    await bench.call("Lights.Step", light="x", by=5, wait=True)
    assert bench.chip().light[0] >= before


async def test_an_at_most_hold_that_fades_in_does_not_prolong_a_fade_to_off(bench):
    await bench.start(single(sink))
    await bench.set("x", 90)
    idle_dimmer = await bench.connect()

    async def dim():
        await anyio.sleep(0.1)
        await bench.hold("x", 10, by=idle_dimmer, mode="at_most", fade_ms=10_000)

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(dim)
        await bench.set("x", on=False, fade_ms=1000)
    assert bench.chip().light[0] == 0


@pytest.mark.parametrize(
    ("level", "first", "second"), [(10, ("at_least", 80), ("at_most", 40)), (100, ("at_most", 20), ("at_least", 60))]
)
async def test_a_bound_fades_in_from_where_an_opposite_bound_holds_the_light(bench, level, first, second):
    await bench.start(single(sink))
    await bench.set("x", level)
    await bench.hold("x", first[1], mode=first[0])
    await bench.hold("x", second[1], priority=60, mode=second[0], fade_ms=1000)
    await anyio.sleep(0.25)
    assert 100 * bench.chip().light[0] == pytest.approx(0.75 * first[1] + 0.25 * second[1], abs=0.5)


@pytest.mark.parametrize(("mode", "held", "bound"), [("at_most", 100, 10), ("at_least", 0, 90)])
async def test_a_bound_that_fades_in_during_a_release_starts_from_what_shows(bench, mode, held, bound):
    await bench.start(single(sink, light_more="initial = 50"))
    await bench.call("Lights.Release", hold=await bench.hold("x", held), fade_ms=10_000)
    await bench.hold("x", bound, mode=mode, fade_ms=10_000)
    assert bench.chip().light[0] == pytest.approx(held / 100, abs=0.01)
