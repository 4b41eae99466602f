"""Varlink messages: one JSON object and a NUL byte each."""

import json
from typing import Any

Parameters = dict[str, Any]

INVALID_PARAMETER = "org.varlink.service.InvalidParameter"


def _plain(value: Any) -> Any:
    """A numpy number or array as Python's own, with no need for numpy here."""
    if not hasattr(value, "tolist"):
        raise TypeError(f"{value!r:.60} cannot be sent: give numbers, strings, booleans, lists or dictionaries")
    plain = value.tolist()
    return float(plain) if hasattr(plain, "tolist") else plain  # a long double has no Python type of its own


_encode = json.JSONEncoder(separators=(",", ":"), default=_plain).encode


class VarlinkError(Exception):
    """An error reply. For `org.varlink.service.InvalidParameter`, `reason` says what is wrong with the value."""

    def __init__(self, error: str, /, **parameters: Any) -> None:
        super().__init__(error, parameters)
        self.error = error
        self.reason: str | None = parameters.get("reason")
        self.reply = {"error": error, "parameters": parameters}
        # Apps compare these with the one field that the Varlink standard gives the error.
        self.parameters = {key: it for key, it in parameters.items() if (error, key) != (INVALID_PARAMETER, "reason")}

    def __str__(self) -> str:
        details = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{self.error}({details})" + (
            f": {self.reason}" if self.error == INVALID_PARAMETER and self.reason else ""
        )


def encode(message: Parameters) -> bytes:
    return _encode(message).encode() + b"\0"


def encode_call(method: str, parameters: Parameters, *, more: bool = False) -> bytes:
    given = {name: _whole_if_it_can_be(value) for name, value in parameters.items() if value is not None}
    return encode({"method": method, "parameters": given, **({"more": True} if more else {})})


def _whole_if_it_can_be(value: Any) -> Any:
    """A whole number is good for both an int and a float, so 1.5 * 1000 will do for a time."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def decode_reply(data: bytes) -> tuple[Parameters, bool]:
    """Returns the parameters and whether more replies follow."""
    reply = json.loads(data)
    parameters = reply.get("parameters") or {}
    if "error" in reply:
        raise VarlinkError(reply["error"], **parameters)
    return parameters, bool(reply.get("continues"))
