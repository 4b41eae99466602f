"""Where the gains come from at a start."""

import errno

import pytest
from pytest import approx

from ledd.store.file import StoredFile
from tests.support.boards import single, sink


@pytest.mark.parametrize("source", ["disk", "journal"])
async def test_the_first_light_already_has_its_gain(bench, monkeypatch, source):
    def fail(*_, **__):
        raise OSError(errno.EIO, "Input/output error")

    await bench.start(single(sink, light_more="initial = 100"))
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": 1, "gain": 0.5}])
    if source == "journal":
        monkeypatch.setattr(StoredFile, "look", fail)
    since = bench.now + 1e-9
    await bench.restart("reboot" if source == "disk" else "kill")
    assert max(bench.levels(since=since) + bench.chip().light[:1]) == approx(0.5, abs=3e-4)
