"""The board as the daemon last described it, which all tabs share."""

from typing import Any

import anyio

Key = tuple[str, str]  # a topic, and a light's name or ""
Facts = dict[Key, Any]


class Mirror:
    """Keeps only the newest value of each fact, so a tab that lags skips frames and has no backlog."""

    def __init__(self) -> None:
        self._facts: Facts = {}
        self._changed = anyio.Event()

    def put(self, topic: str, value: object, name: str = "") -> None:
        if self._facts.get((topic, name)) != value:
            self._facts[topic, name] = value
            self._changed.set()
            self._changed = anyio.Event()

    def clear(self) -> None:
        self._facts = {}

    async def news_since(self, seen: Facts) -> tuple[Facts, Facts]:
        """Waits for facts that are not in `seen`. Returns those, oldest topic first, and the next call's `seen`."""
        # Identity, because a restarted daemon's equal facts are news to a page that builds itself anew.
        while not (news := {key: value for key, value in self._facts.items() if seen.get(key) is not value}):
            await self._changed.wait()
        return news, dict(self._facts)
