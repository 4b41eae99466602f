"""The failures that are expected, and so get a message or a status instead of a traceback."""


class StartError(Exception):
    """The server cannot start, for a reason that fits on one line."""


class Refused(Exception):
    """One item of a request fails with this OPC UA status code."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status
