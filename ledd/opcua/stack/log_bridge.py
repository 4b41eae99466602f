"""Passes asyncua's log records on to ledd's log."""

import logging

from ledd.host.log import log
from ledd.text.printable import printable


def capture_library_log() -> None:
    logging.basicConfig(level=logging.WARNING, handlers=[_LibraryLog()])


class _LibraryLog(logging.Handler):
    """asyncua warns about every client's mistake, so only its exceptions are worth more than a debug line."""

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        if error is None or isinstance(error, OSError):
            log.debug(printable(record.getMessage()), logger=record.name)
        else:
            log.warning(printable(record.getMessage()), logger=record.name, error=repr(error))
