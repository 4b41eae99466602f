"""The control API's pages against the interfaces and a running daemon."""

import json
import re
from contextlib import aclosing
from pathlib import Path

import anyio
import pytest

from ledd.api.ranges import RANGES
from ledd.varlink.wire import VarlinkError

ROOT = Path(__file__).parents[1]
PAGES = {name: (ROOT / f"docs/{name}.md").read_text() for name in ("control-api", "api-lights", "api-hardware")}
INTERFACES = {path.stem: re.sub("#.*", "", path.read_text()) for path in sorted((ROOT / "ledd/api").glob("*.varlink"))}
METHODS = [
    (interface, *found)
    for interface, text in INTERFACES.items()
    for found in re.findall(r"^method (\w+)\((.*?)\) ->", text, re.M | re.S)
]
TYPES = {"Easing": "string", "Mode": "string"}


def page_of(interface):
    return PAGES["api-lights" if interface == "io.ledd.Lights" else "api-hardware"]


def parameter_rows(section):
    table = re.search(r"^\| Parameter \|.*\n.*\n((?:\|.*\n)+)", section, re.M)
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table[1].splitlines()] if table else []
    return {name.strip("`"): rest for name, *rest in rows}


def examples(page):
    """Each block of JSON is a request and its reply."""
    for block in re.findall(r"^```json\n(.*?)^```", page, re.M | re.S):
        request, end = json.JSONDecoder().raw_decode(block)
        yield request, json.loads(block[end:])


def has_shape(shown, real):
    """Has the same keys at every depth. A page shows only some of a list's items."""
    if isinstance(shown, dict):
        same_keys = isinstance(real, dict) and shown.keys() == real.keys()
        return same_keys and all(has_shape(shown[key], real[key]) for key in shown)
    if isinstance(shown, list):
        return isinstance(real, list) and all(any(has_shape(item, each) for each in real) for item in shown)
    return type(shown) is type(real)


@pytest.mark.parametrize(("interface", "method", "signature"), METHODS, ids=[f"{it[0]}.{it[1]}" for it in METHODS])
def test_a_method_has_an_example_and_a_table_of_its_parameters(interface, method, signature):
    [section] = re.findall(rf"^## {method}\n(.*?)(?=^## )", page_of(interface), re.M | re.S)
    assert f"{interface}.{method}" in [request["method"] for request, _ in examples(section)]
    declared = dict(re.findall(r"(\w+): ([^\s,]+)", re.sub(r"\(.*?\)", "object", signature)))
    rows = parameter_rows(section)
    assert rows.keys() == declared.keys()
    for name, (kind, span, default, meaning) in rows.items():
        plain = declared[name].removeprefix("?")
        assert (kind, default == "required") == (TYPES.get(plain, plain), plain == declared[name]), name
        assert meaning
        if name in RANGES:
            assert span == "{} to {}".format(*RANGES[name])
        if plain in TYPES:
            assert span.replace("`", "") == re.search(rf"type {plain} \((.*)\)", INTERFACES[interface])[1]


@pytest.mark.parametrize("interface", INTERFACES)
def test_every_error_is_in_a_table_with_its_fields(interface):
    for error, fields in re.findall(r"^error (\w+) \((.*)\)", INTERFACES[interface], re.M):
        listed = re.findall(rf"^\| `(?:{interface}\.)?{error}` \|(.*?)\|", "".join(PAGES.values()), re.M)
        assert listed, error
        assert all(re.findall(r"\w+", each) == re.findall(r"(\w+):", fields) for each in listed), error


async def first_reply(bench, request):
    connection, method, parameters = await bench.connect(), request["method"], request.get("parameters", {})
    try:
        if not request.get("more"):
            return {"parameters": await connection.call(method, **parameters)}
        async with aclosing(connection.stream(method, **parameters)) as replies:
            return {"parameters": await anext(replies), "continues": True}
    except VarlinkError as error:
        return error.reply


async def test_the_examples_give_the_replies_shown(bench):
    await bench.start((ROOT / "ledd/demo.toml").read_text() + '[sensors.outside]\nkind = "light"\n')
    await bench.call("Hardware.ReportSensor", sensor="outside", value=350)
    for request, shown in (example for page in PAGES.values() for example in examples(page)):
        if request["method"].endswith("GetFaults"):
            await bench.call("Simulator.Inject", chip="zones3", channel=5, kind="open")
            await anyio.sleep(1)
        real = await first_reply(bench, request)
        assert real == shown if "error" in shown else has_shape(shown, real), (request, real)
