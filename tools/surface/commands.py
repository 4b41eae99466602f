"""The commands, with their arguments and flags."""

from collections.abc import Iterator

import click

from ledd.cli import main

from .facts import REQUIRED, Fact


def facts(command: click.Command = main, name: str = "command/ledd") -> Iterator[Fact]:
    yield name, "command"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for position, argument in enumerate(arguments, 1):
        yield from _value_facts(f"{name}/{position}", argument)
    for option in command.params:
        if isinstance(option, click.Option) and not option.hidden:
            for spelling in (*option.opts, *option.secondary_opts):
                yield from _value_facts(f"{name}/{spelling}", option)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            yield from facts(command.get_command(context, word), f"{name}/{word}")


def _value_facts(name: str, parameter: click.Parameter) -> Iterator[Fact]:
    kind = "flag" if getattr(parameter, "is_flag", False) else parameter.type.name
    yield name, kind + ("..." if parameter.nargs != 1 else "")
    yield from ((name, f'"{word}"') for word in getattr(parameter.type, "choices", ()))
    if isinstance(parameter.default, str | int | float) and kind != "flag":
        yield name, f"default {parameter.default}"
    if parameter.envvar:
        yield name, f"${parameter.envvar}"
    if parameter.required:
        yield name, REQUIRED
