"""The services of a real server, as node-opcua, open62541 and asyncua use them."""

import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from asyncua import ua

from benchmarks.usage import memory_mb
from tests.opcua.clients import NODE, needs_node, needs_open62541
from tests.opcua.probes import Inbox, until
from tests.opcua.unit import PASSWORD
from tests.support.process import LEDD

pytestmark = pytest.mark.unit("services")

NODE_OPCUA_WATCH = ["node", NODE / "watch.js"]
OPEN62541_WATCH = [sys.executable, NODE.parent / "open62541_watch.py"]


def environment(unit):
    return unit.environment | {"XDG_CONFIG_HOME": str(unit.folder)}  # where node-opcua keeps a store of its own


def passes(unit, *command):
    done = subprocess.run(command, env=environment(unit), capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stdout + done.stderr + unit.log
    assert "BadNodeIdUnknown" not in done.stdout + done.stderr  # as a client logs a standard node that it misses
    return "passed" in done.stdout.splitlines()


@contextmanager
def watching(unit, command, light):
    """Yields the client's process once it has shown a value. Its `values` gives all that it has shown."""
    path = unit.folder / f"{light}.txt"
    with path.open("w") as output:
        arguments = unit.endpoint, PASSWORD, f"ns=2;s=Lights.{light}.Brightness", unit.pki_dir
        process = subprocess.Popen([*command, *arguments], env=environment(unit), stdout=output)
    process.values = lambda: [line.split()[1] for line in path.read_text().splitlines() if line.startswith("value ")]
    try:
        unit.wait_until(lambda: process.values() or process.poll() is not None)
        assert process.poll() is None
        yield process
    finally:
        process.kill()
        process.wait()


@needs_node
def test_node_opcua_gets_what_it_asks_for(unit):
    assert passes(unit, "node", NODE / "services.js", unit.endpoint)


@needs_open62541
def test_open62541_gets_what_it_asks_for(unit):
    script = NODE.parent / "open62541_services.py"
    assert passes(unit, sys.executable, script, unit.endpoint, *LEDD, "sim", "brown-out", "zones0")


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(NODE_OPCUA_WATCH, marks=needs_node, id="node-opcua"),
        pytest.param(OPEN62541_WATCH, marks=needs_open62541, id="open62541"),
    ],
)
def test_two_clients_of_one_user_keep_their_own_values_through_a_restart(unit, command):
    def show(zones, centre):
        unit.call("Lights.Set", light="zones", brightness=zones)
        unit.call("Lights.Set", light="centre-2", brightness=centre)

    def restart_server():
        unit.server.kill()
        unit.server.wait()
        unit.spawn_server()
        unit.wait_until(unit.is_listening)

    show(10, 20)
    restart_server()  # so that both runs of the server would hand out the same first id, if they counted
    with ExitStack() as stack:
        slower, quicker = (stack.enter_context(watching(unit, command, light)) for light in ("zones", "centre-2"))
        slower.send_signal(signal.SIGSTOP)
        restart_server()
        show(11, 21)
        unit.wait_until(lambda: "21" in quicker.values())
        slower.send_signal(signal.SIGCONT)
        unit.wait_until(lambda: set(slower.values()) != {"10"})
        assert set(slower.values()) == {"10", "11"}
        show(12, 22)
        unit.wait_until(lambda: "12" in slower.values() and "22" in quicker.values())
        assert (set(slower.values()), set(quicker.values())) == ({"10", "11", "12"}, {"20", "21", "22"})


async def test_asyncua_loads_the_data_types_and_follows_the_clock(client):
    await client.load_data_type_definitions()
    assert ua.DeviceHealthEnumeration.OFF_SPEC == 3
    inbox = Inbox()
    subscription = await client.create_subscription(50, inbox)
    await subscription.subscribe_data_change(client.get_node(ua.ObjectIds.Server_ServerStatus_CurrentTime))
    await until(lambda: len(inbox.values) >= 2)
    assert inbox.values[0] < inbox.values[1]


async def test_the_server_stays_small_after_logins(unit, client):
    for _ in range(3):
        await client.activate_session("line3", PASSWORD)
    assert memory_mb(unit.server.pid) <= 80
