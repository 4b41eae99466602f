"""ledd faults."""

import click

from ledd.cli.daemon_access import json_option, print_json, session, socket_option


@click.command("faults")
@click.option("--clear", is_flag=True, help="First re-arm what has latched off, which blinks those chips.")
@click.option("--chip", help="Only this chip.")
@json_option
@socket_option
def faults_command(clear: bool, chip: str | None, as_json: bool, socket: str | None) -> None:
    """List active and healed faults.

    \b
    Examples:
      ledd faults
      ledd faults --clear --chip cluster
    """
    with session(socket) as client:
        if clear:
            client.clear_faults(chip)
        faults = client.faults(chip)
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
                    *(time[:19].replace("T", " ") for time in (it["first_seen"], it["last_seen"])),
                ]
                for it in sorted(faults, key=lambda it: not it["active"])
            ),
        )
