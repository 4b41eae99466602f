"""ledd calibrate."""

from collections import Counter
from pathlib import Path

import click

from ledd.calibration.plan import Plan, from_gains, from_measurements
from ledd.calibration.table import QUANTITIES, read_table
from ledd.cli.daemon_access import BadInput, json_option, print_json, session, socket_option
from ledd.cli.loading import refuse
from ledd.cli.tables import print_table
from ledd.client.types import Gain
from ledd.text.files import BadFileError

SUSPICIOUS_UNIFORMITY = 50


@click.command("calibrate")
@click.argument("file", required=False, type=click.Path(path_type=Path, readable=False))
@click.option("--export", type=click.Path(allow_dash=True, dir_okay=False), help="Write the unit's gains to this CSV.")
@click.option("--use", type=click.Choice(QUANTITIES), help="The column to take from a file that has both.")
@click.option("--refine", is_flag=True, help="The luminance was measured with the present gains applied.")
@click.option("--dry-run", is_flag=True, help="Report, but change nothing.")
@json_option
@socket_option
def calibrate_command(
    file: Path | None,
    export: str | None,
    use: str | None,
    refine: bool,
    dry_run: bool,
    as_json: bool,
    socket: str | None,
) -> None:
    """Set or export the gain of each channel.

    FILE is a CSV with the columns chip, channel and gain (0 to 1); or chip, channel and luminance, from which come
    gains that even out each light. For a true-colour light, add x and y. One bad row applies nothing.

    \b
    Examples:
      ledd calibrate camera.csv
      ledd calibrate --export unit-0042.csv
    """
    if not file and not export:
        raise click.UsageError("give a FILE or --export")
    with session(socket) as client:
        if file:
            try:
                plan = _plan(file, client.calibration(), use, refine)
            except BadFileError as error:
                refuse(error)
            client.set_calibration(plan.gains, plan.dies, dry_run=dry_run)
            _print(plan, applied=not dry_run, as_json=as_json)
        if export:
            _export(client.calibration(), export)


def _plan(file: Path, present: list[Gain], use: str | None, refine: bool) -> Plan:
    true_color = {(each["chip"], each["channel"]) for each in present if each["led"]}
    table = read_table(file, Counter(each["chip"] for each in present), use, true_color)
    if table.quantity == "gain":
        return from_gains(table.values, table.colors)
    plan = from_measurements(table.values, table.colors, present, refine=refine)
    if unused := [(line, *channel) for channel, line in table.lines.items() if channel not in plan.gains]:
        raise BadFileError([f"{file}: line {line}: {chip}:{number} is in no light" for line, chip, number in unused])
    return plan


def _print(plan: Plan, *, applied: bool, as_json: bool) -> None:
    gains, report = plan.gains, plan.lights
    if as_json:
        rows = [{"chip": chip, "channel": channel, "gain": gain} for (chip, channel), gain in sorted(gains.items())]
        print_json(
            {"applied": applied, "gains": rows, "dies": len(plan.dies), "lights": [vars(each) for each in report]}
        )
        return
    if report:
        print_table(
            ["Light", "Primary", "Channels", "Not measured", "Uniformity before", "After", "Light kept"],
            (
                [it.light, it.primary, it.channels, it.unmeasured or None]
                + [f"{percent:.1f} %" for percent in (it.uniformity_before, it.uniformity_after, it.light_kept)]
                for it in report
            ),
        )
    for each in report:
        if each.uniformity_before < SUSPICIOUS_UNIFORMITY:
            click.echo(f"Warning: the dimmest channel of {each.light} is under half the brightest; check it.", err=True)
    dies = f", and the colours of {len(plan.dies)} dies" if plan.dies else ""
    click.echo(f"{'Set' if applied else 'Would set'} {len(gains)} gain{'s' * (len(gains) != 1)}{dies}.")


def _export(gains: list[Gain], path: str) -> None:
    # A chip's name needs no quoting and is never a spreadsheet formula: it is a letter or digit, then those, _ and -.
    has_dies = any(each["die"] for each in gains)
    lines = ["chip,channel,gain" + ",x,y,intensity,celsius" * has_dies]
    for each in gains:
        die = each["die"]
        color = ",{x},{y},{luminance},{celsius}".format(**die) if die else ",,,," * has_dies
        lines.append(f"{each['chip']},{each['channel']},{each['gain']}{color}")
    try:
        with click.open_file(
            path, "w", atomic=path != "-" and (Path(path).is_file() or not Path(path).exists())
        ) as file:
            file.write("\n".join(lines) + "\n")
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from None
