"""ledd show."""

import re

import click

from ledd.calibration.readings import Channel, label
from ledd.calibration.spots import Spots
from ledd.cli.completion import chip_names, light_names
from ledd.cli.daemon_access import BadInput, session, socket_option
from ledd.cli.values import Duration, Percent
from ledd.client import Client

ROUNDING_PERCENT = 0.5


@click.command("show")
@click.argument("target", metavar="[CHIP:CHANNEL | SPOT]", required=False, shell_complete=chip_names)
@click.argument("percent", type=Percent(), default="100")
@click.option("--light", metavar="NAME", shell_complete=light_names, help="Take a spot of this light, from 1.")
@click.option("--primary", metavar="COLOUR", help="The spot's die in a colour light, such as red.")
@click.option("--for", "timeout_ms", type=Duration(), default="60s", show_default=True, help="How long it lasts.")
@click.option("--calibrated", is_flag=True, help="Apply the channel's gain.")
@click.option("--end", is_flag=True, help="Give the lights back now.")
@socket_option
def show_command(
    target: str | None,
    percent: float,
    light: str | None,
    primary: str | None,
    timeout_ms: int,
    calibrated: bool,
    end: bool,
    socket: str | None,
) -> None:
    """Light one channel and darken all others, to measure it.

    PERCENT is of full light, and 100 by default. The command returns once the hardware shows it. The lights come back
    when the time is up, or with --end.

    \b
    Examples:
      ledd show zones3:5 50 --for 10s
      ledd show --light strip 4 --primary red
      ledd show --end
    """
    if end == (target is not None):
        raise click.UsageError("give either a channel, such as zones3:5, or --end")
    if primary and not light:
        raise click.UsageError("--primary needs --light")
    if not timeout_ms:
        raise click.UsageError("--for must be above 0")
    with session(socket) as client:
        if target is None:
            client.end_show()
            return
        channel = _at_spot(client, light, target, primary) if light else _named(client, target)
        client.show_channel(*channel, percent, timeout_ms=timeout_ms, calibrated=calibrated)
        _note_limit(client, channel, percent, calibrated=calibrated)
    gain = "with" if calibrated else "without"
    click.echo(f"{label(channel)} is at {percent:g} %, {gain} its gain, for {timeout_ms / 1000:g} s or until --end.")


def _note_limit(client: Client, channel: Channel, percent: float, *, calibrated: bool) -> None:
    """A reading that is taken at another level than the rest would go into the gains."""
    if calibrated:
        percent *= next(each["gain"] for each in client.calibration() if (each["chip"], each["channel"]) == channel)
    output = next(each["output"] for each in client.status()["chips"] if each["name"] == channel[0])[channel[1] - 1]
    if output < percent - ROUNDING_PERCENT:
        limits = "its light's max_output_percent and derating, and its supply, apply here too"
        click.echo(f"Note: {label(channel)} shows only {output:.3g} %; {limits}.", err=True)


def _named(client: Client, target: str) -> Channel:
    if match := re.fullmatch(r"([^:]+):(\d{1,4})", target):
        return match[1], int(match[2])
    if sum(each["chip"] == target for each in client.calibration()) == 1:
        return target, 1
    raise BadInput(f"{target!r} is not a channel such as zones3:5; for a light's spot, give --light NAME and a number")


def _at_spot(client: Client, light: str, spot: str, primary: str | None) -> Channel:
    if not re.fullmatch(r"\d{1,6}", spot):
        raise BadInput(f"{spot!r} is not the number of a spot; for a chip's channel, leave out --light")
    try:
        return Spots.of(light, client.lights(), client.calibration(), primary).channel(int(spot))
    except ValueError as error:
        raise BadInput(str(error)) from None
