"""The daemon's refusals, in words."""

from ledd.cli.completion import lights_and_groups
from ledd.client import Client, VarlinkError
from ledd.text.refusals import in_words
from ledd.text.suggest import suggest

_ADVICE = {"ChipOffline": "; `ledd status` says why", "Asleep": "; `ledd wake` wakes it"}


def explain(error: VarlinkError, client: Client) -> tuple[str, bool]:
    """Returns the text, and whether it is the user's input that was bad."""
    name, facts = error.error.rpartition(".")[2], error.parameters
    if words := in_words(name, facts):
        return words + _ADVICE.get(name, ""), False
    if name.startswith("NoSuch"):
        [(noun, given)] = facts.items()
        return f"there is no {noun} {given!r}; {suggest(given, _names(noun, client))}", False
    if name == "InvalidParameter":
        reason = error.reason or f"the daemon does not accept this {facts['parameter']}"
        return reason, facts["parameter"] not in ("pattern", "animation")  # those fail as an unknown scene does
    if facts.get("interface") == "io.ledd.Simulator":
        return "this daemon drives a real board; `ledd sim` needs `ledd run --simulate`", False
    return (facts["reason"], True) if name == "Unsupported" else (str(error), False)


def _names(noun: str, client: Client) -> list[str]:
    if noun == "sensor":
        return [sensor["name"] for sensor in client.status()["sensors"]]
    if noun == "chip":
        return [chip["name"] for chip in client.status()["chips"]]
    return client.listing()["scenes"] if noun == "scene" else lights_and_groups(client)
