"""The tables of a board file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from ledd.host.paths import SYSTEM_SOCKET, SYSTEM_STATE_DIR
from ledd.settings.animation import AnimationSettings
from ledd.settings.layout import Layout
from ledd.settings.led import LedSettings
from ledd.settings.lights import (
    LightSettings,
    Name,
    PatternSettings,
    SceneEntry,
    SensorSettings,
    SupplySettings,
    UnixGroup,
)
from ledd.settings.opcua import OpcUaSettings
from ledd.settings.parts import PARTS, AnyChip
from ledd.settings.schema import FilePath, Integer, Number, OneOf, PathOrName, Problem, Table


class UnitSettings(Table):
    serial: str | None = Field(None, min_length=1, max_length=128, description="The serial number, for reports.")
    serial_file: FilePath | None = Field(
        None, description="Or a file that holds it, such as `/sys/firmware/devicetree/base/serial-number`."
    )

    def problems(self) -> Iterator[Problem]:
        if self.serial and self.serial_file:
            yield Problem("serial_file", "does not go with serial: give only one of them")
        if self.serial and not self.serial.isprintable():
            yield Problem("serial", "must be printable text on one line")


class ControlSettings(Table):
    socket: FilePath = Field(Path(SYSTEM_SOCKET), description="Where the control socket is.")
    group: UnixGroup | None = Field(None, description="The group that may connect. Defaults to the daemon's own.")
    admin_group: UnixGroup = Field(
        "ledd-admin", description="Beside root and the daemon's user, who may test, calibrate, clear and set any light."
    )


class EngineSettings(Table):
    frame_rate_hz: Number = Field(100, ge=1, le=330, description="A ceiling for fades. A slower bus skips frames.")
    fault_poll_ms: Integer = Field(100, ge=5, le=60_000, description="How often each chip is asked for its faults.")
    latch_retries: Integer = Field(3, ge=0, le=3, description="How often a converter that latched off is restarted.")
    trace: bool = Field(False, description="Logs every I2C transfer, as `ledd run --trace` does. It slows the bus.")
    on_stop: Annotated[str, OneOf("hold", "off")] = Field(
        "hold", description="Whether the LEDs stay as they are when the daemon stops."
    )


class BusSettings(Table):
    device: PathOrName = Field(description="`/dev/i2c-N`, or the adapter's name or sysfs path, which do not change.")
    clock_hz: Integer = Field(
        100_000, ge=10_000, le=3_400_000, description="What the board runs the bus at. ledd cannot set it."
    )
    pair_writes: bool = Field(True, description="Sends several chips' levels in one transfer, if the adapter can.")


def _plain_model(chip: Any) -> Any:
    """Takes a part name in any case and with any ordering suffix."""
    if isinstance(chip, dict) and isinstance(chip.get("model"), str):
        name = chip["model"].strip().lower()
        part = next((part for part in PARTS if name == part or name.startswith((part + "g", part + "-"))), None)
        return {**chip, "model": part or chip["model"]}
    return chip


class Channel(NamedTuple):
    chip: str
    number: int


class Board(BaseSettings):
    model_config = SettingsConfigDict(
        extra="forbid", frozen=True, env_prefix="LEDD_", env_nested_delimiter="__", title="ledd board file"
    )

    state_dir: FilePath = Field(Path(SYSTEM_STATE_DIR), description="Where levels, faults and certificates are kept.")
    unit: UnitSettings = Field(default_factory=UnitSettings)
    control: ControlSettings = Field(default_factory=ControlSettings)
    engine: EngineSettings = Field(default_factory=EngineSettings)
    opcua: OpcUaSettings = Field(default_factory=OpcUaSettings)
    buses: dict[Name, BusSettings] = {}
    chips: dict[Name, Annotated[AnyChip, Field(discriminator="model"), BeforeValidator(_plain_model)]] = {}
    lights: dict[Name, LightSettings] = {}
    leds: dict[Name, LedSettings] = {}
    sensors: dict[Name, SensorSettings] = {}
    supplies: dict[Name, SupplySettings] = {}
    groups: dict[Name, Annotated[list[str], Field(min_length=1)]] = Field({}, description="Lists of lights, by name.")
    scenes: dict[Name, dict[str, SceneEntry]] = {}
    patterns: dict[Name, PatternSettings] = {}
    animations: dict[Name, AnimationSettings] = {}

    @classmethod
    def settings_customise_sources(
        cls, settings_cls: type[BaseSettings], init_settings: PydanticBaseSettingsSource, *_: Any, **__: Any
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return (init_settings,)  # the reader merges the environment in, so that it can say where a value came from

    @property
    def pki_dir(self) -> Path:
        return self.opcua.pki_dir or self.state_dir / "pki"

    def changed(self, table: str, **values: object) -> "Board":
        return self.model_copy(update={table: getattr(self, table).model_copy(update=values)})

    def channels_of(self, light: str) -> list[Channel]:
        return [
            Channel(chip, number)
            for chip, numbers in self.lights[light].channels
            if chip in self.chips
            for number in numbers or range(1, self.chips[chip].channels + 1)
        ]

    def layout_of(self, light: str) -> Layout:
        settings = self.lights[light]
        return settings.layout or Layout.model_construct(
            columns=len(self.channels_of(light)) // settings.pixel_size, rows=1
        )

    def used_channels(self) -> dict[str, frozenset[int]]:
        """The numbers of each chip's channels that are in a light."""
        used: dict[str, set[int]] = {name: set() for name in self.chips}
        for light in self.lights:
            for channel in self.channels_of(light):
                used[channel.chip].add(channel.number)
        return {name: frozenset(numbers) for name, numbers in used.items()}
