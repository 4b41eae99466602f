"""Puts the stack together, and serves clients on the endpoint."""

import asyncio
import os
from collections.abc import Callable
from urllib.parse import urlsplit

import anyio

from ledd.opcua.security.gate import Gate
from ledd.opcua.security.identity import Identity
from ledd.opcua.stack import decoding, server_object
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.discovery import Discovery
from ledd.opcua.stack.listener import Listener
from ledd.opcua.stack.session_table import SessionTable
from ledd.opcua.stack.space import Space
from ledd.settings.opcua import OpcUaSettings


class ListenError(Exception):
    """The endpoint's address cannot be bound, for a reason that fits on one line."""


class Endpoint:
    def __init__(self, settings: OpcUaSettings, identity: Identity, gate: Gate, actions: Actions) -> None:
        decoding.amend_decoder()
        self._nodes = AddressSpace()
        server_object.fill(self._nodes, actions, identity.application_uri)
        self.space = Space(self._nodes)
        self._url = settings.endpoint
        self._sessions = SessionTable(self._nodes, actions, gate, asyncio.get_running_loop())
        self._listener = Listener(self._sessions, Discovery(settings, identity, gate.policies))

    async def serve(self, on_listening: Callable[[], None]) -> None:
        """Serves clients until cancelled, or raises ListenError."""
        address = urlsplit(self._url)
        try:
            listening = await self._listener.start(address.hostname or "", address.port or 0)
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number and number > 0 else str(error)
            raise ListenError(f"cannot listen on {self._url} (opcua.endpoint): {reason}") from None
        try:
            on_listening()
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(server_object.tick, self._nodes)
                tasks.start_soon(self._sessions.sweep_periodically)
        finally:
            listening.close()
            with anyio.CancelScope(shield=True):
                await self._listener.drop_all()
