"""ledd sim."""

import click

from ledd.cli.daemon_access import session, socket_option
from ledd.cli.values import ChipChannel, SignedCommand, Word

KINDS = "open short short_to_ground over_temperature over_current over_voltage under_voltage all_open"


@click.group("sim")
def sim_command() -> None:
    """Break and mend a simulated board.

    \b
    Examples:
      ledd sim inject zones3:5 open
      ledd sim remove zones3:5 open
      ledd sim inject cluster over_current
      ledd sim brown-out zones3
      ledd sim unplug centre
      ledd sim sensor board 90
    """


def _add_fault_command(name: str, summary: str) -> None:
    @sim_command.command(name, help=f"{summary}\n\n\b\nExample:\n  ledd sim {name} zones3:5 open")
    @click.argument("place", type=ChipChannel(), metavar="CHIP[:CHANNEL]")
    @click.argument("kind", type=Word(KINDS.split()))
    @socket_option
    def command(place: tuple[str, int | None], kind: str, socket: str | None) -> None:
        with session(socket) as client:
            client.connection.call(f"io.ledd.Simulator.{name.title()}", chip=place[0], channel=place[1], kind=kind)


def _add_power_command(name: str, summary: str) -> None:
    @sim_command.command(name, help=f"{summary}\n\n\b\nExample:\n  ledd sim {name} zones3")
    @click.argument("chip")
    @socket_option
    def command(chip: str, socket: str | None) -> None:
        with session(socket) as client:
            client.connection.call(f"io.ledd.Simulator.{name.title().replace('-', '')}", chip=chip)


@sim_command.command("sensor", cls=SignedCommand)
@click.argument("sensor")
@click.argument("value", type=click.FloatRange(-1e9, 1e9), required=False)
@socket_option
def sensor_command(sensor: str, value: float | None, socket: str | None) -> None:
    """Set a sensor's lux or °C; with no VALUE, make it unreadable.

    \b
    Example:
      ledd sim sensor cabin 20000
    """
    with session(socket) as client:
        client.connection.call("io.ledd.Simulator.SetSensor", sensor=sensor, value=value)


_add_fault_command("inject", "Start a fault. An open or a short shows only while the channel is lit.")
_add_fault_command("remove", "Mend a fault.")
_add_power_command("brown-out", "Make a chip lose its registers.")
_add_power_command("unplug", "Take a chip off the board.")
_add_power_command("plug", "Put a chip back.")
