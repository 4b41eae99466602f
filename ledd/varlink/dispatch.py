"""Takes each Varlink call to its handler."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from importlib import resources
from types import NoneType
from typing import TypeAlias

from ledd.host.log import log
from ledd.text import quick_json
from ledd.varlink.idl import Interface, invalid
from ledd.varlink.server_connection import Connection
from ledd.varlink.wire import Parameters, VarlinkError

# A reply, or what leads to it. Only the latter needs cancel scopes, which are slow beside a frame's work.
Outcome: TypeAlias = "Parameters | Awaitable[Outcome] | None"
Handler = Callable[..., Outcome]


class NotACallError(Exception):
    """A message is not a valid call. The connection must end, since replies could no longer be matched to calls."""

    def __init__(self, field: str, problem: str) -> None:
        self.refusal = invalid(field, problem)


@dataclass(slots=True)
class Call:
    connection: Connection
    more: bool

    async def send_more(self, parameters: Parameters) -> None:
        await self.connection.send({"parameters": parameters, "continues": True})


class Service:
    """Answers a call of the method `DoThis` with `do_this(call, **parameters)` of its interface's handler."""

    def __init__(
        self,
        implementations: dict[Interface, object],
        until_ready: Callable[[], Awaitable[None]],
        *,
        product: str,
        version: str,
        internal_error: str,
    ) -> None:
        """Each call waits for `until_ready`, even if its client hangs up meanwhile.

        `internal_error` is the name of the error for a handler that raises what it should not.
        """
        self._until_ready = until_ready
        self._info = {"vendor": product, "product": product, "version": version, "url": ""}
        self._internal_error = internal_error
        self._interfaces: dict[str, Interface] = {}
        self._handlers: dict[str, Handler] = {}
        own = Interface(resources.files("ledd.varlink") / "org.varlink.service.varlink", {})
        for interface, implementation in {own: self, **implementations}.items():
            self._interfaces[interface.name] = interface
            for method in interface.methods:
                handler_name = re.sub("(?<=.)(?=[A-Z])", "_", method).lower()
                self._handlers[f"{interface.name}.{method}"] = getattr(implementation, handler_name)

    async def answer(self, connection: Connection, data: bytes) -> None:
        message = _parse(data)
        oneway = message.get("oneway")
        await self._until_ready()
        try:
            outcome = self._dispatch(Call(connection, more=bool(message.get("more")) and not oneway), message)
            while outcome and not isinstance(outcome, dict):
                pending, outcome = outcome, None
                with connection.while_connected():
                    outcome = await pending
            reply: Parameters = {"parameters": outcome or {}}
        except VarlinkError as error:
            reply = error.reply
        except Exception:
            log.exception("a request failed", method=message["method"])
            reply = {"error": self._internal_error, "parameters": {}}
        if not oneway:
            await connection.send(reply)

    async def get_info(self, call: Call) -> Parameters:
        return self._info | {"interfaces": list(self._interfaces)}

    async def get_interface_description(self, call: Call, interface: str) -> Parameters:
        return {"description": self._interface(interface).description}

    def _dispatch(self, call: Call, message: Parameters) -> Outcome:
        name, _, method = message["method"].rpartition(".")
        interface = self._interface(name)
        if method not in interface.methods:
            raise VarlinkError("org.varlink.service.MethodNotFound", method=message["method"][:256])
        parameters = {} if message.get("parameters") is None else message["parameters"]
        if not isinstance(parameters, dict):
            raise invalid("parameters", "must be an object")
        interface.check(method, parameters)
        given = {name: value for name, value in parameters.items() if value is not None}
        return self._handlers[message["method"]](call, **given)

    def _interface(self, name: str) -> Interface:
        if name not in self._interfaces:
            raise VarlinkError("org.varlink.service.InterfaceNotFound", interface=name[:256])
        return self._interfaces[name]


def _parse(data: bytes) -> Parameters:
    try:
        message = quick_json.decode(data)
    except (ValueError, RecursionError):
        raise NotACallError("message", "must be JSON in UTF-8") from None
    if not isinstance(message, dict) or not isinstance(message.get("method"), str):
        raise NotACallError("method", "must be a string in a JSON object")
    for flag in ("oneway", "more"):
        if not isinstance(message.get(flag), (bool, NoneType)):
            raise NotACallError(flag, "must be true or false")
    return message
