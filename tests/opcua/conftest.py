"""An OPC UA server takes seconds to start, so the tests marked `unit(NAME)` share the unit of that name.

They run one after another, on one worker under `--dist loadgroup`, and the unit stops after the last of them.
"""

from contextlib import ExitStack

import pytest

from tests.opcua.rig import Rig
from tests.opcua.unit import OPEN, SMALL, running_unit, users

UNITS = {
    "demo": running_unit,
    "restarted": running_unit,  # its tests stop the daemon and change the board
    "small": lambda: running_unit(OPEN + users(line3="engineer"), SMALL, supervised=True),
    "services": lambda: running_unit(OPEN + users(line3="operator"), SMALL),  # its tests restart the server
    "default": lambda: running_unit("", SMALL, supervised=True),
    "staffed": lambda: running_unit('anonymous = "viewer"\n' + users(line3="operator"), SMALL, supervised=True),
    "interop": lambda: running_unit(users(line3="engineer", panel="operator", board="viewer")),
}
NEXT_UNIT = pytest.StashKey[str | None]()


class SharedUnit:
    """Runs one of UNITS at a time, since even an idle one takes CPU from the other tests."""

    def __init__(self):
        self._name = self._unit = None
        self._running = ExitStack()

    def get(self, name):
        if name != self._name:
            self.stop()
            self._unit, self._name = self._running.enter_context(UNITS[name]()), name
        return self._unit

    def stop(self):
        with self._running:
            unit, self._name, self._unit = self._unit, None, None
            if unit:
                assert "Traceback" not in unit.log


def unit_name(item):
    marker = item and item.get_closest_marker("unit")
    return marker.args[0] if marker else None


def pytest_configure(config):
    config.addinivalue_line("markers", "unit(name): the one of UNITS that the `unit` and `client` fixtures give")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    runs = {}
    for item in items:
        runs.setdefault(unit_name(item) or item, []).append(item)
        if name := unit_name(item):
            item.add_marker(pytest.mark.xdist_group(f"opcua-{name}"))
    items[:] = [item for run in runs.values() for item in run]


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item, nextitem):
    item.stash[NEXT_UNIT] = unit_name(nextitem)


@pytest.fixture(scope="session")
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="session")
def shared_unit():
    shared = SharedUnit()
    yield shared
    shared.stop()


@pytest.fixture(autouse=True)
def _stop_the_unit_after_its_last_test(request, shared_unit):
    yield
    if request.node.stash.get(NEXT_UNIT, None) != unit_name(request.node):
        shared_unit.stop()


@pytest.fixture
def unit(request, shared_unit):
    return shared_unit.get(unit_name(request.node))


@pytest.fixture
async def client(unit):
    async with unit.client() as client:
        yield client


@pytest.fixture
def rig():
    return Rig()


@pytest.fixture
async def operator(rig):
    """A client of `rig`."""
    return await rig.connect()
