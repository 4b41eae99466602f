"""Checks passwords off the event loop, and slows down whoever keeps getting them wrong."""

import asyncio
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from ledd.settings import passwords
from ledd.settings.opcua import UserSettings

FIRST_DELAY_S = 0.5
MAX_DELAY_S = 16.0
FORGET_AFTER_S = 600.0
MAX_RECORDS = 1_000


@dataclass
class _Record:
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)  # one try at a time, however many connections
    delay_s: float = 0.0
    next_try_s: float = 0.0


class Logins:
    def __init__(self, users: Mapping[str, UserSettings]) -> None:
        self._users = users
        self._records: dict[tuple[str, int], _Record] = {}  # by source and name, the most recently used last
        self._hashing: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._hasher = ThreadPoolExecutor(1)  # one thread, since each hash takes 16 MiB

    async def check(self, source: str, name: str, password: str) -> UserSettings | None:
        """Returns the user if the password is right. Delays go by source and name, so nobody can lock others out."""
        record = self._record(source, name)
        async with record.turn:
            await _sleep_until(record.next_try_s)  # a try that was cancelled has not served its delay
            user = self._users.get(name)
            if await self._matches(source, password, user.password_hash if user else passwords.DECOY_HASH):
                record.delay_s = 0.0
                return user
            if time.monotonic() - record.next_try_s > FORGET_AFTER_S:
                record.delay_s = 0.0
            record.delay_s = min(max(2 * record.delay_s, FIRST_DELAY_S), MAX_DELAY_S)
            record.next_try_s = time.monotonic() + record.delay_s
            await _sleep_until(record.next_try_s)
            return None

    async def _matches(self, source: str, password: str, password_hash: str) -> bool:
        # Each source has one place in the hasher's queue, however many names it tries.
        async with self._hashing.setdefault(source, asyncio.Lock()):
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self._hasher, passwords.matches, password, password_hash)

    def _record(self, source: str, name: str) -> _Record:
        key = source, hash(name)  # hashed, because a client may send a huge name
        record = self._records.pop(key, _Record())
        self._records[key] = record
        if len(self._records) > MAX_RECORDS:
            del self._records[next(iter(self._records))]
        return record


async def _sleep_until(time_s: float) -> None:
    if (delay_s := time_s - time.monotonic()) > 0:
        await asyncio.sleep(delay_s)
