"""ledd faults."""

import click

from ledd.cli.session import json_option, print_json, session, socket_option


@click.command("faults")
@json_option
@socket_option
def faults_command(as_json: bool, socket: str | None) -> None:
    """List active and healed faults.

    \b
    Examples:
      ledd faults
      ledd faults --json
    """
    with session(socket) as client:
        faults = client.call("io.ledd.Hardware.GetFaults")["faults"]
    if as_json:
        print_json({"faults": faults})
    elif not faults:
        click.echo("No faults.")
    else:
        from ledd.cli.tables import print_table, styled

        print_table(
            ["Chip", "Channel", "Kind", "State", "Count", "First seen (UTC)", "Last seen (UTC)"],
            (
                [
                    it["chip"],
                    it["channel"],
                    it["kind"],
                    styled("active" if it["active"] else "healed"),
                    it["count"],
                    *(it[time][:19].replace("T", " ") for time in ("first_seen", "last_seen")),
                ]
                for it in sorted(faults, key=lambda it: not it["active"])
            ),
        )
