"""The viewer's process, from outside and with no browser."""

import contextlib
import http.client
import re
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import anyio
import pytest

from ledd.client import Client, VarlinkError
from ledd.view import wording
from tests.support.process import eventually, ledd
from tests.view.viewer import viewer

aiohttp = pytest.importorskip("aiohttp", reason="ledd[view] is not installed")

pytestmark = [pytest.mark.xdist_group("view"), pytest.mark.anyio]
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.fixture
def anyio_backend():
    return "asyncio"  # the real clock, since the viewer is another process


def get(view, path, **headers):
    """In the path and the headers, {token} and {port} stand for the viewer's."""
    address = urlsplit(view.address)
    fill = {"token": address.path.strip("/"), "port": address.port}
    with contextlib.closing(http.client.HTTPConnection(address.netloc)) as connection:
        connection.request(
            "GET", path.format(**fill), headers={name: it.format(**fill) for name, it in headers.items()}
        )
        return connection.getresponse()


@contextlib.asynccontextmanager
async def tab(view):
    origin = f"http://{urlsplit(view.address).netloc}"
    async with aiohttp.ClientSession() as session, session.ws_connect(f"{view.address}live", origin=origin) as live:
        yield live


async def news_until(live, is_wanted):
    while True:
        news = (await live.receive_json(timeout=20))["news"]
        await live.send_str("drawn")
        if any(is_wanted(*fact) for fact in news):
            return


async def call(live, method, **parameters):
    """Returns the reply, and how much news came before it."""
    await live.send_json({"method": f"io.ledd.{method}", "parameters": parameters})
    news_count = 0
    while "news" in (message := await live.receive_json(timeout=20)):
        news_count += 1
    return message["reply"], news_count


def test_the_address_is_on_loopback_with_a_long_token(view):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", view.address)
    assert get(view, "/{token}").headers["Location"] == urlsplit(view.address).path


@pytest.mark.parametrize("path", ["/", "/main.js", "/x/", "/x/main.js", "/{token}x/", "/%C3%A9/", "/x/{token}/"])
def test_every_route_wants_the_token(view, path):
    assert get(view, path).status == 403


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/{token}/", {}, 200),
        ("/{token}/", {"Host": "localhost:8000"}, 200),
        ("/{token}/", {"Host": "rebound.example:{port}"}, 403),
        ("/{token}/", {"Host": "localhost.example"}, 403),
        ("/{token}/main.js", {"Origin": "null"}, 403),
        ("/{token}/..%2Fserver.py", {}, 404),
        ("/{token}/live", {**UPGRADE, "Origin": "http://127.0.0.1:{port}"}, 101),
        ("/{token}/live", {**UPGRADE, "Origin": "http://127.0.0.1:1"}, 403),
        ("/{token}/live", UPGRADE, 403),
        ("/x/live", {**UPGRADE, "Origin": "http://127.0.0.1:{port}"}, 403),
    ],
)
def test_host_and_origin_are_checked_and_every_answer_has_the_policy(view, path, headers, status):
    response = get(view, path, **headers)
    assert response.status == status
    assert response.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    assert response.headers["Referrer-Policy"] == "no-referrer"


async def test_the_page_may_call_only_what_is_listed(view):
    async with tab(view) as live:
        await news_until(live, lambda topic, *_: topic == "board")
        hold = {"light": "grid", "priority": 1, "brightness": 1}
        assert (await call(live, "Hardware.Sleep"))[0]["error"] == "NotAllowed"
        assert (await call(live, "Lights.Hold", **hold, timeout_ms=1))[0]["error"] == "NotAllowed"
        assert "from 0 to 100" in (await call(live, "Lights.Set", light="grid", brightness=101))[0]["refusal"]


async def test_a_stalled_tab_gets_no_backlog_and_holds_up_no_other(board, view):
    async with tab(view) as stalled, tab(view) as lively:
        with Client(board.socket) as client:
            for percent in range(1, 11):
                client.set("grid", percent)
                await news_until(lively, lambda topic, _, it, at=percent: topic == "light" and it["brightness"] == at)
        assert (await call(stalled, "Hardware.Sleep"))[1] == 3
        await stalled.send_str("drawn")
        news = (await stalled.receive_json())["news"]
        assert [it["brightness"] for *key, it in news if key == ["light", "grid"]] == [10]


async def test_a_tabs_holds_end_with_it(board, view):
    with Client(board.socket) as client:
        async with tab(view) as other:
            async with tab(view) as live:
                await news_until(live, lambda topic, *_: topic == "board")
                await call(live, "Lights.Hold", light="strip", priority=50, brightness=100, animation="red")
                assert client.lights()[1]["holds"]
            eventually(lambda: not client.lights()[1]["holds"])
            assert "result" in (await call(other, "Lights.Set", light="grid", on=True))[0]


async def test_a_daemon_that_hangs_is_away(board, monkeypatch):
    from ledd.view import follower

    monkeypatch.setattr(follower, "PATIENCE_S", 0.1)
    following = follower.Follower(str(board.socket))
    board.send_signal(signal.SIGSTOP)
    try:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(following.run)
            with following.for_a_tab(), anyio.fail_after(20):
                news, _ = await following.mirror.news_since({})
            tasks.cancel_scope.cancel()
    finally:
        board.send_signal(signal.SIGCONT)
    assert news == {("away", ""): f"It does not answer on {board.socket}."}


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
async def test_it_ends_cleanly_with_a_tab_open_and_logs_no_bad_request(board, ending):
    with viewer(board.socket) as view:
        assert get(view, "/{token}/", **{"Content-Length": "{token}"}).status == 400
        for nonsense in ["[" * 4000, '{"method": 1}', "x" * 5000]:
            async with tab(view) as live:
                await live.send_str(nonsense)
                async for _ in live:  # until the viewer closes it
                    pass
        async with tab(view) as live:
            await live.receive_json()
            view.send_signal(ending)
            assert (*view.communicate(timeout=20), view.returncode) == ("", "", 0)


def test_a_port_that_is_taken_is_explained(board):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = ledd("view", "--socket", board.socket, "--port", taken.getsockname()[1])
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.startswith("Error: cannot listen on port")


def test_a_missing_extra_is_explained():
    code = "import sys; sys.modules['aiohttp'] = None; from ledd.cli import main; main(['view'])"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert re.fullmatch(r"Error: .* ledd\[view\].* pip install aiohttp\n", result.stderr)


def test_a_lack_of_rights_is_put_in_words():
    assert wording.refusal(VarlinkError("org.varlink.service.PermissionDenied")).startswith("permission denied: ")
    assert "join the group" in wording.absence(PermissionError(), "/run/ledd/ledd.sock")
