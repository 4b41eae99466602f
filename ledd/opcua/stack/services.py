"""Which services a session may ask for, and with how many items at once."""

from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer, ServiceError
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import Primitives, struct_from_binary

from ledd.opcua.stack import limits


def request_id(service: str) -> ua.NodeId:
    return ua.NodeId(getattr(ObjectIds, f"{service}Request_Encoding_DefaultBinary"))


# For each service: how many bytes come before its list of items, and how many items it may have.
_LISTS = {
    request_id("Read"): (12, limits.NODES_PER_READ),
    request_id("Write"): (0, limits.NODES_PER_CHANGE),
    request_id("Call"): (0, limits.NODES_PER_CHANGE),
    request_id("Browse"): (4, limits.NODES_PER_BROWSE),  # after the view
    request_id("TranslateBrowsePathsToNodeIds"): (0, limits.NODES_PER_READ),
    request_id("RegisterNodes"): (0, limits.NODES_PER_READ),
    request_id("UnregisterNodes"): (0, limits.NODES_PER_READ),
    request_id("CreateMonitoredItems"): (8, limits.NODES_PER_READ),
    request_id("ModifyMonitoredItems"): (8, limits.NODES_PER_READ),
    request_id("SetMonitoringMode"): (8, limits.NODES_PER_READ),
    request_id("DeleteMonitoredItems"): (4, limits.NODES_PER_READ),
    request_id("SetPublishingMode"): (1, limits.NODES_PER_CHANGE),
    request_id("DeleteSubscriptions"): (0, limits.NODES_PER_CHANGE),
    request_id("TransferSubscriptions"): (0, limits.SUBSCRIPTIONS_PER_SESSION),
    request_id("Publish"): (0, limits.NODES_PER_READ),
}
_WITHOUT_LISTS = set(map(request_id, ("CreateSubscription", "ModifySubscription", "Republish")))
_NODE_MANAGEMENT = set(map(request_id, ("AddNodes", "DeleteNodes", "AddReferences", "DeleteReferences")))
_BROWSE = request_id("Browse")


def check_request(service: ua.NodeId, body: Buffer) -> int:
    """Refuses a forbidden or oversized request, or returns its number of items. It decodes none, which is slow."""
    if service in _NODE_MANAGEMENT:
        raise ServiceError(StatusCodes.BadUserAccessDenied)
    if service in _WITHOUT_LISTS:
        return 0
    if service not in _LISTS:
        raise ServiceError(StatusCodes.BadServiceUnsupported)
    offset_bytes, most = _LISTS[service]
    ahead: Any = body.copy()
    if service == _BROWSE:
        struct_from_binary(ua.ViewDescription, ahead)
    ahead.skip(offset_bytes)
    count: int = Primitives.Int32.unpack(ahead)
    if count > most:
        raise ServiceError(StatusCodes.BadTooManyOperations)
    return count
