"""OPC UA status codes, as values and as an exception."""

from asyncua import ua


class Refused(Exception):
    """One item of a request fails with this OPC UA status code."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status


def status_code(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))
