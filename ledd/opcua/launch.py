"""What the OPC UA process is started with, and how a start fails."""

from pathlib import Path

from ledd.settings.opcua import OpcUaSettings
from ledd.settings.schema import Table


class Launch(Table):
    """The supervisor sends this as one line of JSON on stdin, since argv is public and it holds password hashes."""

    settings: OpcUaSettings
    socket_path: Path
    log_format: str
    log_level: str


class StartError(Exception):
    """The server cannot start, for a reason that fits on one line."""
