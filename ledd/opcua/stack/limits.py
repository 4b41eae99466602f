"""What clients may ask for: far above real use, and low enough for a small board to survive."""

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.ua.object_ids import ObjectIds

CHUNK_BYTES = 65_535
MESSAGE_BYTES = 2 << 20
MESSAGE_BEFORE_LOGIN_BYTES = 64 << 10

CONNECTIONS = 100  # above SESSIONS, so a full server always has a connection that is not logged in to drop
LOGIN_WITHIN_S = 60.0  # a client may wait for its user to accept the server's certificate
SESSIONS = 50
ABANDONED_SESSIONS = 10
SESSION_TIMEOUT_MS = (5_000.0, 600_000.0)
CALLS_IN_PROGRESS = 8  # for each connection

SUBSCRIPTIONS = 200
SUBSCRIPTIONS_PER_SESSION = 50
PUBLISHING_INTERVAL_MS = (50.0, 3_600_000.0)
KEEP_ALIVE_COUNT = 5_000
UNACKNOWLEDGED_MESSAGES = 32

MONITORED_ITEMS = 50_000
MONITORED_ITEMS_PER_SESSION = 20_000
EVENT_ITEMS_PER_SUBSCRIPTION = 100
VALUE_QUEUE = 100
DEFAULT_VALUE_QUEUE = 10
EVENT_QUEUE = 2_000
SELECT_CLAUSES = 500
WHERE_ELEMENTS = 100

NODES_PER_READ = 10_000  # also monitored items, registered nodes and browse paths
NODES_PER_BROWSE = 1_000
NODES_PER_CHANGE = 1_000  # writes and calls

_CAPABILITIES = {
    "MaxSessions": SESSIONS,
    "MaxSubscriptions": SUBSCRIPTIONS,
    "MaxSubscriptionsPerSession": SUBSCRIPTIONS_PER_SESSION,
    "MaxMonitoredItems": MONITORED_ITEMS,
    "MaxMonitoredItemsPerSubscription": MONITORED_ITEMS_PER_SESSION,
    "MaxMonitoredItemsQueueSize": VALUE_QUEUE,
    "MaxSelectClauseParameters": SELECT_CLAUSES,
    "MaxWhereClauseParameters": WHERE_ELEMENTS,
    "OperationLimits_MaxNodesPerRead": NODES_PER_READ,
    "OperationLimits_MaxNodesPerRegisterNodes": NODES_PER_READ,
    "OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds": NODES_PER_READ,
    "OperationLimits_MaxMonitoredItemsPerCall": NODES_PER_READ,
    "OperationLimits_MaxNodesPerBrowse": NODES_PER_BROWSE,
    "OperationLimits_MaxNodesPerWrite": NODES_PER_CHANGE,
    "OperationLimits_MaxNodesPerMethodCall": NODES_PER_CHANGE,
}


async def publish(server: InternalServer) -> None:
    values = {name: ua.Variant(limit, ua.VariantType.UInt32) for name, limit in _CAPABILITIES.items()}
    values["MinSupportedSampleRate"] = ua.Variant(0.0, ua.VariantType.Double)  # 0: values are reported on change
    for name, value in values.items():
        node = ua.NodeId(getattr(ObjectIds, f"Server_ServerCapabilities_{name}"))
        await server.write_attribute_value(node, ua.DataValue(value))
