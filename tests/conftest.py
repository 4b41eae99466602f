import gc
import os
import tempfile
from pathlib import Path

import anyio
import hypothesis
import pytest

from tests.support.bench import Bench
from tests.support.virtual_time import VirtualLoop

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since many tests wait for a process or a real clock."""
    return len(os.sched_getaffinity(0)) + 1


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through every module and test


@pytest.fixture(autouse=True)
def _no_overrides(monkeypatch):
    for name in [name for name in os.environ if name.startswith("LEDD_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def folder():
    """Short enough for a socket's path, which pytest's own are not."""
    with tempfile.TemporaryDirectory(prefix="ledd-") as path:
        yield Path(path)


@pytest.fixture
def anyio_backend():
    return "asyncio", {"loop_factory": VirtualLoop}


@pytest.fixture
async def bench(folder):
    async with anyio.create_task_group() as tasks:
        bench = Bench(folder, tasks)
        yield bench
        await bench.close()
        tasks.cancel_scope.cancel()
    for chip in bench.sim.chips.values() if bench.sim else ():
        assert not chip.misuses
