"""What a write or a method call does, who may ask for it, and with which values."""

import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.security.roles import Role
from ledd.opcua.stack.events import EventItem
from ledd.opcua.stack.status import Refused, status_code

MAX_CHARACTERS = 1000  # in a string from a client; the daemon would hang up on a huge one


_INTEGERS = {
    **{ua.VariantType[f"Int{bits}"]: range(-(2 ** (bits - 1)), 2 ** (bits - 1)) for bits in (16, 32, 64)},
    **{ua.VariantType[f"UInt{bits}"]: range(2**bits) for bits in (16, 32, 64)},
    ua.VariantType.SByte: range(-128, 128),
    ua.VariantType.Byte: range(256),
}
_NUMBERS = {*_INTEGERS, ua.VariantType.Float, ua.VariantType.Double}


class OwnSubscription(Protocol):
    """What a method may do with one of its caller's subscriptions."""

    @property
    def event_items(self) -> Sequence[EventItem]: ...

    def handles(self) -> dict[int, int]:
        """The client's handle for each monitored item, by its id."""

    def repeat_values(self) -> None: ...


@dataclass(frozen=True)
class Requester:
    """The session that calls a method."""

    name: str
    subscription: Callable[[int], OwnSubscription]  # by its id; raises Refused unless it is the session's


class BadArgument(Refused):
    """Refuses the value of the argument with this name."""

    def __init__(self, name: str, status: int = StatusCodes.BadOutOfRange) -> None:
        super().__init__(status)
        self.name = name


@dataclass(frozen=True)
class Argument:
    name: str
    type: ua.VariantType
    description: str
    limits: tuple[float, float] | None = None
    is_array: bool = False

    def accept(self, given: ua.Variant) -> Any:
        """Returns the value as this argument's type, or raises Refused."""
        converts = given.VariantType in _NUMBERS and (self.type in _INTEGERS or self.type == ua.VariantType.Double)
        if (given.VariantType != self.type and not converts) or bool(given.is_array) != self.is_array:
            raise Refused(StatusCodes.BadTypeMismatch)
        items = (given.Value or []) if self.is_array else [given.Value]
        if any(isinstance(item, list) for item in items):  # a matrix
            raise Refused(StatusCodes.BadTypeMismatch)
        if given.VariantType != self.type:
            items = [_convert(item, self.type) for item in items]
        if self.limits and not all(self.limits[0] <= item <= self.limits[1] for item in items):  # NaN fails too
            raise Refused(StatusCodes.BadOutOfRange)
        if self.type == ua.VariantType.String and any(it is None or len(it) > MAX_CHARACTERS for it in items):
            raise Refused(StatusCodes.BadOutOfRange)
        return items if self.is_array else items[0]

    def variant(self, value: Any) -> ua.Variant:
        return ua.Variant(value, self.type, is_array=self.is_array)


SUBSCRIPTION_ID = Argument("SubscriptionId", ua.VariantType.UInt32, "One of the caller's subscriptions.")


@dataclass(frozen=True)
class Action:
    role: Role
    arguments: tuple[Argument, ...]
    run: Callable[..., Awaitable[Any]]  # takes the arguments' values, returns the outputs', and may raise Refused
    outputs: tuple[Argument, ...] = ()
    takes_requester: bool = False  # whether `run` takes a Requester before the arguments

    async def write(self, given: ua.Variant) -> None:
        """Checks the value and runs the action, or raises Refused. The caller has checked the role."""
        await self.run(self.arguments[0].accept(given))

    async def call(self, requester: Requester, given: Sequence[ua.Variant]) -> ua.CallMethodResult:
        """Runs a method, after the check of the role. Bad arguments are in the result; the rest raises Refused."""
        if len(given) < len(self.arguments):
            raise Refused(StatusCodes.BadArgumentsMissing)
        if len(given) > len(self.arguments):
            raise Refused(StatusCodes.BadTooManyArguments)
        inputs, problems = [], []
        for argument, variant in zip(self.arguments, given, strict=True):
            try:
                inputs.append(argument.accept(variant))
                problems.append(StatusCodes.Good)
            except Refused as refusal:
                problems.append(refusal.status)
        if not any(problems):
            first = [requester] if self.takes_requester else []
            try:
                values = await self.run(*first, *inputs)
            except BadArgument as bad:
                problems = [bad.status if it.name == bad.name else StatusCodes.Good for it in self.arguments]
            else:
                pairs = zip(self.outputs, values or (), strict=True)
                return ua.CallMethodResult(OutputArguments=[output.variant(value) for output, value in pairs])
        return ua.CallMethodResult(status_code(StatusCodes.BadInvalidArgument), list(map(status_code, problems)))


@dataclass
class Actions:
    """Every write and call that a client can make; anything not listed is refused."""

    writes: dict[ua.NodeId, Action] = field(default_factory=dict)
    # By object and method. The object of an alarm's methods is its condition, which is no node.
    calls: dict[tuple[ua.NodeId, ua.NodeId], Action] = field(default_factory=dict)


def _convert(number: float, wanted: ua.VariantType) -> float:
    """To a Double or an integer, if nothing is lost."""
    if wanted == ua.VariantType.Double:
        if isinstance(number, int) and float(number) != number:
            raise Refused(StatusCodes.BadTypeMismatch)
        return float(number)
    if not math.isfinite(number) or int(number) != number:
        raise Refused(StatusCodes.BadTypeMismatch)
    if int(number) not in _INTEGERS[wanted]:
        raise Refused(StatusCodes.BadOutOfRange)
    return int(number)
