"""Which starts of the real command get a first light. Its bus is a path that does not exist."""

import json
import subprocess
import sys

from tests.support.boards import pins, single, sink
from tests.support.process import clean_environment, daemon, eventually

PROBE = """
import json, sys
from ledd.first_light.boot import boot
lit = boot(sys.argv[1:]).first_light is not None
print(json.dumps([lit, sorted({"pydantic", "structlog", "asyncio", "anyio", "click"} & sys.modules.keys())]))
"""


def test_only_a_boot_with_the_same_command_line_gets_one_and_it_loads_little(tmp_path):
    enable = pins("x").replace("{ line", f'{{ chip = "{tmp_path}/gpiochip", line')
    board = single(sink, enable, light_more="boot_brightness = 25").replace("/dev/i2c-1", f"{tmp_path}/i2c")
    with daemon(tmp_path, board) as process:
        eventually((tmp_path / "state/first-light.cache").exists)

    def start(*more, **variables):
        command = [sys.executable, "-c", PROBE, "--config", process.config, "--no-opcua", *more]
        return json.loads(subprocess.check_output(command, env=clean_environment(**variables)))

    assert start() == [False, []]
    journal = tmp_path / "ledd.sock.journal"
    journal.write_text('{"format_version":2,"boot_id":"another"}\n')
    assert start() == [True, []]
    journal.unlink()
    assert start() == [True, []]
    assert start("--help") == start("--simulate") == start(LISTEN_FDNAMES="stored-enable-0") == [False, []]
