"""ledd watch."""

import contextlib
import json
import queue
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import click
from rich.live import Live

from ledd.cli.daemon_access import json_option, session, socket_option
from ledd.cli.dashboard import Snapshot, describe_fault, screen
from ledd.cli.status import describe_holder
from ledd.cli.tables import console
from ledd.client import Client, VarlinkError

REFRESH_S = 0.1
REFRESHES_PER_WIRING = 20  # which light a channel is in changes only at a reload, and the reply is long


@click.command("watch")
@json_option
@socket_option
def watch_command(as_json: bool, socket: str | None) -> None:
    """Show every channel, fault, hold and bus, live.

    In a pipe, or with --json, it prints a line for each change instead.

    \b
    Examples:
      ledd watch
      ledd watch --json | jq '.faults[]?'
    """
    with contextlib.suppress(KeyboardInterrupt), session(socket) as client:
        if sys.stdout.isatty() and not as_json and not console().is_dumb_terminal:
            _show_live(client)
            return
        with session(socket) as second:
            for news in _merged(({"lights": lights} for lights in client.watch_lights()), _hardware_news(second)):
                for line in [json.dumps(news)] if as_json else _lines(news):
                    click.echo(line)


def _show_live(client: Client) -> None:
    terminal = console()
    with Live(console=terminal, screen=True, auto_refresh=False) as live:
        while True:
            channels = client.calibration()
            for _ in range(REFRESHES_PER_WIRING):
                snapshot = Snapshot(client.lights(), client.status(), client.faults(), channels)
                live.update(screen(snapshot, *terminal.size), refresh=True)
                time.sleep(REFRESH_S)


def _hardware_news(client: Client) -> Iterator[Mapping[str, Any]]:
    while True:
        try:
            yield from client.watch_hardware()
        except VarlinkError as error:
            if error.error != "io.ledd.Daemon.Reloaded":
                raise


def _merged(*streams: Iterable[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    arrivals: queue.Queue[Mapping[str, Any] | Exception] = queue.Queue(maxsize=1)

    def pump(stream: Iterable[Mapping[str, Any]]) -> None:
        try:
            for news in stream:
                arrivals.put(news)
        except (OSError, VarlinkError) as error:
            arrivals.put(error)

    for stream in streams:
        threading.Thread(target=pump, args=[stream], daemon=True).start()
    while not isinstance(arrival := arrivals.get(), Exception):
        yield arrival
    raise arrival


def _lines(news: Mapping[str, Any]) -> Iterator[str]:
    now = time.strftime("%H:%M:%S")
    for light in news.get("lights", ()):
        held = "".join(f", held by {describe_holder(hold)}" for hold in light["holds"][:1])
        yield f"{now} light {light['name']} {'on' if light['on'] else 'off'} {light['actual']:.4g} %{held}"
    for chip in news.get("chips", ()):
        yield f"{now} chip {chip['name']} {chip['health']}"
    for fault in news.get("faults", ()):
        yield f"{now} fault {describe_fault(fault)} {'active' if fault['active'] else 'healed'}"
