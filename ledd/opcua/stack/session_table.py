"""All the sessions: how many there may be, how much they may subscribe to, and when they end."""

import asyncio
import secrets
from collections.abc import Callable

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from ledd.host.log import log
from ledd.opcua.security.gate import Gate, Peer, refuse
from ledd.opcua.stack import heap, limits, monitoring
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.clock import Clock
from ledd.opcua.stack.session import Session, is_same_user
from ledd.opcua.stack.status import Refused, result_of_each

SWEEP_PERIOD_S = 1.0
RELEASE_AFTER_SESSIONS = 25


class SessionTable:
    """A session is abandoned while it has subscriptions but no channel: its client may come back for them."""

    def __init__(self, nodes: AddressSpace, actions: Actions, gate: Gate, clock: Clock) -> None:
        self.gate = gate
        self.clock = clock
        self._nodes = nodes
        self._actions = actions
        self._by_token: dict[ua.NodeId, Session] = {}
        self._removed_since_release = 0

    def create(self, peer: Peer, params: ua.CreateSessionParameters) -> Session:
        session = Session(self._nodes, self._actions, self.clock, peer, params)
        self._by_token[session.token] = session
        return session

    def find(self, token: ua.NodeId) -> Session | None:
        session = self._by_token.get(token)
        return None if session is None or session.is_closed else session

    def close(self, session: Session, *, keep_subscriptions: bool = False) -> None:
        """Subscriptions that are kept run until their lifetime ends, or another session takes them."""
        session.is_closed = True
        if session.channel:
            session.channel.let_go()
        if keep_subscriptions:
            self.abandon(session)
        else:
            self._remove(session)

    def abandon(self, session: Session) -> None:
        if not session.publisher.subscriptions:
            self.close(session)
        self._close_abandoned_while(lambda: len(self._abandoned()) > limits.ABANDONED_SESSIONS)

    def make_room_for_session(self, peer: Peer) -> None:
        """Sessions that have not logged in do not count, so a stranger cannot use up the limit."""

        def is_full() -> bool:
            return sum(session.is_activated for session in self._by_token.values()) >= limits.SESSIONS

        self._close_abandoned_while(is_full)
        if is_full():
            refuse(peer, StatusCodes.BadTooManySessions, f"there are {limits.SESSIONS} sessions already")

    def subscribe(self, session: Session, params: ua.CreateSubscriptionParameters) -> ua.CreateSubscriptionResponse:
        def is_full() -> bool:
            return sum(len(it.publisher.subscriptions) for it in self._by_token.values()) >= limits.SUBSCRIPTIONS

        if len(session.publisher.subscriptions) >= limits.SUBSCRIPTIONS_PER_SESSION:
            raise Refused(StatusCodes.BadTooManySubscriptions)
        self._close_abandoned_while(is_full)
        if is_full():
            raise Refused(StatusCodes.BadTooManySubscriptions)
        return session.publisher.create(self._new_subscription_id(), params)

    def monitor(self, session: Session, params: ua.CreateMonitoredItemsParameters) -> ua.CreateMonitoredItemsResponse:
        def room() -> int:
            return limits.MONITORED_ITEMS - sum(it.publisher.item_count for it in self._by_token.values())

        subscription = session.publisher.own(params.SubscriptionId)
        wanted = min(len(params.ItemsToCreate), limits.MONITORED_ITEMS_PER_SESSION - session.publisher.item_count)
        self._close_abandoned_while(lambda: room() < wanted)
        return monitoring.create(subscription, params, min(wanted, room()))

    def transfer(
        self, session: Session, params: ua.TransferSubscriptionsParameters
    ) -> ua.TransferSubscriptionsResponse:
        def transfer_one(number: int) -> ua.TransferResult:
            owner = self._owner(number)
            if owner is None:
                raise Refused(StatusCodes.BadSubscriptionIdInvalid)
            if owner is not session and not is_same_user(owner, session):
                raise Refused(StatusCodes.BadUserAccessDenied)
            return session.publisher.adopt(owner.publisher, number, send_values=bool(params.SendInitialValues))

        results = result_of_each(params.SubscriptionIds, transfer_one, ua.TransferResult)
        return ua.TransferSubscriptionsResponse(Parameters=ua.TransferSubscriptionsResult(results))

    async def sweep_periodically(self) -> None:
        while True:
            await asyncio.sleep(SWEEP_PERIOD_S)
            self.sweep()

    def sweep(self) -> None:
        """Ends sessions that have timed out or whose certificate is no longer accepted."""
        sessions = list(self._by_token.values())
        lapsed = self.gate.lapsed({session.peer for session in sessions})
        for session in sessions:
            if reason := lapsed.get(session.peer):
                self._end(session, StatusCodes.BadSecurityChecksFailed, reason, keep_subscriptions=False)
            elif session.is_closed:
                self.abandon(session)
            elif 1000 * session.idle_s > session.timeout_ms:
                self._end(session, StatusCodes.BadTimeout, "it timed out", keep_subscriptions=True)

    def _end(self, session: Session, status: int, reason: str, *, keep_subscriptions: bool) -> None:
        log.info("ended an OPC UA session", user=session.user_name, address=session.peer.address, reason=reason)
        if session.channel:
            session.channel.hang_up(status)
        self.close(session, keep_subscriptions=keep_subscriptions)

    def _remove(self, session: Session) -> None:
        self._by_token.pop(session.token, None)
        session.publisher.delete_all()
        self._removed_since_release += 1
        if self._removed_since_release >= RELEASE_AFTER_SESSIONS:
            self._removed_since_release = 0
            heap.release()

    def _owner(self, subscription_id: int) -> Session | None:
        return next((it for it in self._by_token.values() if subscription_id in it.publisher.subscriptions), None)

    def _new_subscription_id(self) -> int:
        """Random, or after a restart a client that asks for its old id would be handed another's subscription."""
        while True:
            number = secrets.randbits(31)  # some clients keep it in a signed integer
            if number and self._owner(number) is None:
                return number

    def _abandoned(self) -> list[Session]:
        return [session for session in self._by_token.values() if session.channel is None]

    def _close_abandoned_while(self, is_full: Callable[[], bool]) -> None:
        while is_full() and (abandoned := self._abandoned()):
            self.close(max(abandoned, key=lambda session: session.idle_s))
