"""What a write or a method call does, who may ask for it, and with which values."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.access import Role


@dataclass(frozen=True)
class Argument:
    name: str
    type: ua.VariantType
    description: str
    limits: tuple[float, float] | None = None

    def check(self, given: ua.Variant) -> int:
        """Returns a status code."""
        if given.VariantType != self.type or given.is_array or not isinstance(given.Value, int | float):
            return StatusCodes.BadTypeMismatch
        if self.limits and not self.limits[0] <= given.Value <= self.limits[1]:  # NaN fails both comparisons
            return StatusCodes.BadOutOfRange
        return StatusCodes.Good


@dataclass(frozen=True)
class Action:
    role: Role
    arguments: tuple[Argument, ...]
    run: Callable[..., Awaitable[None]]  # takes the arguments' values, and may raise Refused


@dataclass
class Actions:
    """All that a client can change; anything not listed is refused."""

    writes: dict[ua.NodeId, Action] = field(default_factory=dict)
    calls: dict[tuple[ua.NodeId, ua.NodeId], Action] = field(default_factory=dict)  # by object and method
