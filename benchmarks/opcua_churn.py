"""Measures the OPC UA server's memory while clients connect and drop without closing anything.

Each client opens an encrypted channel, logs in, subscribes to every light's and chip's values and drops its socket.
Run: python -m benchmarks.opcua_churn [--cycles 1000]. Exits 1 if the memory is not flat.
"""

import argparse
import asyncio
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from asyncua import Client, ua
from asyncua.common.ua_utils import get_node_children
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

from benchmarks.usage import memory_mb
from ledd.opcua.security.identity import load_identity
from ledd.opcua.security.trust import TrustList
from ledd.settings.passwords import hash_password
from tests.support.ports import free_port
from tests.support.process import clean_environment

WARM_UP_CYCLES = 100  # fills the allocator's pools and the places for abandoned sessions
PASSWORD_EVERY = 25  # the rest are anonymous, since a hash is slow on purpose
FLAT_MIB = 1.0

BOARD = """
state_dir = "{folder}/state"
control.socket = "{folder}/ledd.sock"
buses.main = {{ device = "/dev/i2c-1", clock_hz = 400_000 }}
chips.zones0 = {{ model = "mpq3326a", bus = "main", address = 0x30, r_iset_kohm = 24 }}
lights.zones.channels = ["zones0"]

[opcua]
endpoint = "{endpoint}"
anonymous = "viewer"
users.line3 = {{ role = "operator", password_hash = "{password_hash}" }}
"""


@contextmanager
def ledd(folder: Path, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    with (folder / "log").open("a") as log:
        command = [sys.executable, "-m", "ledd", *arguments, "--config", str(folder / "board.toml")]
        process = subprocess.Popen(command, env=clean_environment(), stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


async def churn(folder: Path, endpoint: str, pid: int, cycles: int) -> float:
    """Returns the growth in MiB."""
    own = folder / "client/own"
    application_uri = load_identity(own.parent, "localhost").application_uri
    TrustList(folder / "state/pki").accept((own / "certificate.der").read_bytes())
    model = Client(endpoint)
    await model.set_security(SecurityPolicyBasic256Sha256, str(own / "certificate.der"), str(own / "key.pem"))

    async def connect(with_password: bool) -> Client:
        client = Client(endpoint, timeout=30)
        client.application_uri = application_uri
        client.security_policy = model.security_policy  # loading the key takes longer than a whole cycle
        client.uaclient.set_security(model.security_policy)
        await client.connect_sessionless()
        await client.create_session()
        await (client.activate_session("line3", "secret") if with_password else client.activate_session())
        return client

    client = await connect(with_password=False)
    items = [
        ua.MonitoredItemCreateRequest(ua.ReadValueId(node.nodeid, ua.AttributeIds.Value), ua.MonitoringMode.Reporting)
        for root in ("ns=2;s=Lights.zones", "ns=2;s=Chips.zones0")
        for node in await get_node_children(client.get_node(root))
        if await node.read_node_class() == ua.NodeClass.Variable
    ]
    await client.disconnect()
    print(f"{len(items)} monitored items for each client\ncycles  memory_mib  open_files")

    readings_mib = []
    for cycle in range(1 - WARM_UP_CYCLES, cycles + 1):
        client = await connect(with_password=cycle % PASSWORD_EVERY == 1)
        request = ua.CreateSubscriptionRequest()
        request.Parameters = ua.CreateSubscriptionParameters(100, 10_000, 100, PublishingEnabled=True)
        reply = await client.uaclient.protocol.send_request(request, timeout=30)  # starts no publishing task
        number = ua.ua_binary.struct_from_binary(ua.CreateSubscriptionResponse, reply).Parameters.SubscriptionId
        results = await client.uaclient.create_monitored_items(
            ua.CreateMonitoredItemsParameters(number, ItemsToCreate=items)
        )
        assert all(result.StatusCode.is_good() for result in results)
        client.disconnect_socket()
        if cycle >= 0 and (cycle % 100 == 0 or cycle == cycles):
            readings_mib.append(memory_mb(pid))
            print(f"{cycle:6}  {readings_mib[-1]:10.1f}  {len(os.listdir(f'/proc/{pid}/fd')):10}", flush=True)
    return readings_mib[-1] - readings_mib[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=1000)
    cycles = parser.parse_args().cycles
    logging.disable(logging.WARNING)
    endpoint = f"opc.tcp://127.0.0.1:{free_port()}/ledd"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ledd")))
        board = BOARD.format(folder=folder, endpoint=endpoint, password_hash=hash_password("secret"))
        (folder / "board.toml").write_text(board)
        daemon = stack.enter_context(ledd(folder, "run", "--simulate", "--no-opcua"))
        server = stack.enter_context(ledd(folder, "opcua", "serve"))
        while "OPC UA is listening" not in (log := (folder / "log").read_text()):
            if daemon.poll() is not None or server.poll() is not None:
                sys.exit(log)
            time.sleep(0.1)
        growth_mib = asyncio.run(churn(folder, endpoint, server.pid, cycles))
    print(f"{growth_mib:+.1f} MiB over {cycles} cycles, after {WARM_UP_CYCLES} to warm up")
    return 0 if growth_mib < FLAT_MIB else 1


if __name__ == "__main__":
    sys.exit(main())
