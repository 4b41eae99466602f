"""An end-of-line test of one unit over OPC UA. end-of-line.md walks through it.

Exit status: 0 if the unit passed, 1 if it failed, and 2 if the test could not be run.
"""

import argparse
import asyncio
import contextlib
import getpass
import itertools
import json
import logging
import os
import re
import socket
import sys
from pathlib import Path

from asyncua import Client, ua
from asyncua.crypto.cert_gen import setup_self_signed_certificate
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

APPLICATION_URI = "urn:end-of-line-station"
SHOW_PERCENT = 50.0
SHOW_MS = 5000  # the channel goes back to normal by itself if this script dies
HEALTH = ("NORMAL", "FAILURE", "CHECK_FUNCTION", "OFF_SPEC", "MAINTENANCE_REQUIRED")


async def camera_accepts(chip: str, channel: int) -> bool:
    """Called while this channel alone is lit. Put your camera here; without one, every channel is accepted."""
    return True


async def make_certificate(folder: Path) -> tuple[Path, Path]:
    certificate, key = folder / "station.der", folder / "station.pem"
    if not certificate.exists():
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        uses, subject = [ExtendedKeyUsageOID.CLIENT_AUTH], {"organizationName": "End of line"}
        await setup_self_signed_certificate(key, certificate, APPLICATION_URI, socket.gethostname(), uses, subject)
        key.chmod(0o600)
    return certificate, key


def read_certificate(path: Path) -> x509.Certificate:
    """Takes DER or PEM, whatever the file's name, since an authority may issue either."""
    data = path.read_bytes()
    return x509.load_pem_x509_certificate(data) if b"-----BEGIN" in data else x509.load_der_x509_certificate(data)


def read_gains(path: Path) -> list[ua.Variant]:
    """Takes the plain form only. `ledd calibrate` reads any, and its --export writes this one."""
    header, *lines = path.read_text("utf-8-sig").splitlines() or [""]
    if header.startswith("chip,channel,gain,x,y"):
        raise ValueError(f"{path} has measured colours, which SetCalibration cannot store: use `ledd calibrate`")
    if header != "chip,channel,gain" or not any(lines):
        raise ValueError(f"{path} must have the header chip,channel,gain and rows, as `ledd calibrate --export` writes")
    rows = []
    for number, line in enumerate(lines, 2):
        if match := re.fullmatch(r"([\w-]+),(\d{1,4}),(-?[\d.]+(?:e-\d+)?)", line):
            rows.append(match)
        elif line:
            raise ValueError(f"{path}: line {number} is not like zones0,1,0.95")
    return [
        ua.Variant([row[1] for row in rows], ua.VariantType.String),
        ua.Variant([int(row[2]) for row in rows], ua.VariantType.UInt32),
        ua.Variant([float(row[3]) for row in rows], ua.VariantType.Double),
    ]


async def find_defects(client: Client, gains: list[ua.Variant] | None) -> list[str]:
    ns = await client.get_namespace_index("urn:ledd")
    di = await client.get_namespace_index("http://opcfoundation.org/UA/DI/")
    controller = client.get_node(ua.NodeId("Controller", ns))

    passed, *columns = await controller.call_method(f"{ns}:RunSelfTest")
    rows = list(zip(*columns, strict=True))
    print(f"Self-test: {len(rows)} verdicts, {columns[2].count('untested')} untested")
    if not passed:
        return [
            f"{chip} channel {channel}: {verdict}" if channel else f"{chip}: {verdict}"
            for chip, channel, verdict in rows
            if verdict not in ("pass", "untested")
        ]

    if gains:
        await controller.call_method(f"{ns}:SetCalibration", *gains)
        print(f"Calibration: {len(gains[0].Value)} gains stored")

    defects, shown = [], 0
    for device in await (await client.nodes.objects.get_child(f"{di}:DeviceSet")).get_children():
        chip = (await device.read_browse_name()).Name
        lights = await (await device.get_child(f"{ns}:Light")).read_value()
        for channel in (number for number, light in enumerate(lights, 1) if light):
            number, time_ms = (ua.Variant(it, ua.VariantType.UInt32) for it in (channel, SHOW_MS))
            await controller.call_method(f"{ns}:ShowChannel", chip, number, SHOW_PERCENT, time_ms, True)
            shown += 1
            if not await camera_accepts(chip, channel):
                defects.append(f"{chip} channel {channel}: refused by the camera")
        if health := await (await device.get_child(f"{di}:DeviceHealth")).read_value():
            defects.append(f"{chip}: {HEALTH[health]}")
    await controller.call_method(f"{ns}:EndShow")
    print(f"Camera: {shown} channels shown")
    return defects


async def file_report(client: Client, folder: Path) -> Path:
    """Saves the unit's record as SERIAL.1.json. A second test of the unit gives SERIAL.2.json, and so on."""
    ns = await client.get_namespace_index("urn:ledd")
    report = await client.get_node(ua.NodeId("Controller", ns)).call_method(f"{ns}:GetReport")
    serial = re.sub(r"[^\w-]", "_", json.loads(report)["serial"] or "no-serial")
    folder.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        path = folder / f"{serial}.{number}.json"
        with contextlib.suppress(FileExistsError), path.open("x", encoding="utf-8") as file:
            print(report, file=file)
            break
    return path


async def print_notices(client: Client) -> None:
    """They fail no unit, but tell of a full disk, say, or of a serial number that cannot be read."""
    ns = await client.get_namespace_index("urn:ledd")
    for notice in await client.get_node(ua.NodeId("Controller.Notices", ns)).read_value() or ():
        print(f"Notice: {notice}")


async def check_unit(client: Client, expected: bytes) -> None:
    """A unit answers a wrong certificate as it answers an untrusted station, so this tells the two apart first."""
    for endpoint in await client.connect_and_get_server_endpoints():
        if (endpoint.ServerCertificate or b"").startswith(expected):
            return
    raise ValueError("the unit has another certificate than --server-certificate")


async def run(options: argparse.Namespace, password: str) -> int:
    gains = read_gains(options.gains) if options.gains else None
    path, key = await make_certificate(options.pki)
    certificate = read_certificate(path)
    client = Client(options.endpoint, timeout=30, watchdog_intervall=10)
    client.application_uri = APPLICATION_URI
    client.set_user(options.user)
    client.set_password(password)
    expected = None
    if options.server_certificate:
        expected = read_certificate(options.server_certificate).public_bytes(Encoding.DER)
        await check_unit(client, expected)
    await client.set_security(
        SecurityPolicyBasic256Sha256, certificate.public_bytes(Encoding.DER), key, server_certificate=expected
    )
    try:
        async with client:
            defects = await find_defects(client, gains)
            if options.reports:
                print(f"Report: {await file_report(client, options.reports)}")
            await print_notices(client)
    except (ua.uaerrors.BadSecurityChecksFailed, ua.uaerrors.BadCertificateUntrusted):
        thumbprint = certificate.fingerprint(hashes.SHA1()).hex()
        print(f"The unit does not trust this station. On the unit: ledd opcua trust {thumbprint}", file=sys.stderr)
        return 2
    print(*defects, "FAILED" if defects else "PASSED", sep="\n")
    return 1 if defects else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("endpoint")
    parser.add_argument("--user", required=True, help="an engineer; the password is asked for, or is LINE_PASSWORD")
    parser.add_argument("--pki", type=Path, default=Path("station-pki"), help="where the station's certificate is")
    parser.add_argument("--server-certificate", type=Path, help="accept only the unit that has this certificate")
    parser.add_argument("--gains", type=Path, help="a file as `ledd calibrate --export` writes it")
    parser.add_argument("--reports", type=Path, help="a folder in which to file the unit's record, pass or fail")
    options = parser.parse_args()
    logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)  # it logs a refusal as critical, then raises it
    try:
        return asyncio.run(run(options, os.environ.get("LINE_PASSWORD") or getpass.getpass()))
    except (OSError, ua.UaError, EOFError, ValueError) as error:
        print(f"The test could not be run: {type(error).__name__}: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
