"""The tables that describe lights, and what acts on them."""

import itertools
import re
from collections.abc import Iterator
from typing import Annotated, NamedTuple, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from ledd.settings.layout import Layout
from ledd.settings.schema import Celsius, FilePath, Integer, InUnit, Number, OneOf, Problem, Table
from ledd.text.colors import read_color

MAX_CHANNEL = 16
COLOR_ORDERS = ["".join(order) for dies in ("rgb", "rgbw") for order in itertools.permutations(dies)]
DAY_MS = 24 * 3600 * 1000
_CHANNELS_RULE = 'must be "chip", "chip:5", "chip:1-12" or "chip:1-4,9-12", with one chip in each pair of quotes'

Percent = Annotated[float, InUnit("percent"), Field(ge=0, le=100)]
Lux = Annotated[float, InUnit("lux")]
Milliseconds = Annotated[Integer, Field(ge=0, le=DAY_MS)]


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ValueError("a name has up to 64 letters, digits, _ and -, and starts with a letter or a digit")
    return name


def _read_color(value: object) -> str:
    if not (color := isinstance(value, str) and read_color(value)):
        raise ValueError('must be a colour in quotes, like "#ff7a00"')
    return color


def _read_unix_group(value: object) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | int) or not re.fullmatch(r"\w[\w.$-]*", str(value)):
        raise ValueError("must be a Unix group's name or number")
    return int(value) if str(value).isdecimal() else value


def _check_rising(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if any(before[0] >= after[0] for before, after in itertools.pairwise(points)):
        raise ValueError("each point must start with a higher number than the one before")
    return points


Name = Annotated[str, AfterValidator(_check_name)]
Color = Annotated[str, PlainValidator(_read_color, json_schema_input_type=str)]
UnixGroup = Annotated[str | int, PlainValidator(_read_unix_group, json_schema_input_type=str | int)]
Reading = TypeVar("Reading")
Points = Annotated[list[tuple[Reading, Percent]], Field(min_length=1, max_length=256), AfterValidator(_check_rising)]


class ChannelRange(NamedTuple):
    chip: str
    numbers: tuple[int, ...] | None  # None for the whole chip


def _read_channels(value: object) -> ChannelRange:
    match = re.fullmatch(r"\s*([\w-]+)\s*(?::(.*))?", value, re.DOTALL) if isinstance(value, str) else None
    if not match:
        raise ValueError(_CHANNELS_RULE)
    if match[2] is None:
        return ChannelRange(match[1], None)
    numbers = tuple(number for run in match[2].split(",", MAX_CHANNEL) for number in _read_run(run))
    return ChannelRange(match[1], numbers)


def _read_run(text: str) -> range:
    if not (match := re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–]\s*(\d{1,9})\s*)?", text)):
        raise ValueError(f"no part has more than {MAX_CHANNEL} channels" if "," in text else _CHANNELS_RULE)
    first, last = int(match[1]), int(match[2] or match[1])
    if max(first, last) > MAX_CHANNEL:
        raise ValueError(f"no part has more than {MAX_CHANNEL} channels: use 1 to {MAX_CHANNEL}")
    step = 1 if first <= last else -1
    return range(first, last + step, step)


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


Channels = Annotated[ChannelRange, PlainValidator(_read_channels, json_schema_input_type=str)]


def _read_curve(value: object) -> str | float:
    word = str(value).strip().lower().replace(",", ".")
    if word in ("cie", "linear"):
        return word
    if re.fullmatch(r"\d(\.\d+)?", word) and 1 <= float(word) <= 4:
        return float(word)
    raise ValueError('must be "cie", "linear" or a gamma from 1 to 4')


class AmbientSettings(Table):
    sensor: str = Field(description="A sensor of kind `light`.")
    points: Points[Lux] = Field(description="`[lux, brightness]` pairs, joined by straight lines.")
    hysteresis_percent: Percent = Field(10, description="How far the lux may stray before the light follows.")
    settle_ms: Annotated[Integer, Field(ge=0, le=60_000)] = Field(
        1000, description="How long a change in lux must last before the light follows."
    )
    manual: Annotated[str, OneOf("take_over", "bias")] = Field(
        "take_over", description="Whether a brightness or a step ends `auto`, or shifts the curve by the difference."
    )
    brighten_ms: Milliseconds = Field(500, description="The fade to a brighter level.")
    dim_ms: Milliseconds = Field(4000, description="The fade to a dimmer level.")
    failed_brightness: Percent = Field(50, description="The brightness while the sensor is unreadable.")


class DerateSettings(Table):
    sensor: str = Field(description="A sensor of kind `temperature`.")
    points: Points[Celsius] = Field(description="`[°C, percent of full light]` pairs, joined by straight lines.")
    failed_percent: Percent | None = Field(
        None, description="The cap while the sensor is unreadable. Defaults to the lowest of the points."
    )


class LightSettings(Table):
    channels: Annotated[list[Channels], Field(min_length=1), BeforeValidator(_as_list)] = Field(
        description='In frame order: `"chip"`, `"chip:5"`, `"chip:1-4,9-12"` or, backwards, `"chip:12-1"`.'
    )
    curve: Annotated[str | float, PlainValidator(_read_curve, json_schema_input_type=str | float)] = Field(
        "cie", description='From brightness to light: `"cie"`, `"linear"` or a gamma from 1 to 4.'
    )
    initial: Percent = Field(0, description="The brightness when none is stored.")
    restore: bool = Field(True, description="False starts at `initial` after every boot.")
    restore_floor: Percent = Field(
        0, description="Above 0, the light comes up on at every boot, and no dimmer than this."
    )
    boot_brightness: Percent = Field(
        0, description="Above 0, the light comes up at this brightness before the rest of the daemon has loaded."
    )
    min_output_percent: Percent = Field(0, description="The light just above brightness 0, in percent of full.")
    max_output_percent: Percent = Field(100, description="The light at brightness 100, in percent of full.")
    color_order: Annotated[str, OneOf(*COLOR_ORDERS, told_as='"rgb" or "rgbw", in any order')] | None = Field(
        None, description="Makes pixels of consecutive channels, wired in this order."
    )
    layout: Layout | None = Field(None, description="Makes a matrix of the pixels. Without it, they are one row.")
    led: str | None = Field(None, description="The name of its LEDs' table, which gives it true colour.")
    led_sensor: str | None = Field(None, description="A sensor of the LEDs' temperature. Without one, it is 25 °C.")
    initial_color: Color = Field("#ffffff", description="The colour when none is stored.")
    frame_timeout_ms: Milliseconds = Field(0, description="Returns to uniform this long after a frame; 0 for never.")
    ambient: AmbientSettings | None = Field(None, description="Lets a light sensor set the brightness.")
    derate: DerateSettings | None = Field(None, description="Caps the light by a temperature.")
    critical: bool = Field(
        False, description="For a telltale: its holds ignore frames and tests, and its current is set aside."
    )
    allowed_groups: list[UnixGroup] | None = Field(
        None, description="The Unix groups that may set or hold the light, beside admins. Defaults to any client."
    )

    @property
    def pixel_size(self) -> int:
        return len(self.color_order) if self.color_order else 1

    @property
    def sensor_uses(self) -> Iterator[tuple[str, str, str]]:
        """For each sensor that it follows: the key, the sensor's name, and the kind that it must be."""
        if self.ambient:
            yield "ambient.sensor", self.ambient.sensor, "light"
        if self.derate:
            yield "derate.sensor", self.derate.sensor, "temperature"
        if self.led_sensor is not None:
            yield "led_sensor", self.led_sensor, "temperature"

    def problems(self) -> Iterator[Problem]:
        if self.led is not None and not self.color_order:
            yield Problem("color_order", "is needed beside led")
        if self.led_sensor is not None and self.led is None:
            yield Problem("led", "is needed beside led_sensor")
        if self.min_output_percent >= self.max_output_percent:
            yield Problem("max_output_percent", f"must be above min_output_percent, {self.min_output_percent:g}")
        if "initial_color" in self.model_fields_set and not self.color_order:
            yield Problem("color_order", "is needed beside initial_color")


class SensorSettings(Table):
    kind: Annotated[str, OneOf("light", "temperature")] = Field(description="What it measures.")
    path: FilePath | None = Field(
        None,
        description="An IIO device, a hwmon device or a thermal zone, or one file of it. It may have a `*`. "
        "Without it, a client reports the readings.",
    )
    timeout_ms: Annotated[Integer, Field(ge=500, le=DAY_MS)] | None = Field(
        None, description="Silent for longer, it is unreadable. Defaults to 2500 with a `path`, and else to 5000."
    )
    allowed_groups: list[UnixGroup] = Field([], description="The Unix groups that may report readings, beside admins.")

    @property
    def actual_timeout_ms(self) -> int:
        return self.timeout_ms or (2500 if self.path else 5000)

    def problems(self) -> Iterator[Problem]:
        if self.path and self.allowed_groups:
            yield Problem("allowed_groups", "has no effect beside path: only a sensor with no path takes reports")


class SupplySettings(Table):
    chips: list[str] = Field(min_length=1, description="The chips whose LEDs it feeds.")
    max_current_ma: Number = Field(gt=0, description="The most that their channels' average currents may add up to.")
    voltage_v: Number | None = Field(
        None, ge=1, le=100, description="With it, a boost driver counts with the current that it draws from this rail."
    )


class SceneEntry(Table):
    on: bool | None = Field(None, description="Switches the light or group.")
    brightness: Percent | None = Field(None, description="Sets its brightness.")
    color: Color | None = Field(None, description="Sets its colour.")
    auto: bool | None = Field(None, description="Hands its brightness to its ambient sensor, or takes it away.")

    def problems(self) -> Iterator[Problem]:
        if self.auto and self.brightness is not None:
            yield Problem("auto", "cannot be true beside brightness: give only one of them")


class PatternSettings(Table):
    steps: list[tuple[Percent, Annotated[float, InUnit("ms"), Field(ge=10, le=DAY_MS)]]] = Field(
        min_length=1, max_length=256, description="`[percent of the hold's brightness, milliseconds]` pairs."
    )
    smooth: bool = Field(False, description="Fades to each step's level over its time, instead of jumping to it.")
