"""What a write or a method call does, who may ask for it, and with which values."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.security.roles import Role
from ledd.opcua.stack.events import EventItem
from ledd.opcua.stack.status import Refused, status_code

MAX_CHARACTERS = 1000  # in a string from a client; the daemon would hang up on a huge one


@dataclass(frozen=True)
class Requester:
    """The session that calls a method."""

    name: str
    event_items: Callable[[int], Sequence[EventItem]]  # by subscription id; raises Refused unless it is the session's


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

    def check(self, given: ua.Variant) -> int:
        """Returns Good, or the status code for a value of the wrong type or range."""
        if given.VariantType != self.type or bool(given.is_array) != self.is_array:
            return StatusCodes.BadTypeMismatch
        items = (given.Value or []) if self.is_array else [given.Value]
        if any(isinstance(item, list) for item in items):  # a matrix
            return StatusCodes.BadTypeMismatch
        if self.limits and not all(self.limits[0] <= item <= self.limits[1] for item in items):  # NaN fails too
            return StatusCodes.BadOutOfRange
        if self.type == ua.VariantType.String and any(it is None or len(it) > MAX_CHARACTERS for it in items):
            return StatusCodes.BadOutOfRange
        return StatusCodes.Good

    def variant(self, value: Any) -> ua.Variant:
        return ua.Variant(value, self.type, is_array=self.is_array)


@dataclass(frozen=True)
class Action:
    role: Role
    arguments: tuple[Argument, ...]
    run: Callable[..., Awaitable[Any]]  # takes the arguments' values, returns the outputs', and may raise Refused
    outputs: tuple[Argument, ...] = ()
    takes_requester: bool = False  # whether `run` takes a Requester before the arguments

    async def write(self, given: ua.Variant) -> None:
        """Checks the value and runs the action, or raises Refused. The caller has checked the role."""
        if problem := self.arguments[0].check(given):
            raise Refused(problem)
        await self.run(given.Value)

    async def call(self, requester: Requester, given: Sequence[ua.Variant]) -> ua.CallMethodResult:
        """Runs a method, after the check of the role. Bad arguments are in the result; the rest raises Refused."""
        if len(given) < len(self.arguments):
            raise Refused(StatusCodes.BadArgumentsMissing)
        if len(given) > len(self.arguments):
            raise Refused(StatusCodes.BadTooManyArguments)
        problems = [argument.check(value) for argument, value in zip(self.arguments, given, strict=True)]
        if not any(problems):
            first = [requester] if self.takes_requester else []
            try:
                values = await self.run(*first, *(value.Value for value in given))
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
