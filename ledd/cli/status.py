"""ledd status."""

import click

from ledd.cli.session import json_option, print_json, session, socket_option


@click.command("status")
@json_option
@socket_option
def status_command(as_json: bool, socket: str | None) -> None:
    """Show the lights and the health of each chip.

    \b
    Examples:
      ledd status
      ledd status --json | jq '.chips[].health'
    """
    with session(socket) as client:
        status = client.call("io.ledd.Lights.List") | client.call("io.ledd.Hardware.GetStatus")
    if as_json:
        print_json(status)
        return
    from ledd.cli.tables import print_table, styled

    print_table(
        ["Light", "Channels", "State", "Brightness", "Actual"],
        (
            [
                it["name"],
                it["channels"],
                "on" if it["on"] else "off",
                f"{it['brightness']:.4g} %",
                f"{it['actual']:.4g} %",
            ]
            for it in status["lights"]
        ),
    )
    click.echo()
    print_table(
        ["Chip", "Model", "Place", "Health", "Resets", "Retries", "Detail"],
        (
            [
                it["name"],
                it["model"].upper(),
                it["bus"] and f"{it['bus']} {it['address']:#04x}",
                styled(it["health"]),
                it["resets"],
                it["retries"] or None,
                it["detail"],
            ]
            for it in status["chips"]
        ),
    )
    for notice in status["notices"]:
        click.echo(f"\nNote: {notice}")
