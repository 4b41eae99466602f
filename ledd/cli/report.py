"""ledd report."""

import click

from ledd.cli.daemon_access import json_option, print_json, session, socket_option
from ledd.client.types import Moment, PastSelfTest, RecordedFault
from ledd.text.printable import printable


@click.command("report")
@json_option
@socket_option
def report_command(as_json: bool, socket: str | None) -> None:
    """Show the unit's record: its serial number, versions, last self-test and faults.

    \b
    Example:
      ledd report --json > unit-0042.json
    """
    with session(socket) as client:
        report = client.report()
    if as_json:
        print_json(report)
        return
    facts = {
        "Serial number": printable(report["serial"] or "none"),
        "ledd": report["version"],
        "Board file": report["board_file_sha256"],
        "Calibration": report["calibration_sha256"] if report["calibrated"] else "none",
        "In operation": f"{report['operating_hours']:.2f} h",
        "Self-test": _outcome(report["self_test"]),
    }
    click.echo("".join(f"{name:<15}{value}\n" for name, value in facts.items()))
    click.echo("\n".join(map(_history, report["faults"])) or "No faults.")


def _outcome(test: PastSelfTest | None) -> str:
    if not test:
        return "never run"
    bad = [f"{_place(it['chip'], it['channel'])} {it['verdict']}" for it in test["results"] if it["verdict"] != "pass"]
    return f"{'passed' if test['passed'] else 'FAILED'} at {_date(test['time'])}" + "".join(
        f"\n{'':<15}{it}" for it in bad
    )


def _history(fault: RecordedFault) -> str:
    count = f"{fault['count']} time{'s' * (fault['count'] != 1)}"
    state = "active" if fault["active"] else "healed"
    lines = [f"{_place(fault['chip'], fault['channel'])} {fault['kind']}: {state}, {count}"]
    lines += [f"  first  {_moment(fault['first'])}"] + [f"  last   {_moment(fault['last'])}"] * (fault["count"] > 1)
    return "\n".join(lines)


def _moment(moment: Moment) -> str:
    hours, output = moment["operating_hours"], moment["output_percent"]
    facts = [_date(moment["time"]), *[f"after {hours or 0:.2f} h"] * (hours is not None)]
    facts += [f"output {output or 0:.3g} %"] * (output is not None)
    return ", ".join(facts + [f"{name} {value:g}" for name, value in moment["sensors"].items()])


def _place(chip: str, channel: int | None) -> str:
    return f"{chip}:{channel}" if channel else chip


def _date(rfc3339: str) -> str:
    return f"{rfc3339[:19].replace('T', ' ')} UTC"
