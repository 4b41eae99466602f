"""The standard's `Server` object (OPC 10000-5, 6.3.1): what the server is, can do and is doing."""

import asyncio
import dataclasses
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.ua import Variant, VariantType
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from ledd import __version__
from ledd.opcua.security.roles import Role
from ledd.opcua.stack import limits
from ledd.opcua.stack.actions import SUBSCRIPTION_ID, Action, Actions, Argument, Requester
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.declarations import NAMESPACES, SERVER, STANDARD_NAMESPACE, node_id
from ledd.opcua.stack.status import status_code

PRODUCT_NAME, PRODUCT_URI = "ledd", "urn:ledd"
CLOCK_PERIOD_S = 1.0

_NO_DATE = datetime(1601, 1, 1, tzinfo=UTC)
_BUILD_INFO: dict[str, Any] = {
    "ProductUri": PRODUCT_URI,
    "ManufacturerName": PRODUCT_NAME,
    "ProductName": PRODUCT_NAME,
    "SoftwareVersion": __version__,
    "BuildNumber": "",
    "BuildDate": _NO_DATE,
}
_LIMITS = {
    "MaxSessions": limits.SESSIONS,
    "MaxSubscriptions": limits.SUBSCRIPTIONS,
    "MaxSubscriptionsPerSession": limits.SUBSCRIPTIONS_PER_SESSION,
    "MaxMonitoredItems": limits.MONITORED_ITEMS,
    "MaxMonitoredItemsPerSubscription": limits.MONITORED_ITEMS_PER_SESSION,
    "MaxMonitoredItemsQueueSize": limits.VALUE_QUEUE,
    "MaxSelectClauseParameters": limits.SELECT_CLAUSES,
    "MaxWhereClauseParameters": limits.WHERE_ELEMENTS,
    "OperationLimits_MaxNodesPerRead": limits.NODES_PER_READ,
    "OperationLimits_MaxNodesPerRegisterNodes": limits.NODES_PER_READ,
    "OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds": limits.NODES_PER_READ,
    "OperationLimits_MaxMonitoredItemsPerCall": limits.NODES_PER_READ,
    "OperationLimits_MaxNodesPerBrowse": limits.NODES_PER_BROWSE,
    "OperationLimits_MaxNodesPerWrite": limits.NODES_PER_CHANGE,
    "OperationLimits_MaxNodesPerMethodCall": limits.NODES_PER_CHANGE,
    # Only the size of a message bounds these.
    **dict.fromkeys(("MaxArrayLength", "MaxStringLength", "MaxByteStringLength"), limits.MESSAGE_BYTES),
    # These services are refused, but node-opcua warns of each limit that it cannot read.
    "OperationLimits_MaxNodesPerNodeManagement": 0,
    "OperationLimits_MaxNodesPerHistoryReadData": 0,
    "OperationLimits_MaxNodesPerHistoryReadEvents": 0,
    "OperationLimits_MaxNodesPerHistoryUpdateData": 0,
    "OperationLimits_MaxNodesPerHistoryUpdateEvents": 0,
}
_CAPABILITIES = {
    **{name: Variant(limit, VariantType.UInt32) for name, limit in _LIMITS.items()},
    "ServerProfileArray": Variant([], VariantType.String),  # no profile's conformance units have been tested
    "ConformanceUnits": Variant([], VariantType.QualifiedName),
    "SoftwareCertificates": Variant([], VariantType.ExtensionObject),
    "LocaleIdArray": Variant(["en"]),
    "MinSupportedSampleRate": Variant(0.0),  # which means each change
    "MaxBrowseContinuationPoints": Variant(limits.CONTINUATION_POINTS, VariantType.UInt16),
    "MaxQueryContinuationPoints": Variant(0, VariantType.UInt16),
    "MaxHistoryContinuationPoints": Variant(0, VariantType.UInt16),
}
_HANDLES = tuple(Argument(name, VariantType.UInt32, "", is_array=True) for name in ("ServerHandles", "ClientHandles"))


def fill(nodes: AddressSpace, actions: Actions, application_uri: str) -> None:
    build_info = ua.BuildInfo(**_BUILD_INFO)
    status = ua.ServerStatusDataType(nodes.started, State=ua.ServerState.Running, BuildInfo=build_info)
    values = {
        "ServerArray": Variant([application_uri]),
        "NamespaceArray": Variant([STANDARD_NAMESPACE, application_uri, *NAMESPACES]),
        "Auditing": Variant(False),
        "ServerStatus_StartTime": Variant(status.StartTime),
        "ServerStatus_State": Variant(status.State.value, VariantType.Int32),
        "ServerStatus_BuildInfo": Variant(build_info),
        "ServerStatus_SecondsTillShutdown": Variant(0, VariantType.UInt32),
        "ServerStatus_ShutdownReason": Variant(ua.LocalizedText()),
        "ServerDiagnostics_EnabledFlag": Variant(False),
        "ServerRedundancy_RedundancySupport": Variant(ua.RedundancySupport.None_.value, VariantType.Int32),
        **{f"ServerStatus_BuildInfo_{name}": Variant(value) for name, value in _BUILD_INFO.items()},
        **{f"ServerCapabilities_{name}": value for name, value in _CAPABILITIES.items()},
    }
    _withhold(nodes, _member("ServerDiagnostics"))
    for name, value in values.items():
        nodes.set_value(_member(name), ua.DataValue(value))
    nodes.set_value(node_id(ObjectIds.OPCUANamespaceMetadata_IsNamespaceSubset), ua.DataValue(Variant(True)))
    _follow_clock(nodes, "ServerStatus_CurrentTime", lambda now: now)
    _follow_clock(nodes, "ServerStatus", lambda now: dataclasses.replace(status, CurrentTime=now))

    for name, run, outputs in (("GetMonitoredItems", _list_items, _HANDLES), ("ResendData", _resend_data, ())):
        action = Action(Role.VIEWER, (SUBSCRIPTION_ID,), run, outputs, takes_requester=True)
        for method in (_member(name), node_id(getattr(ObjectIds, f"ServerType_{name}"))):
            actions.calls[SERVER, method] = action


async def tick(nodes: AddressSpace) -> None:
    """Has the monitored items on the server's time sample it, until cancelled."""
    while True:
        await asyncio.sleep(CLOCK_PERIOD_S)
        for name in ("ServerStatus", "ServerStatus_CurrentTime"):
            nodes.announce(_member(name))


def _member(name: str) -> ua.NodeId:
    return node_id(getattr(ObjectIds, f"Server_{name}"))


def _withhold(nodes: AddressSpace, parent: ua.NodeId) -> None:
    """The diagnostics must be there, but have no values while EnabledFlag is false."""
    for member in nodes.members(parent):
        if member.node_class == ua.NodeClass.Variable:
            nodes.set_value(member.id, ua.DataValue(StatusCode=status_code(StatusCodes.BadNotReadable)))
        _withhold(nodes, member.id)


def _follow_clock(nodes: AddressSpace, name: str, content: Callable[[Any], object]) -> None:
    def value() -> ua.DataValue:
        now: Any = datetime.now(UTC)
        return ua.DataValue(Variant(content(now)), SourceTimestamp=now)

    node = nodes.edit(_member(name))
    node.value = value
    node.attributes[AttributeIds.MinimumSamplingInterval] = Variant(1000 * CLOCK_PERIOD_S)


async def _list_items(requester: Requester, subscription_id: int) -> tuple[list[int], list[int]]:
    handles = requester.subscription(subscription_id).handles()
    return list(handles), list(handles.values())


async def _resend_data(requester: Requester, subscription_id: int) -> None:
    requester.subscription(subscription_id).repeat_values()
