"""What the page says when the daemon refuses, or is away."""

from ledd.client import VarlinkError
from ledd.text.refusals import in_words

_OWN_WORDS = {
    "PermissionDenied": "permission denied: the user who started ledd view may not do this",
    "NoSuchLight": "there is no light {light}",
    "NoSuchScene": "there is no scene {scene}",
    "NoSuchChip": "there is no chip {chip}",
    "NoSuchSensor": "there is no sensor {sensor}",
    "NoSuchHold": "it has ended already",
    "InterfaceNotFound": "this daemon drives a real board",
    "InternalError": "the daemon met a bug, which its log describes",
}


def refusal(error: VarlinkError) -> str:
    name = error.error.rpartition(".")[2]
    if name in _OWN_WORDS:
        return _OWN_WORDS[name].format(**error.parameters)
    return in_words(name, error.parameters) or error.reason or str(error)


def absence(error: BaseException, socket: str) -> str:
    if isinstance(error, PermissionError):
        return f"There is no permission to use {socket}: join the group that owns it."
    if isinstance(error, TimeoutError):
        return f"It does not answer on {socket}."
    if isinstance(error, VarlinkError):
        return f"It turned the viewer away: {refusal(error)}."
    return f"Nothing answers on {socket}. The page goes on when it is back."
