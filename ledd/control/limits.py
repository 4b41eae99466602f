"""What the control socket takes at most. Each is far above real use."""

MAX_MESSAGE_BYTES = 512 << 10
MAX_CONNECTIONS = 512
MAX_FADE_MS = 24 * 3600 * 1000
SEND_PATIENCE_S = 30.0  # for a client that has stopped reading

RANGES = {
    "brightness": (0, 100),
    "values": (0, 100),
    "fade_ms": (0, MAX_FADE_MS),
}
