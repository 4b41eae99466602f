"""GetRegisters."""

import pytest

from ledd.varlink.wire import VarlinkError
from tests.support.boards import mpq3387l, pins, single, sink


async def signals(bench):
    entries = (await bench.call("Hardware.GetRegisters", chip="x"))["registers"]
    fields = {field["name"]: field["value"] for entry in entries for field in entry["fields"]}
    return fields["EN pin"], fields["fault pin"]


async def test_the_pins_are_shown_as_they_stand(bench):
    await bench.start(single(mpq3387l, pins("X")))
    assert await signals(bench) == ("off", "idle")
    await bench.set("x", 50)
    bench.chip().inject("short")
    assert await signals(bench) == ("on", "asserted")


async def test_a_chip_that_does_not_answer_is_named(bench):
    await bench.start(single(sink))
    bench.chip().unplug()
    with pytest.raises(VarlinkError, match=r"ChipOffline\(chip='x'\)"):
        await bench.call("Hardware.GetRegisters", chip="x")
