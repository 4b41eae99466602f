"""python -m benchmarks.soak.launch BOARD_SOCKET BOARD_FILE [PLANT]: `ledd run` on the soak's simulated board."""

import sys
from pathlib import Path

from benchmarks.soak.plants import PLANTS
from benchmarks.soak.remote_ports import replace_linux_ports
from ledd.__main__ import main

board_socket, board_file, *plants = sys.argv[1:]
replace_linux_ports(board_socket)
for plant in plants:
    PLANTS[plant](Path(board_file))
sys.argv = ["ledd", "run", "--config", board_file, "--no-opcua"]
main()
