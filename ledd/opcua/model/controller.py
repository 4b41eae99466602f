"""The `Controller` object: scenes, and what an end-of-line station needs."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

from asyncua.ua import VariantType
from asyncua.ua.status_codes import StatusCodes

from ledd import __version__
from ledd.api.ranges import RANGES
from ledd.calibration.plan import from_measurements
from ledd.calibration.readings import Channel, Color, label
from ledd.client import AsyncClient
from ledd.client.types import Listing, Status
from ledd.host.log import log
from ledd.opcua.model.daemon_link import DaemonLink, Refresh
from ledd.opcua.model.instances import Handlers, Instance
from ledd.opcua.model.lights import FADE_TIME
from ledd.opcua.security.roles import Role
from ledd.opcua.stack.actions import Actions, Argument, BadArgument
from ledd.opcua.stack.declarations import HOURS, LEDD, OBJECTS, Method, ObjectType, Value, node_id
from ledd.opcua.stack.space import Space
from ledd.opcua.stack.status import Refused

T = TypeVar("T")

SELF_TEST_TIMEOUT_S = 120.0

_CHIPS = Argument("Chips", VariantType.String, "Each row's chip.", is_array=True)
_CHANNELS = Argument("Channels", VariantType.UInt32, "Each row's channel, from 1.", is_array=True)

CONTROLLER_TYPE = ObjectType(
    "ControllerType",
    "The daemon, and the board as a whole.",
    (
        Value("Version", VariantType.String, "The version of ledd.", is_property=True),
        Value("SerialNumber", VariantType.String, "The unit's serial number; empty if it has none.", is_property=True),
        Value("Connected", VariantType.Boolean, "Whether the daemon answers."),
        Value("Asleep", VariantType.Boolean, "Whether the chips are shut down by Sleep."),
        Value("OperatingHours", VariantType.Double, "How long the daemon has run on this board.", HOURS),
        Value("Notices", VariantType.String, "The daemon's standing problems, such as a full disk.", is_array=True),
        Value("Animations", VariantType.String, "The names of the animations.", is_array=True),
        Value("Scenes", VariantType.String, "The names of the scenes.", is_array=True),
        Value("Scene", VariantType.String, "The last scene applied here; a write applies one.", writer=Role.OPERATOR),
    ),
    (
        Method(
            "ApplyScene",
            "Starts a fade to a scene.",
            Role.OPERATOR,
            (Argument("Scene", VariantType.String, "One of Scenes."), FADE_TIME),
        ),
        Method(
            "RunSelfTest",
            "Lights each used channel briefly, and returns a row for each.",
            Role.ENGINEER,
            outputs=(
                Argument("Passed", VariantType.Boolean, "Whether every verdict is pass or untested."),
                _CHIPS,
                Argument("Channels", VariantType.UInt32, "Each row's channel; 0 is the whole chip.", is_array=True),
                Argument("Verdicts", VariantType.String, "pass, open, short, failed or untested.", is_array=True),
            ),
        ),
        Method(
            "ShowChannel",
            "Lights one channel and darkens every other, for a while. Returns when the hardware shows it.",
            Role.ENGINEER,
            (
                Argument("Chip", VariantType.String, "The chip's name."),
                Argument("Channel", VariantType.UInt32, "A channel that belongs to a light, from 1."),
                Argument("Percent", VariantType.Double, "Linear light, 0 to 100.", RANGES["percent"]),
                Argument("Milliseconds", VariantType.UInt32, "How long it lasts at most.", RANGES["timeout_ms"]),
                Argument("Calibrated", VariantType.Boolean, "Whether the channel's gain applies."),
            ),
        ),
        Method("EndShow", "Ends ShowChannel early.", Role.ENGINEER),
        Method(
            "SetCalibration",
            "Stores and applies every row's gain, or changes nothing. Other channels keep theirs.",
            Role.ENGINEER,
            (
                _CHIPS,
                _CHANNELS,
                Argument("Gains", VariantType.Double, "Each row's gain, 0 to 1.", RANGES["gain"], is_array=True),
            ),
        ),
        Method(
            "Calibrate",
            "Evens out each light from measurements, as `ledd calibrate` does, or changes nothing.",
            Role.ENGINEER,
            (
                _CHIPS,
                _CHANNELS,
                Argument(
                    "Luminances", VariantType.Double, "Each row's, without its gain.", (1e-9, 1e12), is_array=True
                ),
                Argument(
                    "X", VariantType.Double, "Each row's CIE x, for true colour; or empty.", (0, 1), is_array=True
                ),
                Argument("Y", VariantType.Double, "Each row's CIE y; as long as X.", (0, 1), is_array=True),
                Argument(
                    "Force", VariantType.Boolean, "Whether to accept a reading that is implausible beside the rest."
                ),
            ),
            (Argument("Gains", VariantType.Double, "Each row's new gain.", is_array=True),),
        ),
        Method("ResetCalibration", "Removes every gain and measured colour.", Role.ENGINEER),
        Method(
            "GetReport",
            "The unit's record, as `ledd report --json` gives it.",
            Role.VIEWER,
            outputs=(Argument("Report", VariantType.String, "JSON."),),
        ),
        Method("ClearFaults", "Re-arms every chip that has latched off.", Role.ENGINEER),
        Method("Sleep", "Shuts every chip down, as for a suspend. Returns when they are dark.", Role.ENGINEER),
        Method("Wake", "Ends Sleep. Returns when the lights show again.", Role.ENGINEER),
    ),
)


class Controller:
    def __init__(
        self,
        space: Space,
        actions: Actions,
        daemon: DaemonLink,
        *,
        is_offline: Callable[[str], bool],
        refresh_lights: Refresh,
        refresh_status: Refresh,
    ) -> None:
        self._daemon = daemon
        self._is_offline = is_offline
        self._refresh_lights = refresh_lights
        self._refresh_status = refresh_status
        self._scene = ""
        handlers: Handlers = {
            "Scene": lambda _, scene: self._apply_scene(scene, 0),
            "ApplyScene": lambda _, *arguments: self._apply_scene(*arguments),
            "RunSelfTest": lambda _: self._self_test(),
            "ShowChannel": lambda _, *arguments: self._show_channel(*arguments),
            "EndShow": lambda _: daemon.ask(lambda client: client.end_show()),
            "SetCalibration": lambda _, *columns: self._set_gains(*(column or [] for column in columns)),
            "Calibrate": lambda _, *given: self._calibrate(*(column or [] for column in given[:-1]), force=given[-1]),
            "ResetCalibration": lambda _: daemon.ask(lambda client: client.reset_calibration(), then=refresh_status),
            "GetReport": lambda _: self._report(),
            "ClearFaults": lambda _: daemon.ask(lambda client: client.clear_faults()),
            "Sleep": lambda _: daemon.ask(lambda client: client.sleep(), then=refresh_status),
            "Wake": lambda _: daemon.ask(lambda client: client.wake(), then=refresh_status),
        }
        space.declare(CONTROLLER_TYPE)
        self._nodes = Instance(space, actions, CONTROLLER_TYPE, OBJECTS, node_id("Controller", LEDD), handlers)

    async def show_names(self, listing: Listing) -> None:
        await self._nodes.show(Scenes=listing["scenes"], Scene=self._scene, Animations=listing["animations"])

    async def show_status(self, status: Status) -> None:
        hours = round(status["operating_hours"], 3)
        await self._nodes.show(OperatingHours=hours, Notices=status["notices"], Asleep=status["asleep"])
        await self._nodes.show(SerialNumber=status["serial"] or "")

    async def mark_connected(self) -> None:
        await self._nodes.show(Version=__version__, Connected=True)

    async def mark_stale(self) -> None:
        await self._nodes.mark_stale(but="Connected")
        await self._nodes.show(Connected=False)

    async def _apply_scene(self, scene: str, fade_ms: int) -> None:
        await self._daemon.ask(
            lambda client: client.apply_scene(scene, fade_ms=fade_ms),
            then=self._refresh_lights,
            blame={"NoSuchScene": "Scene"},
        )
        self._scene = scene
        await self._nodes.show(Scene=scene)

    async def _report(self) -> tuple[str]:
        return (json.dumps(await self._daemon.ask(lambda client: client.report(), then=self._refresh_status)),)

    async def _self_test(self) -> tuple[Any, ...]:
        result = await self._daemon.ask(
            lambda client: client.self_test(), then=self._refresh_status, timeout_s=SELF_TEST_TIMEOUT_S
        )
        rows = result["results"]
        return (
            result["passed"],
            [row["chip"] for row in rows],
            [row["channel"] or 0 for row in rows],
            [row["verdict"] for row in rows],
        )

    async def _show_channel(self, chip: str, channel: int, percent: float, timeout_ms: int, calibrated: bool) -> None:
        if self._is_offline(chip):  # the daemon would darken every other chip before it refused
            raise Refused(StatusCodes.BadDeviceFailure)
        await self._daemon.ask(
            lambda client: client.show_channel(chip, channel, percent, timeout_ms=timeout_ms, calibrated=calibrated),
            blame={"NoSuchChip": "Chip", "InvalidParameter": "Channel"},
        )

    async def _set_gains(self, chips: list[str], channels: list[int], gains: list[float]) -> None:
        table = _by_channel(chips, channels, gains, "Gains")
        await self._daemon.ask(
            lambda client: client.set_calibration(table),
            then=self._refresh_status,
            blame={"NoSuchChip": "Chips", "InvalidParameter": "Channels"},
        )

    async def _calibrate(
        self,
        chips: list[str],
        channels: list[int],
        luminances: list[float],
        xs: list[float],
        ys: list[float],
        *,
        force: bool,
    ) -> tuple[list[float]]:
        table = _by_channel(chips, channels, luminances, "Luminances")
        if len(ys) != len(xs):
            raise BadArgument("Y")
        colors = _by_channel(chips, channels, [*map(Color, xs, ys)], "X") if xs else {}

        async def calibrate(client: AsyncClient) -> tuple[list[float]]:
            present = await client.calibration()
            true_color = {(each["chip"], each["channel"]) for each in present if each["led"]}
            plan = from_measurements(
                table, {it: colors[it] for it in true_color & colors.keys()}, present, refine=False
            )
            if table.keys() - plan.gains.keys():
                raise BadArgument("Channels" if {*chips} <= {each["chip"] for each in present} else "Chips")
            is_refused = bool(plan.implausible) and not force
            await client.set_calibration(plan.gains, plan.dies, dry_run=is_refused)  # a wrong colour is the first fault
            for channel, reason in plan.implausible.items():
                log.warning("implausible calibration", channel=label(channel), reason=reason, forced=force)
            if is_refused:
                raise BadArgument("Luminances")
            for warning in plan.warnings:
                log.warning("doubtful calibration", detail=warning)
            return ([plan.gains[channel] for channel in table],)

        return await self._daemon.ask(calibrate, then=self._refresh_status, blame={"InvalidParameter": "X"})


def _by_channel(chips: list[str], channels: list[int], column: list[T], name: str) -> dict[Channel, T]:
    if len(column) != len(chips):
        raise BadArgument(name)
    table = dict(zip(zip(chips, channels, strict=False), column, strict=False))
    if not len(channels) == len(chips) == len(table):  # a channel named twice makes the table shorter
        raise BadArgument("Channels")
    return table
