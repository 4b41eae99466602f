"""Prints the public surface of the ledd that this Python has installed, as sorted "name: type" facts.

At a release, run it with the release's own Python, so that the tests hold later code to it:

    python tools/public_surface.py > tests/released/surface.txt
    python tools/public_surface.py --opcua > tests/released/opcua.txt
"""

import argparse
import asyncio
import tempfile
from pathlib import Path

from surface import board_file, client, commands, json_output, varlink
from surface.demo import running_demo
from surface.facts import lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--opcua", action="store_true", help="print the part that needs asyncua, in place of the rest")
    wants_opcua = parser.parse_args().opcua
    with tempfile.TemporaryDirectory(prefix="ledd") as name, running_demo(Path(name), opcua=wants_opcua) as demo:
        if wants_opcua:
            from surface import opcua

            facts = [*asyncio.run(opcua.node_facts(demo.endpoint)), *opcua.trust_facts(demo.folder / "state/pki")]
        else:
            facts = [
                *board_file.facts(),
                *varlink.facts(),
                *commands.facts(),
                *client.facts(),
                *json_output.facts(demo),
            ]
    print(*lines(facts), sep="\n")


if __name__ == "__main__":
    main()
