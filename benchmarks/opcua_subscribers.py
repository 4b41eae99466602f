"""The OPC UA server's CPU use while three clients watch every variable and every light of the demo board fades.

Run it from the repository's root: python -m benchmarks.opcua_subscribers
"""

import asyncio
import logging
import sys
import time
from contextlib import AsyncExitStack

from asyncua import Client, Node, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

from benchmarks.usage import cpu_s
from ledd.opcua.security.identity import load_identity
from tests.opcua.probes import Inbox, descendants
from tests.opcua.unit import PASSWORD, Unit, running_unit, users

SUBSCRIBERS = 3
PUBLISHING_MS = 100
FADE_S = 10
TARGET_PERCENT = 20


async def cpu_percent(pid: int, duration_s: float) -> float:
    used_s, start_s = cpu_s(pid), time.monotonic()
    await asyncio.sleep(duration_s)
    return 100 * (cpu_s(pid) - used_s) / (time.monotonic() - start_s)


async def variables(client: Client) -> list[Node]:
    nodes = [node for node in await descendants(client.nodes.objects) if node.nodeid.NamespaceIndex == 2]
    return [node for node in nodes if await node.read_node_class() == ua.NodeClass.Variable]


def set_all(unit: Unit, brightness: float, fade_s: int) -> None:
    for light in unit.call("Lights.List")["lights"]:
        unit.call("Lights.Set", light=light["name"], brightness=brightness, fade_ms=1000 * fade_s)


async def measure(unit: Unit) -> float:
    own = unit.folder / "client/own"
    application_uri = load_identity(own.parent, "localhost").application_uri
    certificate, key = str(own / "certificate.der"), str(own / "key.pem")
    unit.ledd("opcua", "trust", certificate)
    set_all(unit, 0, 0)
    print(f"No clients: {await cpu_percent(unit.server.pid, 5):.1f} % of a core")
    inbox = Inbox()
    async with AsyncExitStack() as stack:
        for _ in range(SUBSCRIBERS):
            client = Client(unit.endpoint, timeout=30, watchdog_intervall=30)
            client.application_uri = application_uri
            client.set_user("board")
            client.set_password(PASSWORD)
            await client.set_security(SecurityPolicyBasic256Sha256, certificate, key)
            await stack.enter_async_context(client)
            nodes = await variables(client)
            subscription = await client.create_subscription(PUBLISHING_MS, inbox)
            handles = await subscription.subscribe_data_change(nodes)
            assert all(isinstance(handle, int) for handle in handles), "the server refused an item"
        await asyncio.sleep(1)
        print(
            f"{SUBSCRIBERS} clients of {len(nodes)} variables, at rest: {await cpu_percent(unit.server.pid, 5):.1f} %"
        )
        inbox.values.clear()
        set_all(unit, 100, FADE_S)
        percent = await cpu_percent(unit.server.pid, FADE_S)
        print(f"In a fade: {percent:.1f} %, for {len(inbox.values) / FADE_S:.0f} values a second")
    return percent


def main() -> int:
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    with running_unit(users(board="viewer")) as unit:
        return 0 if asyncio.run(measure(unit)) < TARGET_PERCENT else 1


if __name__ == "__main__":
    sys.exit(main())
