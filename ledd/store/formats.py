"""What the stored files may hold. Anything else counts as damage."""

from typing import Annotated, Literal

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


STATE_SECTIONS = tuple(_State.__annotations__)


def valid_state(content: Content) -> Content:
    return dict(TypeAdapter(_State).validate_python(content))
