"""ledd calibrate."""

import contextlib
import re
import sys
from collections import Counter
from pathlib import Path
from typing import NoReturn

import click

from ledd.calibration.plan import Plan, from_gains, from_measurements
from ledd.calibration.readings import QUANTITIES, Table, label
from ledd.calibration.sheet import MOST_PROBLEMS
from ledd.calibration.spots import Spots
from ledd.calibration.table import read_table
from ledd.cli.completion import light_names
from ledd.cli.daemon_access import BadInput, json_option, print_json, session, socket_option
from ledd.cli.loading import complain, refuse
from ledd.cli.tables import print_table
from ledd.client import Client, VarlinkError
from ledd.client.types import Gain
from ledd.text.files import BadFileError
from ledd.text.printable import printable


@click.command("calibrate")
@click.argument("file", required=False, type=click.Path(path_type=Path, readable=False))
@click.option("--light", metavar="NAME", shell_complete=light_names, help="FILE is a grid or spots of this light.")
@click.option("--primary", metavar="COLOUR", help="With --light: the dies that FILE is of, such as red.")
@click.option("--sheet", metavar="NAME", help="The sheet to take from an xlsx file.")
@click.option("--use", type=click.Choice(QUANTITIES), help="What to take from a file that could give both.")
@click.option("--refine", is_flag=True, help="The luminance was measured with the present gains applied.")
@click.option("--force", is_flag=True, help="Accept readings that are implausible beside the rest.")
@click.option("--dry-run", is_flag=True, help="Report, but change nothing.")
@click.option("--export", type=click.Path(allow_dash=True, dir_okay=False), help="Write the unit's gains to this CSV.")
@click.option("--reset", is_flag=True, help="Remove every gain and measured colour.")
@json_option
@socket_option
def calibrate_command(
    file: Path | None,
    light: str | None,
    primary: str | None,
    sheet: str | None,
    use: str | None,
    refine: bool,
    force: bool,
    dry_run: bool,
    export: str | None,
    reset: bool,
    as_json: bool,
    socket: str | None,
) -> None:
    """Set, export or remove the gain of each channel.

    FILE is CSV or xlsx. With --light, it is a grid of luminances as the viewer sees them, or a list of spots numbered
    from 1. Otherwise it has the columns chip, channel, and luminance or gain (0 to 1). Luminances give gains that even
    out each light. For a true-colour light, add x and y. One bad or implausible row applies nothing.

    \b
    Examples:
      ledd calibrate camera.csv --light zones
      ledd calibrate --export unit-0042.csv
      ledd calibrate --reset
    """
    if not (file or export or reset):
        raise click.UsageError("give a FILE, --export or --reset")
    if reset and (file or export or light):
        raise click.UsageError("--reset removes the calibration of every light: give it no FILE, --light or --export")
    if not file and (light or sheet):
        raise click.UsageError("--light and --sheet are for reading a FILE")
    if primary and not light:
        raise click.UsageError("--primary needs --light")
    if file and as_json and export == "-":
        raise click.UsageError("--json and --export - would both write to standard output")
    with session(socket) as client:
        if reset:
            _reset(client, dry_run=dry_run, as_json=as_json)
        if file:
            plan = Plan()
            try:
                present = client.calibration()
                table = _read(file, present, use, _spots(client, present, light, primary), sheet)
                plan = _plan(table, present, refine=refine)
                _apply(client, table, plan, force=force, dry_run=dry_run)
            except BadFileError as error:
                _refuse(plan, error, as_json=as_json)
            with contextlib.redirect_stdout(sys.stderr if export == "-" else sys.stdout):
                _print(plan, applied=not dry_run, as_json=as_json)
        if export:
            _export(client.calibration(), export)


def _reset(client: Client, *, dry_run: bool, as_json: bool) -> None:
    if not dry_run:
        client.reset_calibration()
    if as_json:
        print_json(_json(Plan(), applied=not dry_run))
    else:
        click.echo(f"{'Would remove' if dry_run else 'Removed'} every gain and measured colour.")


def _spots(client: Client, present: list[Gain], light: str | None, primary: str | None) -> Spots | None:
    try:
        return None if light is None else Spots.of(light, client.lights(), present, primary)
    except ValueError as error:
        raise BadFileError([str(error)]) from None


def _read(file: Path, present: list[Gain], use: str | None, spots: Spots | None, sheet: str | None) -> Table:
    true_color = {(each["chip"], each["channel"]) for each in present if each["led"]}
    return read_table(file, Counter(each["chip"] for each in present), use, true_color, spots=spots, sheet_name=sheet)


def _plan(table: Table, present: list[Gain], *, refine: bool) -> Plan:
    if table.quantity == "gain":
        plan = from_gains(table.values, table.colors, present)
    else:
        plan = from_measurements(table.values, table.colors, present, refine=refine)
    if unused := [f"{at}: {label(it)} is in no light" for it, at in table.places.items() if it not in plan.gains]:
        raise BadFileError(unused[:MOST_PROBLEMS])
    plan.warnings[:0] = table.warnings
    return plan


def _apply(client: Client, table: Table, plan: Plan, *, force: bool, dry_run: bool) -> None:
    doubts = table.doubts + [
        f"{table.places.get(channel, 'stored earlier')}: {reason}" for channel, reason in plan.implausible.items()
    ]
    plan.warnings += doubts
    is_refused = bool(doubts) and not force
    try:
        # The daemon is asked even so, since --force would not mend what it refuses.
        client.set_calibration(plan.gains, plan.dies, dry_run=dry_run or is_refused)
    except VarlinkError as error:
        named = re.search(r"([\w-]+):(\d+)", error.reason or "")
        if named and (place := table.places.get((named[1], int(named[2])))):
            raise BadFileError([f"{place}: {(error.reason or '')[named.start() :]}"]) from None
        raise
    if is_refused:
        more = f", and {len(doubts) - MOST_PROBLEMS} more are like these" * (len(doubts) > MOST_PROBLEMS)
        choices = "Measure again, or write - to leave a reading out; if they are right, give --force"
        advice = f"Nothing was changed{more}. {choices}."
        raise _ImplausibleError(doubts, advice)


class _ImplausibleError(BadFileError):
    def __init__(self, problems: list[str], advice: str) -> None:
        super().__init__(problems)
        self.advice = advice


def _refuse(plan: Plan, error: BadFileError, *, as_json: bool) -> NoReturn:
    if as_json:
        unapplied = Plan(implausible=plan.implausible, warnings=plan.warnings)
        print_json(_json(unapplied, applied=False) | {"problems": error.problems})
    _warn([warning for warning in plan.warnings if warning not in error.problems])
    if not isinstance(error, _ImplausibleError):
        refuse(error)
    for line in (*error.problems[:MOST_PROBLEMS], error.advice):
        complain(line)
    sys.exit(2)


def _json(plan: Plan, *, applied: bool) -> dict[str, object]:
    return {
        "applied": applied,
        "gains": [{"chip": chip, "channel": number, "gain": it} for (chip, number), it in sorted(plan.gains.items())],
        "dies": len(plan.dies),
        "lights": [vars(each) for each in plan.lights],
        "warnings": plan.warnings,
        "implausible": [{"chip": chip, "channel": number} for chip, number in plan.implausible],
        "problems": [],
    }


def _warn(warnings: list[str]) -> None:
    for warning in warnings[:MOST_PROBLEMS]:
        click.echo(f"Warning: {printable(warning)}", err=True)


def _print(plan: Plan, *, applied: bool, as_json: bool) -> None:
    if as_json:
        print_json(_json(plan, applied=applied))
        return
    if plan.lights:
        print_table(
            ["Light", "Primary", "Channels", "Not measured", "Uniformity before", "After", "Light kept"],
            (
                [it.light, it.primary, it.channels, it.unmeasured or None]
                + [f"{percent:.1f} %" for percent in (it.uniformity_before, it.uniformity_after, it.light_kept)]
                for it in plan.lights
            ),
        )
    _warn(plan.warnings)
    dies = f", and the colours of {len(plan.dies)} dies" if plan.dies else ""
    click.echo(f"{'Set' if applied else 'Would set'} {len(plan.gains)} gain{'s' * (len(plan.gains) != 1)}{dies}.")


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
    if Path(path).suffix.lower() in (".xlsx", ".xls"):
        _warn([f"{path} is CSV, which a spreadsheet opens only under a name that ends in .csv"])
