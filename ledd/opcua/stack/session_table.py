"""All the sessions: how many there may be, and when they end."""

import asyncio
from collections.abc import Callable

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.ua.status_codes import StatusCodes

from ledd.host.log import log
from ledd.opcua.security.gate import Gate, Peer, refuse
from ledd.opcua.stack import heap, limits
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.session import Session
from ledd.opcua.stack.subscriptions import count_items

SWEEP_PERIOD_S = 1.0
RELEASE_AFTER_SESSIONS = 25


class SessionTable:
    """A session is abandoned while it has subscriptions but no channel: its client may come back for it."""

    def __init__(self, server: InternalServer, gate: Gate, actions: Actions) -> None:
        self.server = server
        self.gate = gate
        self._actions = actions
        self._by_token: dict[ua.NodeId, Session] = {}
        self._closed_since_release = 0

    def create(self, peer: Peer) -> Session:
        session = Session(self.server, self._actions, peer)
        self._by_token[session.auth_token] = session
        return session

    def find(self, token: ua.NodeId) -> Session | None:
        return self._by_token.get(token)

    def with_id(self, session_id: ua.NodeId) -> Session | None:
        return next((it for it in self._by_token.values() if it.session_id == session_id), None)

    async def close(self, session: Session) -> None:
        self._by_token.pop(session.auth_token, None)
        if session.channel:
            session.channel.let_go()
        await session.close_session(delete_subs=True)
        self._closed_since_release += 1
        if self._closed_since_release >= RELEASE_AFTER_SESSIONS:
            self._closed_since_release = 0
            heap.release()

    async def abandon(self, session: Session) -> None:
        if not session.subscriptions:
            await self.close(session)
        await self._close_abandoned_while(lambda: len(self._abandoned()) > limits.ABANDONED_SESSIONS)

    async def make_room_for_session(self, peer: Peer) -> None:
        """SessionTable that have not logged in do not count, so a stranger cannot use up the limit."""

        def is_full() -> bool:
            return sum(session.is_activated() for session in self._by_token.values()) >= limits.SESSIONS

        await self._close_abandoned_while(is_full)
        if is_full():
            refuse(peer, StatusCodes.BadTooManySessions, f"there are {limits.SESSIONS} sessions already")

    async def make_room_for_subscription(self) -> None:
        subscriptions = self.server.subscription_service.subscriptions
        await self._close_abandoned_while(lambda: len(subscriptions) >= limits.SUBSCRIPTIONS)

    async def make_room_for_items(self, count: int) -> None:
        subscriptions = self.server.subscription_service.subscriptions
        await self._close_abandoned_while(lambda: count_items(subscriptions.values()) + count > limits.MONITORED_ITEMS)

    async def sweep(self) -> None:
        """Ends sessions that time out or whose certificate is no longer accepted, until cancelled."""
        while True:
            await asyncio.sleep(SWEEP_PERIOD_S)
            sessions = list(self._by_token.values())
            lapsed = self.gate.lapsed({session.peer for session in sessions})
            for session in sessions:
                if reason := lapsed.get(session.peer):
                    await self._end(session, StatusCodes.BadSecurityChecksFailed, reason)
                elif session.session_timeout and session.idle_s > session.session_timeout:
                    await self._end(session, StatusCodes.BadTimeout, "it timed out")

    async def _end(self, session: Session, status: int, reason: str) -> None:
        log.info("ended an OPC UA session", user=session.user_name, address=session.peer.address, reason=reason)
        if session.channel:
            session.channel.hang_up(status)
        await self.close(session)

    def _abandoned(self) -> list[Session]:
        return [session for session in self._by_token.values() if session.channel is None]

    async def _close_abandoned_while(self, is_full: Callable[[], bool]) -> None:
        while is_full() and (abandoned := self._abandoned()):
            await self.close(max(abandoned, key=lambda session: session.idle_s))
