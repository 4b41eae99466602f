"""What the stored files may hold. Anything else counts as damage."""

from typing import Annotated, Literal, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from ledd.chips.evidence import Kind
from ledd.store.file import Content

Percent = Annotated[float, Field(ge=0, le=100)]
UnixTime = Annotated[float, Field(ge=0, le=1e11)]
Count = Annotated[int, Field(ge=0)]


class _Light(TypedDict):
    on: bool
    brightness: Percent
    color: NotRequired[Annotated[str, Field(pattern="^#[0-9a-f]{6}$")] | None]
    auto: NotRequired[bool | None]
    bias: NotRequired[Annotated[float, Field(ge=-1000, le=1000)]]


class _Fault(TypedDict):
    chip: str
    channel: Annotated[int, Field(ge=1)] | None
    kind: Literal[*(kind.value for kind in Kind)]  # type: ignore[valid-type]
    active: bool
    count: Count
    first_seen: UnixTime
    last_seen: UnixTime


class _State(TypedDict):
    __pydantic_config__ = ConfigDict(strict=True, allow_inf_nan=False)  # type: ignore[misc]

    lights: dict[str, _Light]
    faults: dict[str, _Fault]
    hours: dict[str, Annotated[float, Field(ge=0)]]


class _Die(TypedDict):
    x: Annotated[float, Field(ge=0, le=1)]
    y: Annotated[float, Field(ge=0, le=1)]
    luminance: Annotated[float, Field(ge=1e-9, le=1e18)]
    celsius: Annotated[float, Field(ge=-60, le=200)]


class _Calibration(TypedDict):
    gains: dict[str, Annotated[float, Field(ge=0, le=1, strict=True)]]
    dies: NotRequired[dict[str, _Die]]


STATE_SECTIONS = tuple(_State.__annotations__)


def valid_state(content: Content) -> Content:
    return dict(TypeAdapter(_State).validate_python(content))


def valid_calibration(content: Content) -> Content:
    return dict(TypeAdapter(_Calibration).validate_python(content))
