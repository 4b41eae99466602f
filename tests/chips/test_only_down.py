"""A start that finds other levels may not brighten a chip before its supply has room."""

import shutil

import pytest
from pytest import approx

from tests.support.boards import PARTS, bus, light, sink
from tests.support.currents import peak_ma


def board(part, x, slow):
    return (
        bus()
        + bus("slow", 10_000, 2)
        + part("x")
        + sink("slow", on="slow")
        + light("x", more=f"initial = {x}")
        + light("slow", more=f"initial = {slow}")
        + '[supplies.v]\nchips = ["x", "slow"]\nmax_current_ma = 800\n'
    )


@pytest.mark.parametrize("part", PARTS)
async def test_a_chip_keeps_the_level_that_it_was_found_at_until_a_slower_one_has_fallen(bench, part):
    await bench.start(board(part, x=4, slow=95))
    await bench.kill()
    shutil.rmtree(bench.state_dir)
    (bench.folder / "ledd.sock.journal").unlink()
    since = bench.now + 1e-9
    await bench.start(board(part, x=90, slow=0))
    await bench.set("x", 90)
    assert (bench.chip().light[0], bench.chip("slow").light[0]) == (approx(0.9, abs=1e-3), 0)
    assert min(bench.levels(since=since)) > 0.039
    assert peak_ma(bench, {name: chip.channel_current_ma for name, chip in bench.board.chips.items()}) <= 800.0001
