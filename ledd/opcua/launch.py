"""What the daemon tells the OPC UA process: one line of JSON on its stdin, since argv is public."""

from pathlib import Path

from ledd.settings.opcua import OpcUaSettings
from ledd.settings.schema import Table


class Launch(Table):
    settings: OpcUaSettings
    socket_path: Path
    log_format: str
    log_level: str
