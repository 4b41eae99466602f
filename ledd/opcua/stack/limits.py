"""What clients may ask for: far above real use, and low enough for a small board to survive."""

CHUNK_BYTES = 65_535
MESSAGE_BYTES = 2 << 20
MESSAGE_BEFORE_LOGIN_BYTES = 64 << 10
RESPONSE_BYTES = 16 << 20
TOKEN_LIFETIME_MS = 3_600_000  # for a client that asks for none

CONNECTIONS = 100  # above SESSIONS, so a full server always has a connection that is not logged in to drop
LOGIN_WITHIN_S = 60.0  # a client may wait for its user to accept the server's certificate
SESSIONS = 50
ABANDONED_SESSIONS = 10
SESSION_TIMEOUT_MS = (5_000.0, 600_000.0)
CALLS_IN_PROGRESS = 8  # for each connection

SUBSCRIPTIONS = 200
SUBSCRIPTIONS_PER_SESSION = 50
PUBLISH_REQUESTS = 2 * SUBSCRIPTIONS_PER_SESSION
PUBLISHING_INTERVAL_MS = (50.0, 3_600_000.0)
KEEP_ALIVE_COUNT = 5_000
LIFETIME_COUNT = 3 * KEEP_ALIVE_COUNT
NOTIFICATION_MESSAGE_BYTES = 256 << 10
UNACKNOWLEDGED_MESSAGES = 32

MONITORED_ITEMS = 50_000
MONITORED_ITEMS_PER_SESSION = 20_000
EVENT_ITEMS_PER_SUBSCRIPTION = 100
LINKS_PER_SUBSCRIPTION = 1_000
SAMPLING_INTERVAL_MS = 3_600_000.0
VALUE_QUEUE = 100
EVENT_QUEUE = 2_000
SELECT_CLAUSES = 500
WHERE_ELEMENTS = 100

NODES_PER_READ = 10_000  # also monitored items, registered nodes and browse paths
NODES_PER_BROWSE = 1_000
NODES_PER_CHANGE = 1_000  # writes and calls
REFERENCES_PER_RESPONSE = 20_000
CONTINUATION_POINTS = 100  # for each session


def clamp(value: float, low: float, high: float) -> float:
    return min(value, high) if value >= low else low  # NaN gives low
