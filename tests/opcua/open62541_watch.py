"""Prints each value of a node, through restarts of the server. Takes the endpoint, password, node and a pki folder."""

import socket
import sys
import time
from pathlib import Path

import o6

endpoint, password, node, pki_dir = sys.argv[1:]
client = o6.Client(
    endpoint,
    certificate=Path(pki_dir, "own/certificate.der"),  # the server's own, which saves making one
    privateKey=Path(pki_dir, "own/key.pem"),
    trustList=[Path(pki_dir, "own/certificate.der")],
    applicationUri=f"urn:{socket.gethostname()}:ledd",
    username="line3",
    password=password,
)
client.config.timeout = 60_000
while True:  # open62541 gives up at a refused connection, and leaves it to the application to subscribe again
    try:
        client.connect(createDefaultSubscription=False)
        subscription = client.createSubscription(50)
        client.monitor(node, lambda value: print(f"value {value:g}", flush=True), 0, subscription=subscription)
        while client.connected:
            time.sleep(0.05)
        client.disconnect()
    except o6.StatusCodeError as error:
        print(error.symbol, file=sys.stderr)
        time.sleep(0.1)
