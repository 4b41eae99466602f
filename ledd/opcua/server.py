"""Puts the server together and runs it."""

import gc
import logging
import os
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

import anyio
from asyncua import ua
from asyncua.server.server import Server
from asyncua.server.user_managers import UserManager

from ledd import __version__
from ledd.host.log import log
from ledd.opcua import decoding, limits, memory, pki
from ledd.opcua.access import Gate
from ledd.opcua.actions import Actions
from ledd.opcua.errors import StartError
from ledd.opcua.listener import Listener
from ledd.opcua.mirror import Mirror
from ledd.opcua.sessions import Sessions
from ledd.opcua.space import NAMESPACES
from ledd.settings.opcua import OpcUaSettings
from ledd.text.printable import printable

_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


async def serve(settings: OpcUaSettings, socket_path: Path, on_ready: Callable[[], None] = lambda: None) -> None:
    """Runs until cancelled, or raises StartError. Calls `on_ready` once it listens, which waits for the daemon."""
    assert settings.pki_dir is not None
    logging.basicConfig(level=logging.WARNING, handlers=[_LibraryLog()])
    decoding.bound_arrays()
    identity = _identity(settings, settings.pki_dir)
    actions = Actions()
    gc.disable()  # the standard address space is a great many objects that live for ever
    server = await _build(settings, identity)
    gc.freeze()
    gc.enable()
    sessions = Sessions(server.iserver, Gate(settings, settings.pki_dir, identity.key), actions)
    listener = Listener(sessions, server._policies)
    mirror = Mirror(server.iserver, actions, socket_path)
    bound = urlsplit(settings.endpoint)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(mirror.run)
        tasks.start_soon(memory.release_periodically)
        await mirror.wait_for_nodes()
        await server.iserver.start()
        try:
            await listener.start(bound.hostname or "", bound.port or 0)
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number and number > 0 else str(error)
            tasks.cancel_scope.cancel()
        else:
            log.info("OPC UA is listening", endpoint=settings.endpoint, anonymous=settings.anonymous)
            if settings.anonymous == "none" and not settings.users:
                log.info("OPC UA lets nobody in until opcua.users or opcua.anonymous is set")
            try:
                on_ready()
                await sessions.sweep()
            finally:
                with anyio.CancelScope(shield=True):
                    await listener.stop()
    # Out here, because the task group would wrap it.
    raise StartError(f"cannot listen on {settings.endpoint} (opcua.endpoint): {reason}")


def _identity(settings: OpcUaSettings, pki_dir: Path) -> pki.Identity:
    host = urlsplit(settings.advertised_endpoint or settings.endpoint).hostname or ""
    identity = pki.load_identity(pki_dir, host)
    if host not in pki.WILDCARD_HOSTS and not pki.names_host(identity.certificate, host):
        # Not replaced unasked, because every client would have to trust the new one.
        log.warning(
            "the OPC UA certificate does not name the endpoint's host, so clients may refuse it",
            host=host,
            remedy=f"replace {pki_dir}/own/certificate.der, or delete it to get a new one, and restart",
        )
    return identity


async def _build(settings: OpcUaSettings, identity: pki.Identity) -> Server:
    server = Server(user_manager=UserManager())  # which lets nobody in: logins go through the gate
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
    server.set_security_policy(_ENCRYPTED + ([ua.SecurityPolicyType.NoSecurity] if settings.allow_insecure else []))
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
    await server._setup_server_nodes()  # the endpoints; the rest of start() would bring asyncua's listener
    return server


class _LibraryLog(logging.Handler):
    """asyncua warns about every client's mistake, so only its exceptions are worth more than a debug line."""

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        if error is None or isinstance(error, OSError):
            log.debug(printable(record.getMessage()), logger=record.name)
        else:
            log.warning(printable(record.getMessage()), logger=record.name, error=repr(error))
