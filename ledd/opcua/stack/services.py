"""Which services a session may ask for, with how many items at once, and what serves each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.object_ids import ObjectIdNames
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import Primitives

from ledd.opcua.stack import attributes, limits, monitoring, views
from ledd.opcua.stack.decoding import decode
from ledd.opcua.stack.session import Session
from ledd.opcua.stack.session_table import SessionTable
from ledd.opcua.stack.status import Refused
from ledd.opcua.stack.subscription import Subscription

_RESPONSE_ENVELOPE_BYTES = 36
_NODE_MANAGEMENT = ("AddNodes", "DeleteNodes", "AddReferences", "DeleteReferences")

_Serve = Callable[[SessionTable, Session, Any], object]


@dataclass(frozen=True)
class _Items:
    """A request's list of items."""

    offset_bytes: int  # from the start of its parameters
    most: int
    least_result_bytes: int = 4


def _on_subscription(serve: Callable[[Subscription, Any], object]) -> _Serve:
    return lambda _, session, params: serve(session.publisher.own(params.SubscriptionId), params)


_ITEMS = {
    "Read": _Items(12, limits.NODES_PER_READ),
    "Write": _Items(0, limits.NODES_PER_CHANGE),
    "Call": _Items(0, limits.NODES_PER_CHANGE, 16),
    "Browse": _Items(4, limits.NODES_PER_BROWSE),  # after the view
    "BrowseNext": _Items(1, limits.NODES_PER_BROWSE),
    "TranslateBrowsePathsToNodeIds": _Items(0, limits.NODES_PER_READ),
    "RegisterNodes": _Items(0, limits.NODES_PER_READ, 2),
    "UnregisterNodes": _Items(0, limits.NODES_PER_READ, 0),
    "CreateMonitoredItems": _Items(8, limits.NODES_PER_READ, 23),
    "ModifyMonitoredItems": _Items(8, limits.NODES_PER_READ, 19),
    "SetMonitoringMode": _Items(8, limits.NODES_PER_READ),
    "SetTriggering": _Items(8, limits.NODES_PER_READ),
    "DeleteMonitoredItems": _Items(4, limits.NODES_PER_READ),
    "SetPublishingMode": _Items(1, limits.NODES_PER_CHANGE),
    "DeleteSubscriptions": _Items(0, limits.NODES_PER_CHANGE),
    "TransferSubscriptions": _Items(0, limits.SUBSCRIPTIONS_PER_SESSION),
    "Publish": _Items(0, limits.NODES_PER_READ),
}
# Write, Call and Publish take time, so the channel runs them.
IMMEDIATE: dict[str, _Serve] = {
    "Read": lambda _, session, params: attributes.read(session.nodes, session, params),
    "Browse": lambda _, session, params: session.browser.browse(params),
    "BrowseNext": lambda _, session, params: session.browser.browse_next(params),
    "TranslateBrowsePathsToNodeIds": lambda _, session, params: views.translate(session.nodes, params),
    "RegisterNodes": lambda _, __, params: views.register(params),
    "UnregisterNodes": lambda _, __, params: views.unregister(params),
    "CreateMonitoredItems": SessionTable.monitor,
    "ModifyMonitoredItems": _on_subscription(monitoring.modify),
    "SetMonitoringMode": _on_subscription(monitoring.set_mode),
    "SetTriggering": _on_subscription(monitoring.set_triggering),
    "DeleteMonitoredItems": _on_subscription(monitoring.delete),
    "CreateSubscription": SessionTable.subscribe,
    "ModifySubscription": lambda _, session, params: session.publisher.modify(params),
    "SetPublishingMode": lambda _, session, params: session.publisher.set_publishing_mode(params),
    "Republish": lambda _, session, params: session.publisher.republish(params),
    "TransferSubscriptions": SessionTable.transfer,
    "DeleteSubscriptions": lambda _, session, params: session.publisher.delete(params),
    "Cancel": lambda _, session, params: session.publisher.cancel(params),
}


def service_name(encoding: ua.NodeId) -> str:
    name = "" if encoding.NamespaceIndex else ObjectIdNames.get(encoding.Identifier, "")  # type: ignore[arg-type]
    service, suffix, _ = name.partition("Request_Encoding_DefaultBinary")
    return service if suffix else ""


def check_request(service: str, body: Buffer, response_limit_bytes: int) -> None:
    """Refuses a forbidden or oversized request, before it has any effect. It decodes no item, which is slow."""
    if service in _NODE_MANAGEMENT:
        raise Refused(StatusCodes.BadUserAccessDenied)
    if service not in _ITEMS and service not in IMMEDIATE:
        raise Refused(StatusCodes.BadServiceUnsupported)
    if items := _ITEMS.get(service):
        ahead: Any = body.copy()
        if service == "Browse":
            decode(ua.ViewDescription, ahead)
        ahead.skip(items.offset_bytes)
        count: int = Primitives.Int32.unpack(ahead)
        if count > items.most:
            raise Refused(StatusCodes.BadTooManyOperations)
        if _RESPONSE_ENVELOPE_BYTES + count * items.least_result_bytes > response_limit_bytes:
            raise Refused(StatusCodes.BadResponseTooLarge)
