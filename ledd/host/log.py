"""Logging for the daemon and the OPC UA process."""

import logging
import os
import sys
from collections.abc import MutableMapping
from typing import Any

from ledd.host import systemd
from ledd.host.log_writer import LogWriter
from ledd.text.printable import printable

# structlog imports rich if it can, for tracebacks, which would cost the daemon start-up time and memory.
_hidden = [name for name in ("rich", "pygments") if name not in sys.modules]
sys.modules.update(dict.fromkeys(_hidden))  # type: ignore[arg-type]
try:
    import structlog
finally:
    for _name in _hidden:
        del sys.modules[_name]

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()

_LEVELS = {"debug": 10, "info": 20, "warning": 30, "error": 40}
_PRIORITIES = {"debug": 7, "info": 6, "warning": 4, "error": 3}  # syslog's


writer = LogWriter(2, lambda count: log.warning("log lines were dropped", lines=count))


def dropped_lines_notices() -> list[str]:
    """For the status, since a log that is stalled cannot say so."""
    count = writer.dropped_lines
    return [f"{count} log lines were dropped, because the log did not take them"] if count else []


class _Stderr:
    def __init__(self, to_journal: bool) -> None:
        self._to_journal = to_journal

    def __getattr__(self, level: str) -> Any:
        prefix = f"<{_PRIORITIES.get(level, 3)}>" if self._to_journal else ""
        return lambda text: writer.put("".join(f"{prefix}{line}\n" for line in text.split("\n")))


class _LibraryLog(logging.Handler):
    """Takes what libraries such as asyncio would write straight to stderr."""

    def emit(self, record: logging.LogRecord) -> None:
        log.error(record.getMessage(), logger=record.name, exc_info=record.exc_info)


def _make_printable(_: object, __: str, event: MutableMapping[str, Any]) -> dict[str, Any]:
    return {key: printable(value) if isinstance(value, str) else value for key, value in event.items()}


def configure(log_format: str = "text", level: str = "info") -> None:
    to_journal = systemd.logs_to_journal()
    processors: list[Any] = [_make_printable, structlog.processors.format_exc_info]
    if log_format == "json" or not to_journal:  # the journal has its own
        processors += [structlog.processors.add_log_level, structlog.processors.TimeStamper(fmt="iso", utc=True)]
    if log_format == "json":
        processors.append(structlog.processors.JSONRenderer())
    else:
        processors.append(structlog.dev.ConsoleRenderer(colors=os.isatty(2), sort_keys=False))
    logging.lastResort = _LibraryLog(logging.WARNING)
    structlog.configure(
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(_LEVELS[level]),
        logger_factory=lambda *_: _Stderr(to_journal),
    )
