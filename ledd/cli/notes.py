"""Says why a request that succeeded does not show."""

import contextlib

import click

from ledd.client import Client, VarlinkError
from ledd.client.types import Holder, Light

MOST_NAMED = 8


def note_unseen(client: Client, target: str, *, if_off: bool = True, if_held: bool = True) -> None:
    """After a change to a light or a group."""
    lights = _lights_of(client, target)
    if if_off:
        _note_off([light["name"] for light in lights if not light["on"]], target)
    if if_held:
        _note_hidden([light for light in lights if light["on"] or not if_off])


def note_unseen_changes(client: Client, before: list[Light]) -> None:
    """After a scene, whose lights a client can tell only by what has changed."""
    with contextlib.suppress(OSError, VarlinkError):
        old = {light["name"]: light for light in before}
        changed = [it for it in client.lights() if _setting(it) != _setting(old.get(it["name"], it))]
        off = [it["name"] for it in changed if not (it["on"] or old[it["name"]]["on"])]
        _note_off(off, "LIGHT")
        _note_hidden([it for it in changed if it["name"] not in off])


def note_outranked(client: Client, target: str, hold: int) -> None:
    """After taking a hold."""
    hiding = {}
    for light in _lights_of(client, target):
        for place, own in enumerate(light["holds"]):
            if own["hold"] == hold:
                hiding[light["name"]] = _hiding(light["holds"][:place], own["brightness"])
    _note_holds(hiding)


def _lights_of(client: Client, target: str) -> list[Light]:
    with contextlib.suppress(OSError, VarlinkError):  # the request has succeeded, whatever becomes of this one
        listing = client.listing()
        names = next((set(group["lights"]) for group in listing["groups"] if group["name"] == target), {target})
        return [light for light in listing["lights"] if light["name"] in names]
    return []


def _setting(light: Light) -> object:
    """The brightness of a light that follows its sensor changes by itself."""
    return light["on"], light["color"], light["auto"] or light["brightness"]


def _note_off(names: list[str], target: str) -> None:
    if names:
        are, them = ("is", "it") if len(names) == 1 else ("are", "them")
        switch = f"`ledd set {names[0] if len(names) == 1 else target} on` switches {them} on"
        click.echo(f"Note: {_listed(names)} {are} off, so the change does not show yet; {switch}.", err=True)


def _note_hidden(lights: list[Light]) -> None:
    _note_holds({it["name"]: _hiding(it["holds"], it["brightness"] * it["on"]) for it in lights})


def _hiding(holds: list[Holder], brightness: float) -> int | None:
    """The highest of these holds that keeps this brightness from showing."""
    replacing = [hold for hold in holds if hold["mode"] == "replace"]
    bounding = [
        hold
        for hold in holds
        if (hold["brightness"] < brightness if hold["mode"] == "at_most" else hold["brightness"] > brightness)
    ]
    return next((hold["hold"] for hold in replacing or bounding), None)


def _note_holds(hold_by_light: dict[str, int | None]) -> None:
    for hold in list(dict.fromkeys(filter(None, hold_by_light.values())))[:MOST_NAMED]:
        names = _listed([name for name, its in hold_by_light.items() if its == hold])
        click.echo(f"Note: hold {hold} overrides {names} until it ends; `ledd status` shows whose it is.", err=True)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else "")
