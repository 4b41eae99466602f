"""ledd calibrate."""

from collections import Counter
from pathlib import Path

import click

from ledd.calibration.table import QUANTITIES, Channel, read_table
from ledd.calibration.uniformity import Evened, even_out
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
    gains that even out each light. One bad row applies nothing.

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
                gains, report = _gains_from(file, client.calibration(), use, refine)
            except BadFileError as error:
                refuse(error)
            if not dry_run:
                client.set_calibration(gains)
            _print(gains, report, applied=not dry_run, as_json=as_json)
        if export:
            _export(client.calibration(), export)


def _gains_from(
    file: Path, present: list[Gain], use: str | None, refine: bool
) -> tuple[dict[Channel, float], list[Evened]]:
    table = read_table(file, Counter(each["chip"] for each in present), use)
    if table.quantity == "gain":
        return table.values, []
    gains, report = even_out(table.values, present, refine=refine)
    if unused := [(line, *channel) for channel, line in table.lines.items() if channel not in gains]:
        raise BadFileError([f"{file}: line {line}: {chip}:{number} is in no light" for line, chip, number in unused])
    return gains, report


def _print(gains: dict[Channel, float], report: list[Evened], *, applied: bool, as_json: bool) -> None:
    if as_json:
        rows = [{"chip": chip, "channel": channel, "gain": gain} for (chip, channel), gain in sorted(gains.items())]
        print_json({"applied": applied, "gains": rows, "lights": [vars(each) for each in report]})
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
    click.echo(f"{'Set' if applied else 'Would set'} {len(gains)} gain{'s' * (len(gains) != 1)}.")


def _export(gains: list[Gain], path: str) -> None:
    # A chip's name needs no quoting and is never a spreadsheet formula: it is a letter or digit, then those, _ and -.
    rows = "".join(f"{each['chip']},{each['channel']},{each['gain']}\n" for each in gains)
    try:
        with click.open_file(
            path, "w", atomic=path != "-" and (Path(path).is_file() or not Path(path).exists())
        ) as file:
            file.write("chip,channel,gain\n" + rows)
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from None
