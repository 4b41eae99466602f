"""Whether the server's packages are installed. An image may leave them out, and the lights do not need them."""

import importlib.util


def why_opcua_cannot_run() -> str | None:
    missing = [name for name in ("asyncua", "cryptography") if importlib.util.find_spec(name) is None]
    return f"the Python package {missing[0]} is not installed" if missing else None
