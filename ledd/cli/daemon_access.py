"""What the commands that talk to the daemon share."""

import contextlib
import json
import os
from collections.abc import Iterator

import click

from ledd import __version__
from ledd.cli.values import Duration, Word
from ledd.client import Client, VarlinkError
from ledd.host.paths import MAX_SOCKET_PATH_BYTES, find_socket

socket_option = click.option(
    "--socket", envvar="LEDD_SOCKET", show_envvar=True, metavar="PATH", help="The daemon's control socket."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
fade_option = click.option("--fade", type=Duration(), default="0", help="How long it takes, such as 2s or 500ms.")
easing_option = click.option(
    "--easing",
    type=Word(["linear", "ease_in", "ease_out", "ease_in_out"]),
    default="linear",
    help="The shape of the fade.",
)
wait_option = click.option("--wait", is_flag=True, help="Return when the hardware shows the result.")


class BadInput(click.ClickException):
    exit_code = 2


@contextlib.contextmanager
def session(socket: str | None) -> Iterator[Client]:
    with _connect(socket or find_socket()) as client:
        try:
            yield client
        except VarlinkError as error:
            from ledd.cli.explain import explain

            text, is_bad_input = explain(error, client)
            raise (BadInput if is_bad_input else click.ClickException)(text) from None
        except KeyError:  # a reply lacks something, as between an upgrade and the restart
            if (version := client.connection.call("org.varlink.service.GetInfo")["version"]) == __version__:
                raise
            raise click.ClickException(
                f"the daemon is ledd {version}, and this command is {__version__}: restart the daemon, or use its own"
            ) from None
        except BrokenPipeError:
            raise  # standard output was closed, which click handles
        except ConnectionError:
            raise click.ClickException("the daemon closed the connection") from None


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2))


def _connect(path: str) -> Client:
    try:
        return Client(path)
    except PermissionError:
        raise click.ClickException(f"no permission to use {path}: join the group that owns it") from None
    except OSError:
        if len(os.fsencode(path)) > MAX_SOCKET_PATH_BYTES:
            raise click.ClickException(
                f"{path} is longer than a socket's limit of {MAX_SOCKET_PATH_BYTES} bytes"
            ) from None
        raise click.ClickException(f"no daemon answers on {path}: start `ledd run`, or give --socket") from None
