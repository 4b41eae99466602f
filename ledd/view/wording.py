"""What the page says when the daemon refuses, or is away."""

from ledd.client import VarlinkError

_REFUSALS = {
    "PermissionDenied": "permission denied: the user who started ledd view may not do this",
    "NoSuchLight": "there is no light {light}",
    "NoSuchScene": "there is no scene {scene}",
    "NoSuchChip": "there is no chip {chip}",
    "NoSuchSensor": "there is no sensor {sensor}",
    "NoSuchHold": "it has ended already",
    "ChipOffline": "chip {chip} is offline",
    "LimitExceeded": "the daemon's limit of {maximum} {limit} is reached",
    "Reloaded": "it has reloaded its board file",
    "Busy": "a self-test is running",
    "Asleep": "the board is asleep",
    "InterfaceNotFound": "this daemon drives a real board",
    "InternalError": "the daemon met a bug, which its log describes",
}


def refusal(error: VarlinkError) -> str:
    name = error.error.rpartition(".")[2]
    if name == "NeedsEnablePin":
        return f"only a power cycle re-arms {', '.join(error.parameters['chips'])}, for lack of an enable pin"
    return _REFUSALS[name].format(**error.parameters) if name in _REFUSALS else error.reason or str(error)


def absence(error: BaseException, socket: str) -> str:
    if isinstance(error, PermissionError):
        return f"There is no permission to use {socket}: join the group that owns it."
    if isinstance(error, TimeoutError):
        return f"It does not answer on {socket}."
    if isinstance(error, VarlinkError):
        return f"It turned the viewer away: {refusal(error)}."
    return f"Nothing answers on {socket}. The page goes on when it is back."
