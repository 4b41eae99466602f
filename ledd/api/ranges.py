"""What the control socket's methods take at most. Each is far above real use."""

MAX_FADE_MS = 24 * 3600 * 1000
MAX_HOLDS_PER_CONNECTION = 256
MAX_HOLDS_PER_USER = 2048  # holds with a timeout outlive their connection
MOST_HOLDS_LISTED = 32  # for a light

# By the name of the field, in any method.
RANGES = {
    "brightness": (0, 100),
    "values": (0, 100),
    "fade_ms": (0, MAX_FADE_MS),
    "timeout_ms": (1, MAX_FADE_MS),
    "percent": (0, 100),
    "by": (-100, 100),
    "priority": (1, 100),
    "gain": (0, 1),
    "x": (0, 1),
    "y": (0, 1),
    "luminance": (1e-9, 1e18),
    "celsius": (-60, 200),
}
