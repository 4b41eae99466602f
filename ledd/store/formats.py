"""What the stored files may hold. Anything else counts as damage.

A key that is not listed is passed over. So a new one needs no new format, and an older ledd still reads the rest.
"""

from typing import Annotated, Any, Literal, NotRequired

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


class _Moment(TypedDict):
    time: UnixTime
    operating_hours: float
    output_percent: float | None
    sensors: dict[str, float]


class _Verdict(TypedDict):
    chip: str
    channel: int | None
    verdict: str


class _SelfTest(TypedDict):
    passed: bool
    time: UnixTime
    results: list[_Verdict]


class _Unit(TypedDict):
    self_test: NotRequired[_SelfTest]


class _Chip(TypedDict):
    place: Annotated[list[str], Field(min_length=3, max_length=3)]
    board: dict[str, dict[str, Any]]
    supply: str | None
    was_reported: NotRequired[bool]


class _Fault(TypedDict):
    chip: str
    channel: Annotated[int, Field(ge=1)] | None
    kind: Literal[*(kind.value for kind in Kind)]  # type: ignore[valid-type]
    active: bool
    count: Count
    first_seen: UnixTime
    last_seen: UnixTime
    first: NotRequired[_Moment | None]
    last: NotRequired[_Moment | None]


class _State(TypedDict):
    __pydantic_config__ = ConfigDict(strict=True, allow_inf_nan=False)  # type: ignore[misc]

    lights: dict[str, _Light]
    faults: dict[str, _Fault]
    hours: dict[str, Annotated[float, Field(ge=0)]]
    unit: NotRequired[_Unit]
    chips: NotRequired[dict[str, _Chip]]
    removed_chips: NotRequired[dict[str, _Chip]]


class _Die(TypedDict):
    x: Annotated[float, Field(ge=0, le=1)]
    y: Annotated[float, Field(ge=0, le=1)]
    luminance: Annotated[float, Field(ge=1e-9, le=1e18)]
    celsius: Annotated[float, Field(ge=-60, le=200)]


class _Calibration(TypedDict):
    gains: dict[str, Annotated[float, Field(ge=0, le=1, strict=True)]]
    dies: NotRequired[dict[str, _Die]]
    places: NotRequired[dict[str, list[str]]]


STATE_SECTIONS = tuple(_State.__annotations__)


def valid_state(content: Content) -> Content:
    return {section: {} for section in STATE_SECTIONS} | dict(TypeAdapter(_State).validate_python(content))


def valid_calibration(content: Content) -> Content:
    return dict(TypeAdapter(_Calibration).validate_python(content))
