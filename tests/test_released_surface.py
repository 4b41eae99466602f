"""Today's public surface against that of the last release. tests/opcua has the part that needs asyncua."""

from pathlib import Path
from typing import Literal, NotRequired, TypedDict

import click
import pytest

from tools.surface import board_file, client, commands, json_output, varlink
from tools.surface.demo import running_demo
from tools.surface.facts import breaks, parse

SNAPSHOTS = Path(__file__).parent / "released"


def released(prefix):
    facts = parse((SNAPSHOTS / "surface.txt").read_text(), prefix)
    assert facts
    return facts


@pytest.mark.parametrize(
    ("prefix", "part"), [("board", board_file), ("varlink", varlink), ("command", commands), ("client", client)]
)
def test_what_was_released_stands(prefix, part):
    assert breaks(released(prefix), part.facts()) == []


def test_the_released_json_output_stands(folder):
    with running_demo(folder) as demo:
        assert breaks(released("json"), json_output.facts(demo)) == []


def test_every_released_command_with_json_output_has_its_keys_on_record():
    names = {name for name, _ in parse("".join(path.read_text() for path in SNAPSHOTS.glob("*.txt")))}
    with_json = {name.removeprefix("command/ledd/").removesuffix("/--json") for name in names if "/--json" in name}
    assert with_json
    assert {command for command in with_json if f"json/{command}" not in names} == set()


def table(required=(), **keys):
    return {"type": "object", "properties": keys, "required": required}


TEXT, NUMBER = {"type": "string"}, {"type": "number"}


@pytest.mark.parametrize(
    ("new", "is_break"),
    [
        (table(["a"], a=TEXT, b={"enum": ["x", "y", "z"]}, c=table(["d"], d=TEXT)), False),
        (table(a={"anyOf": [TEXT, NUMBER]}, b={"enum": ["x", "y"]}), False),
        (table(["a"], a=TEXT), True),
        (table(["a"], a=NUMBER, b={"enum": ["x", "y"]}), True),
        (table(["a"], a=TEXT, b={"enum": ["x"]}), True),
        (table(["a", "b"], a=TEXT, b={"enum": ["x", "y"]}), True),
        (table(["a", "c"], a=TEXT, b={"enum": ["x", "y"]}, c=TEXT), True),
    ],
)
def test_a_change_to_the_board_file_is_judged(new, is_break):
    old = table(["a"], a=TEXT, b={"enum": ["x", "y"]})
    assert bool(breaks(board_file.schema_facts(old), board_file.schema_facts(new))) == is_break


@pytest.mark.parametrize(
    ("before", "after", "is_break"),
    [
        ("a: int", "a: ?int, new: ?bool", False),
        ("(x, y)", "(x, y, z)", False),
        ("out: int", "out: int, more: int", False),
        ("error E ()", "error E () method New(needed: int) -> ()", False),
        ("a: int", "a: float", True),
        ("a: int", "a: int, new: bool", True),
        ("b: ?", "b: ", True),
        ("(x, y)", "(x, y), inner: int", True),
        ("(x, y)", "(x)", True),
        ("out: int", "out: ?int", True),
        ("error E ()", "", True),
    ],
)
def test_a_change_to_an_interface_is_judged(before, after, is_break):
    old = "interface a.b type T (word: (x, y)) method M(a: int, b: ?[]T) -> (out: int) error E ()"
    assert bool(breaks(varlink.interface_facts(old), varlink.interface_facts(old.replace(before, after)))) == is_break


@pytest.mark.parametrize(
    ("parameters", "is_break"),
    [
        ([click.Option(["--a", "-a"], type=int), click.Argument(["new"], required=False)], False),
        ([click.Option(["--b"], type=int)], True),
        ([click.Option(["--a"], is_flag=True)], True),
        ([click.Option(["--a"], type=int), click.Argument(["new"])], True),
    ],
)
def test_a_change_to_a_command_is_judged(parameters, is_break):
    old, new = (click.Command("c", params=each) for each in ([click.Option(["--a"], type=int)], parameters))
    assert bool(breaks(commands.facts(old), commands.facts(new))) == is_break


@pytest.mark.parametrize(
    ("method", "is_break"),
    [
        (lambda self, a, b=0, new=0, *, other=0: None, False),
        (lambda self, a, new=0, b=0: None, True),
        (lambda self, a, *, b=0: None, True),
        (lambda self, a, b: None, True),
        (lambda self, a, b=0, *, new: None, True),
    ],
)
def test_a_change_to_a_signature_is_judged(method, is_break):
    old, new = (type("Client", (), {"set": each}) for each in (lambda self, a, b=0: None, method))
    assert bool(breaks(client.class_facts(old), client.class_facts(new))) == is_break


@pytest.mark.parametrize(
    ("keys", "is_break"),
    [
        ({"a": Literal["x", "y"], "new": int}, False),
        ({"a": Literal["x"] | None}, True),
        ({"a": NotRequired[Literal["x"]]}, True),
    ],
)
def test_a_change_to_a_reply_type_is_judged(keys, is_break):
    old, new = (TypedDict("Reply", each) for each in ({"a": Literal["x"]}, keys))
    assert bool(breaks(client.dict_facts(old), client.dict_facts(new))) == is_break


@pytest.mark.parametrize(
    ("text", "is_break"),
    [('{"a": [{"b": 0.5, "new": 1}]}', False), ('{"a": [{"b": "1"}]}', True), ('{"a": [{}]}', True)],
)
def test_a_change_to_json_output_is_judged(text, is_break):
    old, new = (json_output.output_facts([("c", each)]) for each in ('{"a": [{"b": 1}]}', text))
    assert bool(breaks(old, new)) == is_break


def test_a_changed_default_is_a_break_and_so_is_the_loss_of_a_key_that_was_null():
    def facts(default):
        yield from board_file.schema_facts(table(a=NUMBER | {"default": default}))
        yield from commands.facts(click.Command("c", params=[click.Option(["--a"], default=default)]))
        yield from client.class_facts(type("Client", (), {"set": lambda self, a=default: None}))
        yield from json_output.output_facts([("c", f'{{"key{default}": null}}')])

    assert [each.partition("/")[0] for each in breaks(facts(1), facts(2))] == ["board", "client", "command", "json"]
