"""The `Lights.*` nodes."""

import contextlib
import os
from collections.abc import Collection
from typing import Any

from asyncua.ua import VariantType
from asyncua.ua.status_codes import StatusCodes

from ledd.api.ranges import MAX_FADE_MS, RANGES
from ledd.client import AsyncClient, VarlinkError
from ledd.client.types import Holder, Light
from ledd.opcua.model.daemon_link import PROGRAM, DaemonLink, Refresh
from ledd.opcua.model.instances import STALE, Family, Handlers
from ledd.opcua.security.roles import Role
from ledd.opcua.stack.actions import Actions, Argument
from ledd.opcua.stack.declarations import PERCENT, Method, ObjectType, Value
from ledd.opcua.stack.space import Space

FADE_TIME = Argument("Milliseconds", VariantType.UInt32, "How long the fade takes; 0 is at once.", (0, MAX_FADE_MS))

_BRIGHTNESS = Value(
    "Brightness", VariantType.Double, "The perceived brightness asked for.", PERCENT, writer=Role.OPERATOR
)

LIGHT_TYPE = ObjectType(
    "LightType",
    "Channels that dim together.",
    (
        Value("On", VariantType.Boolean, "Switching off keeps the brightness.", writer=Role.OPERATOR),
        _BRIGHTNESS,
        Value("Actual", VariantType.Double, "The brightness now, after fades, holds and limits.", PERCENT),
        Value("Held", VariantType.Boolean, "Whether a hold overrides what was asked for."),
        Value("HasFrame", VariantType.Boolean, "Whether an app's frame weights its channels."),
        Value("Animation", VariantType.String, "The animation that its highest hold plays; otherwise empty."),
        Value("Columns", VariantType.UInt32, "The pixels in a row.", is_property=True),
        Value("Rows", VariantType.UInt32, "The pixels in a column.", is_property=True),
        Value("Color", VariantType.String, "The colour, as #rrggbb in sRGB.", writer=Role.OPERATOR, optional=True),
        Value("Auto", VariantType.Boolean, "Whether its sensor sets it.", writer=Role.OPERATOR, optional=True),
    ),
    (
        Method("Fade", "Starts a fade to a brightness.", Role.OPERATOR, (_BRIGHTNESS.argument, FADE_TIME)),
        Method(
            "Play",
            "Plays an animation, in place of the last one that was started here.",
            Role.OPERATOR,
            (
                Argument("Animation", VariantType.String, "One of the Controller's Animations."),
                _BRIGHTNESS.argument,
                Argument("Milliseconds", VariantType.UInt32, "How long it lasts at most.", RANGES["timeout_ms"]),
            ),
        ),
        Method("Stop", "Ends the animation that Play started.", Role.OPERATOR),
        Method(
            "SetPixels",
            "Shows a test picture, as a frame.",
            Role.OPERATOR,
            (Argument("Percents", VariantType.Double, "In reading order.", RANGES["values"], is_array=True),),
        ),
        Method("ClearFrame", "Ends a frame, so that the light is uniform.", Role.OPERATOR, ()),
    ),
)


class Lights:
    def __init__(self, space: Space, actions: Actions, daemon: DaemonLink, refresh: Refresh) -> None:
        self._daemon = daemon
        self._refresh = refresh
        handlers: Handlers = {
            "On": lambda name, on: self._set(name, on=on),
            "Brightness": lambda name, percent: self._set(name, brightness=percent),
            "Color": lambda name, color: self._set(name, color=color),
            "Auto": lambda name, auto: self._set(name, auto=auto),
            "Fade": lambda name, percent, fade_ms: self._set(name, brightness=percent, fade_ms=fade_ms),
            "Play": self._play,
            "Stop": lambda name: daemon.ask(lambda client: self._stop(client, name), then=refresh),
            "SetPixels": lambda name, percents: daemon.ask(
                lambda client: client.set_pixels(name, percents or []),
                then=refresh,
                blame={"InvalidParameter": "Percents"},
            ),
            "ClearFrame": lambda name: daemon.ask(lambda client: client.clear_frame(name), then=refresh),
        }
        space.declare(LIGHT_TYPE)
        self.family = Family(space, actions, space.add_folder("Lights", "All lights."), "Lights", handlers)

    async def show(self, lights: list[Light], unreachable: Collection[str]) -> None:
        """`unreachable` names the lights that have a chip offline."""
        await self.family.keep_only({light["name"] for light in lights})
        for light in lights:
            extras = {"Color": light["set_color"], "Auto": light["auto"]}
            extras = {name: value for name, value in extras.items() if value is not None}
            nodes = await self.family.ensure(light["name"], LIGHT_TYPE, set(extras))
            await nodes.show(On=light["on"], Brightness=light["brightness"], Held=bool(light["holds"]), **extras)
            animation = light["holds"][0]["animation"] if light["holds"] else None
            await nodes.show(HasFrame=light["has_frame"], Animation=animation or "")
            await nodes.show(Columns=light["columns"], Rows=light["rows"])
            await nodes.show(STALE if light["name"] in unreachable else StatusCodes.Good, Actual=light["actual"])

    async def _set(self, name: str, **change: Any) -> None:
        await self._daemon.ask(lambda client: client.set(name, **change), then=self._refresh)

    async def _play(self, name: str, animation: str, brightness: float, timeout_ms: int) -> None:
        async def play(client: AsyncClient) -> None:
            hold = await client.hold(name, brightness, animation=animation or "", timeout_ms=timeout_ms)
            await self._stop(client, name, but=hold)

        await self._daemon.ask(play, then=self._refresh, blame={"InvalidParameter": "Animation"})

    async def _stop(self, client: AsyncClient, name: str, but: int | None = None) -> None:
        """Goes by who holds the light, since the daemon may have been restarted, and its numbers with a boot."""
        holds = (holder for light in await client.lights() if light["name"] == name for holder in light["holds"])
        for holder in holds:
            if holder["animation"] and _is_ours(holder) and holder["hold"] != but:
                with contextlib.suppress(VarlinkError):  # it has just ended
                    await client.release(holder["hold"])


def _is_ours(holder: Holder) -> bool:
    """Whether this server or an earlier one took the hold. The program is null if the daemon may not see it."""
    return holder["pid"] == os.getpid() or (holder["uid"] == os.geteuid() and holder["program"] in (PROGRAM, None))
