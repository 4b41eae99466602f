"""Sets up asyncua's server, and serves clients on the endpoint."""

import gc
import os
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Self
from urllib.parse import urlsplit

import anyio
from asyncua import ua
from asyncua.server.server import Server
from asyncua.server.user_managers import UserManager

from ledd import __version__
from ledd.opcua.security.gate import Gate
from ledd.opcua.security.identity import Identity
from ledd.opcua.stack import decoding, heap, limits
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.declarations import NAMESPACES
from ledd.opcua.stack.listener import Listener
from ledd.opcua.stack.session_table import SessionTable
from ledd.opcua.stack.space import Space
from ledd.settings.opcua import OpcUaSettings


class ListenError(Exception):
    """The endpoint's address cannot be bound, for a reason that fits on one line."""


class Endpoint:
    def __init__(self, url: str, server: Server, gate: Gate, actions: Actions) -> None:
        self.space = Space(server.iserver)
        self._url = url
        self._server = server
        self._sessions = SessionTable(server.iserver, gate, actions)
        self._listener = Listener(self._sessions, server._policies)

    @classmethod
    async def build(cls, settings: OpcUaSettings, identity: Identity, gate: Gate, actions: Actions) -> Self:
        decoding.bound_arrays()
        with heap.collector_paused():
            server = await _build(settings, identity, gate)
            gc.freeze()  # these objects live for ever, so later collections skip them
        return cls(settings.endpoint, server, gate, actions)

    async def serve(self, on_listening: Callable[[], None]) -> None:
        """Serves clients until cancelled, or raises ListenError."""
        await self._server.iserver.start()
        address = urlsplit(self._url)
        try:
            listening = await self._listener.start(address.hostname or "", address.port or 0)
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number and number > 0 else str(error)
            raise ListenError(f"cannot listen on {self._url} (opcua.endpoint): {reason}") from None
        try:
            on_listening()
            await self._sessions.sweep()
        finally:
            listening.close()
            with anyio.CancelScope(shield=True):
                await self._listener.drop_all()


async def _build(settings: OpcUaSettings, identity: Identity, gate: Gate) -> Server:
    server = Server(user_manager=UserManager())  # asyncua's manager lets nobody in; logins go through the Gate
    server.allow_remote_admin(False)
    server.iserver.certificate = identity.certificate
    server.iserver.private_key = identity.key
    server.iserver.max_subscriptions = limits.SUBSCRIPTIONS
    server.iserver.max_keep_alive_count = limits.KEEP_ALIVE_COUNT
    server.iserver.max_lifetime_count = 3 * limits.KEEP_ALIVE_COUNT
    server.iserver.max_unacked_messages_per_subscription = limits.UNACKNOWLEDGED_MESSAGES
    server.iserver.min_session_timeout_ms, server.iserver.max_session_timeout_ms = limits.SESSION_TIMEOUT_MS
    server.name = server.manufacturer_name = "ledd"
    server.product_uri = "urn:ledd"
    server.application_type = ua.ApplicationType.Server
    server.set_endpoint(settings.advertised_endpoint or settings.endpoint)
    if settings.advertised_endpoint:  # otherwise each client is told the address that it used
        server.set_match_discovery_endpoint_url(False)
        server.set_match_discovery_client_ip(False)
    server.set_security_policy(gate.policies)
    tokens: list[type] = [] if settings.anonymous == "none" else [ua.AnonymousIdentityToken]
    if settings.users or not tokens:  # an endpoint must offer some way to log in
        tokens.append(ua.UserNameIdentityToken)
    server.set_identity_tokens(tokens)

    await server.init()
    await server.set_application_uri(identity.application_uri)
    await server.set_build_info(server.product_uri, "ledd", "ledd", __version__, "", datetime.now(UTC))
    for uri in NAMESPACES:
        await server.register_namespace(uri)
    await limits.publish(server.iserver)
    await server._setup_server_nodes()  # makes the endpoints; start() would also run asyncua's listener
    return server
