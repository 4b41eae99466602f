"""Encodes a response within a size limit."""

from typing import Any

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import Primitives, struct_to_binary

from ledd.opcua.stack.status import fault


def encode_response(response: Any, request_handle: int, most_bytes: int) -> bytes:
    """The response, or a fault in its place if it is too large."""
    response.ResponseHeader.RequestHandle = request_handle
    body = _encode_read(response, most_bytes) if isinstance(response, ua.ReadResponse) else struct_to_binary(response)
    if len(body) <= most_bytes or isinstance(response, ua.ServiceFault):
        return body
    return encode_response(fault(StatusCodes.BadResponseTooLarge), request_handle, most_bytes)


def _encode_read(response: ua.ReadResponse, most_bytes: int) -> bytes:
    """Stops once it is over the limit, since a request can name the same large value thousands of times."""
    head = struct_to_binary(ua.ReadResponse(ResponseHeader=response.ResponseHeader))[:-8]  # less its two empty lists
    body = bytearray(head + Primitives.Int32.pack(len(response.Results)))
    for result in response.Results:
        body += struct_to_binary(result)
        if len(body) > most_bytes:
            break
    return bytes(body + Primitives.Int32.pack(0))
