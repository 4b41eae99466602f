"""ledd selftest."""

import contextlib
import json
import sys
import time
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import click
from rich.console import Console
from rich.progress import Progress

from ledd.cli.daemon_access import BadInput, json_option, print_json, session, socket_option
from ledd.cli.tables import print_table, styled
from ledd.client.types import SelfTestResult
from ledd.text.printable import printable

_REPORT = click.Path(dir_okay=False, writable=True, allow_dash=True)


@click.command("selftest")
@json_option
@click.option("--report", type=_REPORT, help="Write the results to this file as JSON; - is standard output.")
@click.option("--junit", type=_REPORT, help="Write the results to this file as JUnit XML; - is standard output.")
@socket_option
def selftest_command(as_json: bool, report: str | None, junit: str | None, socket: str | None) -> None:
    """Light every used channel briefly, and judge it.

    Channels are lit at full brightness. Exits with status 1 if one fails.

    \b
    Examples:
      ledd selftest
      ledd selftest --junit unit-0042.xml
    """
    if junit == "-" and (as_json or report == "-"):
        raise click.UsageError(f"--junit - and {'--json' if as_json else '--report -'} cannot share standard output")
    for path in (report, junit):
        if path and not Path(path).parent.is_dir():
            raise BadInput(f"cannot write {path}: there is no such folder")
    started = time.monotonic()
    bar = Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    with session(socket) as client, bar:
        task = bar.add_task("Testing", total=100)
        result = client.self_test(lambda percent: bar.update(task, completed=percent))
    outcome = {name: value for name, value in result.items() if name != "progress"}
    if not as_json:
        with contextlib.redirect_stdout(sys.stderr if "-" in (report, junit) else sys.stdout):
            _print_summary(result)
    elif report != "-":
        print_json(outcome)
    if not result["stored"]:
        click.echo("Warning: the unit could not store this result; `ledd status` says why.", err=True)
    _write(report, json.dumps(outcome, indent=2).encode() + b"\n")
    _write(junit, _junit(result, time.monotonic() - started))
    sys.exit(0 if result["passed"] else 1)


def _print_summary(outcome: SelfTestResult) -> None:
    groups: dict[tuple[str, str], list[str]] = {}
    for each in outcome["results"]:
        groups.setdefault((each["chip"], each["verdict"]), []).append(str(each["channel"] or "all"))
    print_table(
        ["Chip", "Verdict", "Channels"], ([chip, styled(how), " ".join(at)] for (chip, how), at in groups.items())
    )
    counts = Counter(each["verdict"] for each in outcome["results"])
    click.echo(f"\nUnit {printable(outcome['serial'] or 'with no serial number')}, at {outcome['time']}")
    click.echo(
        f"{'PASSED' if outcome['passed'] else 'FAILED'}: " + ", ".join(f"{n} {how}" for how, n in counts.items())
    )


def _junit(outcome: SelfTestResult, seconds: float) -> bytes:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name="ledd selftest", errors="0", time=f"{seconds:.3f}")
    suite.set("timestamp", (outcome["time"] or "")[:19])  # JUnit's form has no zone; it is UTC
    if outcome["serial"]:
        ElementTree.SubElement(
            ElementTree.SubElement(suite, "properties"), "property", name="serial", value=outcome["serial"]
        )
    for each in outcome["results"]:
        name = f"channel {each['channel']}" if each["channel"] else "all strings"
        case = ElementTree.SubElement(suite, "testcase", classname=each["chip"], name=name)
        if each["verdict"] != "pass":
            ElementTree.SubElement(
                case, "skipped" if each["verdict"] == "untested" else "failure", message=each["verdict"]
            )
    for attribute, path in {"tests": "testcase", "failures": "*/failure", "skipped": "*/skipped"}.items():
        suite.set(attribute, str(len(suite.findall(path))))
    ElementTree.indent(root)
    data: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return data + b"\n"


def _write(path: str | None, data: bytes) -> None:
    if path == "-":
        click.echo(data, nl=False)
    elif path is not None:
        try:
            Path(path).write_bytes(data)
        except OSError as error:
            raise BadInput(f"cannot write {path}: {error.strerror}") from None
