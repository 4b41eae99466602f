"""The `Buses.*`, `Sensors.*` and `Supplies.*` nodes."""

from asyncua.ua import VariantType
from asyncua.ua.status_codes import StatusCodes

from ledd.client.types import Status
from ledd.opcua.model.instances import Family
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.declarations import PERCENT, ObjectType, Scale, Value
from ledd.opcua.stack.space import Space

_MILLIAMPERES = Scale("4K", "mA", "milliampere", 0, 100_000)
_DETAIL = Value("Detail", VariantType.String, "Why it is unreadable; otherwise empty.")

BUS_TYPE = ObjectType(
    "BusType",
    "An I2C bus.",
    (
        Value("ClockHz", VariantType.UInt32, "Its clock, from the board file.", Scale("HTZ", "Hz", "hertz", 0, 3.4e6)),
        Value("FrameRateHz", VariantType.Double, "Frames in the last second.", Scale("HTZ", "Hz", "hertz", 0, 330)),
        Value("LoadPercent", VariantType.Double, "How busy it was in the last second.", PERCENT),
        Value("SkippedFrames", VariantType.UInt32, "Frames that it was too slow for since the daemon started."),
        Value("Errors", VariantType.UInt32, "Failed transfers since the daemon started."),
    ),
)
SENSOR_TYPES = {
    "light": ObjectType(
        "LightSensorType",
        "An ambient light sensor.",
        (Value("Value", VariantType.Double, "The illuminance.", Scale("LUX", "lx", "lux", 0, 200_000)), _DETAIL),
    ),
    "temperature": ObjectType(
        "TemperatureSensorType",
        "A temperature sensor.",
        (
            Value("Value", VariantType.Double, "The temperature.", Scale("CEL", "°C", "degree Celsius", -55, 175)),
            _DETAIL,
        ),
    ),
}
SUPPLY_TYPE = ObjectType(
    "SupplyType",
    "A supply that several chips share.",
    (
        Value("CurrentMa", VariantType.Double, "The sum of its channels' average currents.", _MILLIAMPERES),
        Value("MaxCurrentMa", VariantType.Double, "The most that it may give.", _MILLIAMPERES),
        Value("Limiting", VariantType.Boolean, "Whether its channels are dimmed to stay within that."),
    ),
)


class Readings:
    def __init__(self, space: Space, actions: Actions) -> None:
        for kind in (BUS_TYPE, *SENSOR_TYPES.values(), SUPPLY_TYPE):
            space.declare(kind)
        self.families = [
            Family(space, actions, space.add_folder(name, f"All {name.lower()}."), name)
            for name in ("Buses", "Sensors", "Supplies")
        ]

    async def show(self, status: Status) -> None:
        buses, sensors, supplies = self.families
        await buses.keep_only({bus["name"] for bus in status["buses"]})
        for bus in status["buses"]:
            nodes = await buses.ensure(bus["name"], BUS_TYPE)
            await nodes.show(
                ClockHz=bus["clock_hz"],
                FrameRateHz=bus["frame_rate_hz"],
                LoadPercent=bus["load_percent"],
                SkippedFrames=bus["skipped_frames"],
                Errors=bus["errors"],
            )

        await sensors.keep_only({sensor["name"] for sensor in status["sensors"]})
        for sensor in status["sensors"]:
            nodes = await sensors.ensure(sensor["name"], SENSOR_TYPES[sensor["kind"]])
            quality = StatusCodes.BadSensorFailure if sensor["value"] is None else StatusCodes.Good
            await nodes.show(quality, Value=sensor["value"])
            await nodes.show(Detail=sensor["detail"] or "")

        await supplies.keep_only({supply["name"] for supply in status["supplies"]})
        for supply in status["supplies"]:
            nodes = await supplies.ensure(supply["name"], SUPPLY_TYPE)
            await nodes.show(
                CurrentMa=supply["current_ma"], MaxCurrentMa=supply["max_current_ma"], Limiting=supply["limiting"]
            )
