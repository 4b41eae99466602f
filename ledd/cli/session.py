"""What the commands that talk to the daemon share."""

import contextlib
import json
from collections.abc import Iterator

import click

from ledd.control.blocking_connection import BlockingConnection
from ledd.control.wire import VarlinkError
from ledd.paths import default_sockets
from ledd.suggest import suggest

socket_option = click.option(
    "--socket", envvar="LEDD_SOCKET", show_envvar=True, metavar="PATH", help="The daemon's control socket."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


class BadInput(click.ClickException):
    exit_code = 2


@contextlib.contextmanager
def session(socket: str | None) -> Iterator[BlockingConnection]:
    with _connect(socket) as client:
        try:
            yield client
        except VarlinkError as error:
            raise _explain(error, client) from None
        except BrokenPipeError:
            raise  # of standard output, which click handles
        except ConnectionError:
            raise click.ClickException("the daemon closed the connection") from None


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2))


def _connect(socket: str | None) -> BlockingConnection:
    paths = [socket] if socket else default_sockets()
    problem = f"no daemon answers on {' or '.join(paths)}: start `ledd run`, or give --socket"
    for path in paths:
        try:
            return BlockingConnection(path)
        except PermissionError:
            problem = f"no permission to use {path}: join the group that owns it"
        except OSError:
            continue
    raise click.ClickException(problem)


def _explain(error: VarlinkError, client: BlockingConnection) -> click.ClickException:
    facts = error.parameters
    match error.error.rpartition(".")[2]:
        case "NoSuchLight":
            names = [light["name"] for light in client.call("io.ledd.Lights.List")["lights"]]
            return click.ClickException(f"there is no light {facts['light']!r}; {suggest(facts['light'], names)}")
        case "NoSuchChip":
            names = [chip["name"] for chip in client.call("io.ledd.Hardware.GetStatus")["chips"]]
            return click.ClickException(f"there is no chip {facts['chip']!r}; {suggest(facts['chip'], names)}")
        case "NeedsEnablePin":
            return click.ClickException(
                f"cannot re-arm {', '.join(facts['chips'])}: that takes the chip's EN pin, and the board file gives "
                "it no `enable`. Cycle its power instead"
            )
        case "Busy":
            return click.ClickException("a self-test is running")
        case "InterfaceNotFound" if facts["interface"] == "io.ledd.Simulator":
            return click.ClickException("this daemon drives a real board; `ledd sim` needs `ledd run --simulate`")
        case "Unsupported":
            return BadInput(facts["reason"])
        case "InvalidParameter":
            return BadInput(f"the daemon does not accept this {facts['parameter']}")
        case "Superseded":
            return click.ClickException(f"a later request changed {facts['light']} first")
        case "ChipOffline":
            return click.ClickException(f"chip {facts['chip']} is offline; `ledd status` says why")
        case "LimitExceeded":
            return click.ClickException(f"the daemon's limit of {facts['maximum']} {facts['limit']} is reached")
    return click.ClickException(str(error))
