"""The daemon's refusals in words, for the command line and the viewer's page."""

from collections.abc import Mapping
from typing import Any

_WORDS = {
    "NoSuchHold": "there is no hold {hold}; it may have ended",
    "Superseded": "a later request changed {light} first",
    "ChipOffline": "chip {chip} is offline",
    "Reloaded": "the daemon has reloaded its board file, which cut this short",
    "Busy": "a self-test is running",
    "Asleep": "the board is asleep",
    "NotStored": "nothing was changed, because it cannot be stored: {reason}",
    "PermissionDenied": "permission denied: this takes root, the daemon's user, or a group that the board file names",
}


def in_words(name: str, facts: Mapping[str, Any]) -> str | None:
    """Takes an error's name without its interface, and its parameters. None for one that has no words here."""
    if name == "LimitExceeded":
        what = facts["limit"].replace("message_bytes", "bytes in a message").replace("_", " ")
        return f"the daemon's limit of {facts['maximum']} {what} is reached"
    if name == "NeedsEnablePin":
        chips = ", ".join(facts["chips"])
        return f"cannot re-arm {chips}: that takes an `enable` pin, and the board has none. Cycle its power"
    return _WORDS[name].format(**facts) if name in _WORDS else None
