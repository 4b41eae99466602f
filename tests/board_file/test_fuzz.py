"""Seeded fuzzing of the socket and the two file readers. FUZZ_ROUNDS=100 runs a hundred times as much."""

import contextlib
import json
import os
import random
import re
from pathlib import Path

import anyio

from ledd.board_file.design import design_of
from ledd.board_file.reader import load
from ledd.calibration.table import read_table
from ledd.lights.build import build_lights
from ledd.sim.from_board import simulate
from ledd.text.files import BadFileError
from ledd.varlink.idl import Interface
from ledd.varlink.wire import encode

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 1))
BOARDS = [path.read_text() for path in sorted((Path(__file__).parents[2] / "config").glob("*.toml"))]
TOML_VALUES = [
    *("0", "-1", "1", "0.001", "1e-320", "1e308", "nan", "inf", "true", "0x30", "100", "99999999999", "1979-05-27"),
    *('""', '"x"', '"\\u0000"', '"²"', '"hybrid"', '"input"', '"zones0:3-1"', '"mp3372"', '"/"'),
    *("[]", "[[]]", "[1]", '["zones0"]', '[["a"]]', "[[0, 0]]", "[{}]", "{}", "{ a = 1 }", "{ line = 1 }"),
]
JSON_VALUES = [None, True, 0, 1, -1, 50, 100, 0.5, 1e-320, 2**63, "", "\ud800", "#00ff00", "blink", "night", "open"]
JSON_VALUES += ["door", "displays", "cluster", "zones9", "cabin", "ease_in", [], [1] * 12, {}, [{}], [[]]]
JSON_VALUES += [[{"chip": "zones9", "channel": 1, "gain": 0}]]


def mangle(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice(
            [
                b"",
                rng.randbytes(1),
                bytes([rng.choice(b"\0\n\r\t\"',;.[]{}=#-%e0 ")]),
                data[rng.randrange(at + 1) : at][:40],
            ]
        )
        data[at : at + rng.choice([0, 1, 1, 5])] = piece
    return bytes(data)


def test_a_board_file_is_usable_or_refused(folder):
    rng, path, outcomes = random.Random(1), folder / "board.toml", set()
    keys = re.findall(r"^\| `(\w+)`", (Path(__file__).parents[2] / "docs/settings.md").read_text(), re.MULTILINE)
    for _ in range(600 * ROUNDS):
        lines = rng.choice(BOARDS).split("\n")
        for _ in range(rng.randint(0, 2)):
            at = rng.randrange(len(lines))
            key = lines[at].partition("=")[0] if "=" in lines[at] and rng.random() < 0.7 else rng.choice(keys)
            lines[at : at + ("=" in lines[at])] = [f"{key} = {rng.choice(TOML_VALUES)}"]
        data = "\n".join(lines).encode()
        path.write_bytes(mangle(data, rng) if rng.random() < 0.3 else data)
        try:
            board = load(path)
        except BadFileError as error:
            outcomes.add(bool(error.problems) and "refused")
        else:
            design_of(board)
            build_lights(board)
            simulate(board, clock=type("Clock", (), {"now": lambda _: 0})())
            outcomes.add("usable")
    assert outcomes == {"usable", "refused"}


def test_a_table_gives_sound_values_or_is_refused(folder):
    rng, path, accepted = random.Random(2), folder / "table.csv", 0
    tables = ['Title\nchip,channel,gain,note\na,1,0.95,"x"\na,2,1,\n', "chip;channel;luminance\na;1;1.234,5\na;2;987\n"]
    for _ in range(3000 * ROUNDS):
        path.write_bytes(mangle(rng.choice(tables).encode(rng.choice(["utf-8", "utf-8", "utf-16"])), rng))
        with contextlib.suppress(BadFileError):
            table = read_table(path, {"a": 16})
            accepted += 1
            highest = 1 if table.quantity == "gain" else 1e12
            assert all(1 <= number <= 16 and 0 <= value <= highest for (_, number), value in table.values.items())
    assert accepted > 100


async def test_the_socket_answers_or_closes(bench):
    rng, errors = random.Random(3), set()
    await bench.start(BOARDS[1])
    interfaces = [
        Interface(file, {}) for file in sorted((Path(__file__).parents[2] / "ledd/api").glob("*.varlink"), reverse=True)
    ]
    methods = [
        (f"{it.name}.{name}", fields) for it in interfaces for name, fields in it.methods.items() if name != "SelfTest"
    ]
    for _ in range(250 * ROUNDS):
        data = b""
        for method, fields in rng.choices(methods, k=8):
            fitting = {name: [value for value in JSON_VALUES if accepts(value)] for name, accepts in fields.items()}
            parameters = {
                name: rng.choice(values if rng.random() < 0.95 else JSON_VALUES) for name, values in fitting.items()
            }
            data += encode({"method": method, "parameters": parameters})
        data, received = mangle(data, rng) if rng.random() < 0.5 else data, b""
        async with await anyio.connect_unix(bench.socket) as stream:
            with contextlib.suppress(anyio.BrokenResourceError, OSError), anyio.move_on_after(0.3):
                while data:
                    cut = rng.randint(1, 300)
                    await stream.send(data[:cut])
                    data = data[cut:]
                await stream.send_eof()
                async for chunk in stream:
                    received += chunk
        errors |= {json.loads(reply).get("error") for reply in received.split(b"\0")[:-1]}
    assert {None, "org.varlink.service.InvalidParameter"} <= errors
    assert "io.ledd.Lights.InternalError" not in errors
    await bench.set("mirror", 5, wait=False)
    assert (await bench.light("mirror"))["brightness"] == 5
