"""The `ledd` command. Each command is imported only when it is used, so that `ledd set` starts quickly."""

import importlib

import click

from ledd import __version__

COMMANDS = {
    "run": "ledd.cli.run",
    "check": "ledd.cli.check",
    "reload": "ledd.cli.reload",
    "status": "ledd.cli.status",
    "watch": "ledd.cli.watch",
    "view": "ledd.cli.view",
    "set": "ledd.cli.lights",
    "step": "ledd.cli.lights",
    "scene": "ledd.cli.lights",
    "frame": "ledd.cli.lights",
    "pixels": "ledd.cli.lights",
    "sensor": "ledd.cli.lights",
    "hold": "ledd.cli.holds",
    "renew": "ledd.cli.holds",
    "release": "ledd.cli.holds",
    "sleep": "ledd.cli.sleep",
    "wake": "ledd.cli.sleep",
    "faults": "ledd.cli.faults",
    "selftest": "ledd.cli.selftest",
    "report": "ledd.cli.report",
    "calibrate": "ledd.cli.calibrate",
    "show": "ledd.cli.show",
    "scan": "ledd.cli.scan",
    "dump": "ledd.cli.bring_up",
    "identify": "ledd.cli.bring_up",
    "opcua": "ledd.cli.opcua",
    "sim": "ledd.cli.sim",
    "schema": "ledd.cli.check",
    "completion": "ledd.cli.completion",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing or cmd_name.startswith("-"):
                return None
            from ledd.text.suggest import suggest

            ctx.fail(f"there is no command {cmd_name!r}; {suggest(cmd_name, COMMANDS)}")
        command: click.Command = getattr(importlib.import_module(COMMANDS[cmd_name]), f"{cmd_name}_command")
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="ledd")
def main() -> None:
    """Runs the LEDs of a display controller.

    \b
    Try it with no hardware:
      ledd run --simulate
      ledd set zones 40 --fade 2s
      ledd status

    Exit status is 0 for success, 1 for a failure, and 2 for bad usage or a bad file.
    """
