"""ledd status."""

import click

from ledd.cli.daemon_access import json_option, print_json, session, socket_option
from ledd.cli.tables import print_table, styled
from ledd.client.types import Bus, Chip, Holder, Light, Sensor, Supply
from ledd.text.printable import printable


@click.command("status")
@json_option
@socket_option
def status_command(as_json: bool, socket: str | None) -> None:
    """Show the lights, who holds them, and the health of each chip.

    \b
    Examples:
      ledd status
      ledd status --json | jq '.chips[].health'
    """
    with session(socket) as client:
        listing, status = client.listing(), client.status()
    if as_json:
        print_json({**listing, **status})
        return
    tables = [
        (
            ["Light", "Channels", "State", "Brightness", "Actual", "Colour", "Held by"],
            [*map(_light, listing["lights"])],
        ),
        (["Chip", "Model", "Place", "Health", "Resets", "Retries", "Detail"], [*map(_chip, status["chips"])]),
        (["Bus", "Frames/s", "Load", "Skipped", "Errors"], [*map(_bus, status["buses"])]),
        (["Sensor", "Reading", "Detail"], [*map(_sensor, status["sensors"])]),
        (["Supply", "Current", "Limit", "State"], [*map(_supply, status["supplies"])]),
    ]
    for headings, rows in tables:
        if rows:
            print_table(headings, rows)
            click.echo()
    click.echo(f"{status['operating_hours']:.1f} operating hours")
    if status["asleep"]:
        click.echo("Asleep: every chip is dark until `ledd wake`.")
    for notice in status["notices"]:
        click.echo(f"Note: {printable(notice)}")


def describe_holder(holder: Holder) -> str:
    who = printable(holder["program"] or "pid")
    bound = holder["mode"].replace("_", " ") if holder["mode"] != "replace" else None
    facts = [
        f"hold {holder['hold']}",
        f"priority {holder['priority']}",
        *filter(None, [holder["pattern"], holder["animation"], bound]),
    ]
    return f"{who} {holder['pid']} ({', '.join(facts)})"


def _light(light: Light) -> list[object]:
    remarks = {"auto": light["auto"], "frame": light["has_frame"], "offline": light["offline"]}
    state = ("on" if light["on"] else "off") + "".join(f", {word}" for word, is_so in remarks.items() if is_so)
    levels = [f"{light['brightness']:.4g} %", f"{light['actual']:.4g} %"]
    return [
        light["name"],
        light["channels"],
        state,
        *levels,
        light["color"],
        "\n".join(map(describe_holder, light["holds"])),
    ]


def _chip(chip: Chip) -> list[object]:
    place = chip["bus"] and f"{chip['bus']} {chip['address']:#04x}"
    counts = [chip["resets"], chip["retries"] or None]
    return [
        chip["name"],
        chip["model"].upper(),
        place,
        styled(chip["health"]),
        *counts,
        printable(chip["detail"] or ""),
    ]


def _bus(bus: Bus) -> list[object]:
    return [
        bus["name"],
        f"{bus['frame_rate_hz']:.0f}",
        f"{bus['load_percent']:.0f} %",
        bus["skipped_frames"],
        bus["errors"],
    ]


def _sensor(sensor: Sensor) -> list[object]:
    unit = "lux" if sensor["kind"] == "light" else "°C"
    no_value = styled("unreadable") if sensor["detail"] else "not read yet"
    reading = no_value if sensor["value"] is None else f"{sensor['value']:g} {unit}"
    return [sensor["name"], reading, printable(sensor["detail"] or "")]


def _supply(supply: Supply) -> list[object]:
    state = styled("limiting" if supply["limiting"] else "ok")
    return [supply["name"], f"{supply['current_ma']:.0f} mA", f"{supply['max_current_ma']:g} mA", state]
