"""Runs the server as a service of its own, until SIGTERM or SIGINT."""

import os
import signal
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ledd.settings.opcua import OpcUaSettings

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def exit_on_signals() -> None:
    """For the seconds of imports, when there is nothing to close."""
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))


def run(settings: "OpcUaSettings", socket_path: Path, on_ready: Callable[[], None]) -> None:
    """Raises StartError."""
    import asyncio

    from ledd.host.log import log
    from ledd.opcua.server import serve

    async def serve_until_signal() -> None:
        serving = asyncio.create_task(serve(settings, socket_path, on_ready))

        def stop(number: signal.Signals) -> None:
            if not serving.cancelling():
                log.info("stopping", signal=number.name)
                serving.cancel()

        for number in _STOP_SIGNALS:
            asyncio.get_running_loop().add_signal_handler(number, stop, number)
        await asyncio.wait([serving])
        if not serving.cancelled():
            serving.result()

    asyncio.run(serve_until_signal())
