"""What the control socket takes at most. Each is far above real use."""

MAX_MESSAGE_BYTES = 256 << 10
MAX_CONNECTIONS = 512
MAX_CONNECTIONS_PER_PROCESS = 256
SPARE_DESCRIPTORS = 16  # for devices, sensors and saves
MAX_FADE_MS = 24 * 3600 * 1000
MAX_HOLDS_PER_CONNECTION = 256
MAX_HOLDS_PER_USER = 2048  # holds with a timeout outlive their connection
SEND_PATIENCE_S = 30.0  # for a client that has stopped reading

RANGES = {
    "brightness": (0, 100),
    "values": (0, 100),
    "fade_ms": (0, MAX_FADE_MS),
    "timeout_ms": (1, MAX_FADE_MS),
    "percent": (0, 100),
    "by": (-100, 100),
    "priority": (1, 100),
    "gain": (0, 1),
}
