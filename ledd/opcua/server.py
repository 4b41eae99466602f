"""Puts security, the stack and the model together, and serves."""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import anyio

from ledd.host.log import log
from ledd.opcua.launch import StartError
from ledd.opcua.model.daemon_link import name_this_process
from ledd.opcua.model.mirror import Mirror
from ledd.opcua.security.gate import Gate
from ledd.opcua.security.identity import Identity, IdentityError, load_identity, warn_of_other_host
from ledd.opcua.stack import heap
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.endpoint import Endpoint, ListenError
from ledd.opcua.stack.log_bridge import capture_library_log
from ledd.settings.opcua import OpcUaSettings


async def serve(settings: OpcUaSettings, socket_path: Path, on_ready: Callable[[], None]) -> None:
    """Runs until cancelled, or raises StartError. It listens, and calls `on_ready`, once the daemon has answered."""

    def on_listening() -> None:
        log.info("OPC UA is listening", endpoint=settings.endpoint, anonymous=settings.anonymous)
        if settings.anonymous == "none" and not settings.users:
            log.info("OPC UA lets nobody in until opcua.users or opcua.anonymous is set")
        on_ready()

    assert settings.pki_dir is not None
    name_this_process()
    capture_library_log()
    heap.return_large_blocks()
    identity = _identity(settings, settings.pki_dir)
    actions = Actions()
    endpoint = Endpoint(settings, identity, Gate(settings, settings.pki_dir, identity.key), actions)
    mirror = Mirror(endpoint.space, actions, socket_path)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(mirror.run)
        tasks.start_soon(heap.release_periodically)
        await mirror.wait_for_nodes()
        try:
            await endpoint.serve(on_listening)
        except ListenError as error:
            reason = str(error)
            tasks.cancel_scope.cancel()
    raise StartError(reason)  # outside the task group, which would wrap it in an ExceptionGroup


def _identity(settings: OpcUaSettings, pki_dir: Path) -> Identity:
    host = urlsplit(settings.advertised_endpoint or settings.endpoint).hostname or ""
    try:
        identity = load_identity(pki_dir, host, urlsplit(settings.endpoint).hostname or "")
    except IdentityError as error:
        raise StartError(str(error)) from None
    warn_of_other_host(identity, pki_dir, host)
    return identity
