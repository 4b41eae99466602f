"""The daemon's refusals, in words."""

from ledd.cli.completion import lights_and_groups
from ledd.client import Client, VarlinkError
from ledd.text.suggest import suggest

_FAILURES = {
    "NoSuchHold": "there is no hold {hold}; it may have ended",
    "Superseded": "a later request changed {light} first",
    "ChipOffline": "chip {chip} is offline; `ledd status` says why",
    "Reloaded": "the daemon has reloaded its board file, which cut this short",
    "Busy": "a self-test is running",
    "Asleep": "the board is asleep; `ledd wake` wakes it",
    "NotStored": "nothing was changed, because it cannot be stored: {reason}",
    "PermissionDenied": "permission denied: this takes root, the daemon's user, or a group that the board file names",
}


def explain(error: VarlinkError, client: Client) -> tuple[str, bool]:
    """Returns the text, and whether it is the user's input that was bad."""
    name, facts = error.error.rpartition(".")[2], error.parameters
    if name == "LimitExceeded":
        what = facts["limit"].replace("message_bytes", "bytes in a message").replace("_", " ")
        return f"the daemon's limit of {facts['maximum']} {what} is reached", False
    if name in _FAILURES:
        return _FAILURES[name].format(**facts), False
    if name.startswith("NoSuch"):
        [(noun, given)] = facts.items()
        return f"there is no {noun} {given!r}; {suggest(given, _names(noun, client))}", False
    if name == "InvalidParameter":
        reason = error.reason or f"the daemon does not accept this {facts['parameter']}"
        return reason, facts["parameter"] not in ("pattern", "animation")  # those fail as an unknown scene does
    if name == "NeedsEnablePin":
        chips = ", ".join(facts["chips"])
        return f"cannot re-arm {chips}: that takes an `enable` pin, and the board has none. Cycle its power", False
    if facts.get("interface") == "io.ledd.Simulator":
        return "this daemon drives a real board; `ledd sim` needs `ledd run --simulate`", False
    return (facts["reason"], True) if name == "Unsupported" else (str(error), False)


def _names(noun: str, client: Client) -> list[str]:
    if noun == "sensor":
        return [sensor["name"] for sensor in client.status()["sensors"]]
    if noun == "chip":
        return [chip["name"] for chip in client.status()["chips"]]
    return client.listing()["scenes"] if noun == "scene" else lights_and_groups(client)
