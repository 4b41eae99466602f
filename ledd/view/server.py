"""The web server: the page's files, and a WebSocket for each tab."""

import asyncio
import logging
import secrets
import signal
import socket
from collections.abc import Callable
from importlib import resources
from typing import Any

import anyio
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from ledd.view import guard
from ledd.view.follower import Follower
from ledd.view.tab import Tab

MAX_REQUEST_BYTES = 4096
HEARTBEAT_S = 30.0  # ends the animations of a tab whose tunnel has died
SHUTDOWN_S = 0.05  # a WebSocket never finishes by itself, so waiting gains nothing
CONTENT_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


async def serve(listener: socket.socket, daemon_socket: str | None, on_ready: Callable[[str], None]) -> None:
    """Runs until SIGINT or SIGTERM. `on_ready` gets the page's address."""
    asyncio.get_running_loop().set_exception_handler(_report)
    token, follower = secrets.token_urlsafe(24), Follower(daemon_socket)
    app = _application(token, follower)
    runner = web.AppRunner(app, access_log=None, logger=_logger_without_requests(), shutdown_timeout=SHUTDOWN_S)
    with anyio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
        await runner.setup()
        await web.SockSite(runner, listener).start()
        host, port = listener.getsockname()
        on_ready(f"http://{host}:{port}/{token}/")
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(follower.run)
            await anext(signals)
            await runner.cleanup()
            tasks.cancel_scope.cancel()


def _application(token: str, follower: Follower) -> web.Application:
    files = {
        file.name: (file.read_bytes(), content_type)
        for file in (resources.files("ledd.view") / "page").iterdir()
        if (content_type := CONTENT_TYPES.get(file.name.rpartition(".")[2]))
    }

    @web.middleware
    async def admit(request: web.Request, handler: Handler) -> web.StreamResponse:
        if reason := guard.why_refused(request, token):
            raise web.HTTPForbidden(text=reason)
        return await handler(request)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(guard.HEADERS)

    async def add_slash(request: web.Request) -> web.Response:
        raise web.HTTPFound(f"/{token}/")

    async def send_file(request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in files:
            raise web.HTTPNotFound
        body, content_type = files[name]
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    async def serve_tab(request: web.Request) -> web.WebSocketResponse:
        live = web.WebSocketResponse(heartbeat=HEARTBEAT_S, max_msg_size=MAX_REQUEST_BYTES, compress=False)
        await live.prepare(request)
        await Tab(live, follower).serve()
        return live

    app = web.Application(middlewares=[admit])
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/{token}", add_slash)
    app.router.add_get("/{token}/", send_file)
    app.router.add_get("/{token}/live", serve_tab)
    app.router.add_get("/{token}/{name}", send_file)
    return app


def _logger_without_requests() -> logging.Logger:
    """aiohttp quotes a request that it cannot parse, token and all."""
    logger = logging.getLogger("ledd.view")
    logger.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))
    return logger


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """anyio's Unix streams raise InvalidStateError, with no harm, if data comes just as a read is cancelled."""
    if not isinstance(context.get("exception"), asyncio.InvalidStateError):
        loop.default_exception_handler(context)
