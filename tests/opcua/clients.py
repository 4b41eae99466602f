"""The two independent OPC UA stacks. Their tests are skipped if they are missing, except in CI."""

import importlib.util
import os
import shutil
from pathlib import Path

import pytest

NODE = Path(__file__).parent / "node"

needs_node = pytest.mark.skipif(
    not os.environ.get("REQUIRE_NODE_OPCUA") and not (shutil.which("node") and (NODE / "node_modules").exists()),
    reason="node-opcua is not installed: `make node-opcua` needs Node 20, npm and the network",
)
# o6 ends the process that imports it after ten minutes, so only scripts do.
needs_open62541 = pytest.mark.skipif(
    not os.environ.get("REQUIRE_OPEN62541") and not importlib.util.find_spec("o6"), reason="o6 is not installed"
)
