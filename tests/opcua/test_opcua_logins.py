"""The delays after wrong passwords, with the sleeping replaced."""

import asyncio
import threading
import time

import pytest

from ledd.opcua.security import logins
from ledd.settings import passwords
from ledd.settings.opcua import UserSettings

USER = UserSettings(role="viewer", password_hash=passwords.DECOY_HASH)


@pytest.fixture
def checker(monkeypatch):
    monkeypatch.setattr(passwords, "matches", lambda password, _: password == "right")
    return logins.Logins({"line3": USER})


async def test_the_delay_doubles_even_for_parallel_tries_and_a_login_resets_it(checker, monkeypatch):
    delays_s = []

    async def note(_):
        delays_s.append(checker._record("a", "line3").delay_s)

    monkeypatch.setattr(logins, "_sleep_until", note)
    tries = ["wrong"] * 7 + ["right", "wrong"]
    results = await asyncio.gather(*(checker.check("a", "line3", password) for password in tries))
    assert results == [None] * 7 + [USER, None]
    assert delays_s[1:14:2] == [0.5, 1, 2, 4, 8, 16, 16]
    assert delays_s[-1] == 0.5


async def test_a_delay_holds_up_nobody_else_and_outlasts_its_connection(checker, monkeypatch):
    monkeypatch.setattr(logins, "FIRST_DELAY_S", 1000)
    monkeypatch.setattr(logins, "MAX_DELAY_S", 1000)
    guess = asyncio.create_task(checker.check("a", "line3", "wrong"))
    while checker._record("a", "line3").next_try_s < time.monotonic():
        await asyncio.sleep(0.001)
    guess.cancel()
    again = asyncio.create_task(checker.check("a", "line3", "right"))
    for _ in range(3):
        assert await checker.check("b", "line3", "right") == USER
    assert not again.done()
    again.cancel()


async def test_an_unknown_user_costs_a_hash_too_and_off_the_event_loop(checker, monkeypatch):
    threads = []
    monkeypatch.setattr(passwords, "matches", lambda *_: threads.append(threading.current_thread()))
    monkeypatch.setattr(logins, "FIRST_DELAY_S", 0)
    assert await checker.check("a", "nobody", "wrong") is None
    assert len(threads) == 1
    assert threads[0] is not threading.current_thread()
