"""Does with open62541 what node/stations.js does with node-opcua, and takes the same arguments."""

import json
import sys
from pathlib import Path

import o6

MODES = {"None": 1, "Sign": 2, "SignAndEncrypt": 3}
POLICY_PREFIX = "http://opcfoundation.org/UA/SecurityPolicy#"


def log_in(endpoint, uri, password, folder, attempt):
    name, mode = attempt.split(":")
    client = o6.Client(
        endpoint,
        certificate=Path(folder, f"{name}.pem"),
        privateKey=Path(folder, "key.pem"),
        trustList=[Path(folder, "server.der")],
        securityMode=MODES[mode],
        securityPolicy=POLICY_PREFIX + ("None" if mode == "None" else "Basic256Sha256"),
        applicationUri=uri,
        username="line3",
        password=password,
        allowNonePolicyPassword=mode == "None",  # or the client itself would give up
    )
    client.config.timeout = 60_000
    try:
        client.connect()
        float(client.read("ns=2;s=Lights.zones.Brightness"))
        client.disconnect()
    except o6.StatusCodeError as error:
        return error.symbol
    return "Good"


if __name__ == "__main__":
    print(json.dumps({attempt: log_in(*sys.argv[1:5], attempt) for attempt in sys.argv[5:]}))
