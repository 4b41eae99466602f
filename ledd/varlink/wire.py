"""Varlink messages: one JSON object and a NUL byte each."""

import json
from typing import Any

Parameters = dict[str, Any]

_encode = json.JSONEncoder(separators=(",", ":")).encode


class VarlinkError(Exception):
    """An error reply, such as `org.varlink.service.InvalidParameter`."""

    def __init__(self, error: str, /, **parameters: Any) -> None:
        super().__init__(error, parameters)
        self.error = error
        self.parameters = parameters

    def __str__(self) -> str:
        details = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{self.error}({details})"


def encode(message: Parameters) -> bytes:
    return _encode(message).encode() + b"\0"


def encode_call(method: str, parameters: Parameters, *, more: bool = False) -> bytes:
    given = {name: value for name, value in parameters.items() if value is not None}
    return encode({"method": method, "parameters": given, **({"more": True} if more else {})})


def decode_reply(data: bytes) -> tuple[Parameters, bool]:
    """Returns the parameters and whether more replies follow."""
    reply = json.loads(data)
    parameters = reply.get("parameters") or {}
    if "error" in reply:
        raise VarlinkError(reply["error"], **parameters)
    return parameters, bool(reply.get("continues"))
