"""Puts the server together and runs it."""

import gc
import logging
import os
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

import anyio
from asyncua import ua
from asyncua.server.server import Server

from ledd import __version__
from ledd.log import log
from ledd.opcua import pki
from ledd.opcua.access import Gate
from ledd.opcua.actions import Actions
from ledd.opcua.errors import StartError
from ledd.opcua.mirror import Mirror
from ledd.opcua.session import GuardedServer
from ledd.opcua.settings import OpcUaSettings
from ledd.opcua.space import NAMESPACES

_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


async def serve(settings: OpcUaSettings, socket_path: Path) -> None:
    """Runs until cancelled, or raises StartError."""
    logging.basicConfig(level=logging.WARNING, handlers=[_LibraryLog()])
    actions = Actions()
    gc.disable()  # the standard address space is a great many objects that live for ever
    server = await _build(settings, actions)
    gc.freeze()
    gc.enable()
    mirror = Mirror(server.iserver, actions, socket_path)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(mirror.run)
        await mirror.wait_for_nodes()
        try:
            await server.start()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
            tasks.cancel_scope.cancel()
        else:
            log.info("OPC UA is listening", endpoint=settings.endpoint, anonymous=settings.anonymous)
            if settings.anonymous == "none" and not settings.users:
                log.info("OPC UA lets nobody in until opcua.users or opcua.anonymous is set")
            try:
                await anyio.sleep_forever()
            finally:
                with anyio.CancelScope(shield=True):
                    await server.stop()
    # Out here, because the task group would wrap it.
    raise StartError(f"cannot listen on {settings.endpoint} (opcua.endpoint): {reason}")


async def _build(settings: OpcUaSettings, actions: Actions) -> Server:
    assert settings.pki_dir is not None
    identity = pki.load_identity(settings.pki_dir, urlsplit(settings.endpoint).hostname or "")
    server = Server(iserver=GuardedServer(Gate(settings, settings.pki_dir), actions))
    server.iserver.certificate = identity.certificate
    server.iserver.private_key = identity.key
    server.name = server.manufacturer_name = "ledd"
    server.product_uri = "urn:ledd"
    server.application_type = ua.ApplicationType.Server
    server.set_endpoint(settings.endpoint)
    server.set_security_policy(_ENCRYPTED + ([ua.SecurityPolicyType.NoSecurity] if settings.allow_insecure else []))
    # Never X509IdentityToken: asyncua would hand the gate that certificate in place of the channel's.
    tokens: list[type] = [] if settings.anonymous == "none" else [ua.AnonymousIdentityToken]
    if settings.users or not tokens:  # an endpoint must offer some way to log in
        tokens.append(ua.UserNameIdentityToken)
    server.set_identity_tokens(tokens)

    await server.init()
    await server.set_application_uri(identity.application_uri)
    await server.set_build_info(server.product_uri, "ledd", "ledd", __version__, "", datetime.now(UTC))
    for uri in NAMESPACES:
        await server.register_namespace(uri)
    return server


class _LibraryLog(logging.Handler):
    """asyncua warns about every client's mistake, so only its exceptions are worth more than a debug line."""

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        if error is None or isinstance(error, OSError):  # serve() reports a failure to listen
            log.debug(record.getMessage(), logger=record.name)
        else:
            log.warning(record.getMessage(), logger=record.name, error=repr(error))
