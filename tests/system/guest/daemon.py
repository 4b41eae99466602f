"""Starting the installed daemon, and asking it things."""

import json
import socket
from pathlib import Path

from shell import run

BOARD = Path("/etc/ledd/ledd.toml")
BOARDS = Path(__file__).with_name("boards")


def unit(name, of="ledd"):
    return run(f"systemctl show --value -p {name} {of}")


def board(name):
    return (BOARDS / f"{name}.toml").read_text()


def start_afresh(board_text):
    """Starts with no stored levels or faults, whatever the check before left."""
    run("systemctl stop ledd; systemctl reset-failed; rm -f /var/lib/ledd/*.json /run/ledd/*.journal")
    BOARD.write_text(board_text)
    run("systemctl start ledd")


def call(method, **parameters):
    """For polling and timing, since a command takes seconds to start under emulation."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(60)
        connection.connect("/run/ledd/ledd.sock")
        connection.sendall(json.dumps({"method": f"io.ledd.{method}", "parameters": parameters}).encode() + b"\0")
        received = b""
        while not received.endswith(b"\0"):
            more = connection.recv(65536)
            assert more, f"{method}: the daemon closed the connection"
            received += more
    reply = json.loads(received[:-1])
    assert "error" not in reply, f"{method}: {reply}"
    return reply.get("parameters", {})


def set_level(light, brightness):
    call("Lights.Set", light=light, brightness=brightness, wait=True)


def light(name):
    return next(each for each in call("Lights.List")["lights"] if each["name"] == name)


def chips():
    return {chip["name"]: chip for chip in json.loads(run("ledd status --json"))["chips"]}


def faults():
    """Active and healed."""
    return call("Hardware.GetFaults")["faults"]


def assert_no_chip_had_trouble():
    status = call("Hardware.GetStatus")["chips"]
    troubled = [chip for chip in status if chip["health"] != "ok" or chip["resets"]]
    assert not troubled, [(chip["name"], chip["health"], chip["resets"], chip["detail"]) for chip in troubled]
    assert not faults(), faults()
