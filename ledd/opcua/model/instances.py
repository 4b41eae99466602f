"""The objects that stand for the board's parts: they come and go with the board file, and publish values."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from functools import partial
from typing import Any

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack.actions import Action, Actions
from ledd.opcua.stack.declarations import LEDD, ObjectType, Value, child_id, node_id
from ledd.opcua.stack.space import Space

STALE = StatusCodes.UncertainNoCommunicationLastUsableValue

# What runs for each writable value or method, by its name. A handler takes the object's name, then the arguments.
Handlers = Mapping[str, Callable[..., Awaitable[Any]]]


class Variable:
    """One variable node. It is written only when it changes, since each write costs time for every subscriber."""

    def __init__(self, space: Space, parent: ua.NodeId, spec: Value, length: int) -> None:
        self.spec = spec
        self.node = space.add_value(parent, spec, length=length)
        self._space = space
        self._value: Any = None
        self._status: int | None = None

    def show(self, value: Any, status: int = StatusCodes.Good) -> None:
        if (value, status) == (self._value, self._status):
            return
        self._value, self._status = value, status
        if value is None:
            variant = ua.Variant()
        elif self.spec.type == ua.VariantType.UInt32:
            variant = ua.Variant(value % 2**32, self.spec.type)
        else:
            variant = ua.Variant(value, self.spec.type, is_array=self.spec.is_array)
        self._space.write(self.node, variant, status)

    def mark(self, status: int) -> None:
        """Keeps the last value, if there is one, with another status."""
        if self._value is not None and not self.spec.is_property:
            self.show(self._value, status)


class Instance:
    def __init__(
        self,
        space: Space,
        actions: Actions,
        kind: ObjectType,
        parent: ua.NodeId,
        node: ua.NodeId,
        handlers: Handlers,
        options: Collection[str] = (),
        length: int = 0,
    ) -> None:
        """Adds an object's nodes. `options` names its optional values; `length` is its arrays' length, or 0."""
        self.node = node
        self.shape = (kind, frozenset(options), length)
        self._space = space
        self._actions = actions
        name = str(node.Identifier).rpartition(".")[2]
        space.add_object(parent, node, name, kind.description, kind.node, kind.has_events)
        self._variables = {
            value.name: Variable(space, node, value, length)
            for value in kind.values
            if not value.optional or value.name in options
        }
        for variable in self._variables.values():
            if role := variable.spec.writer:
                run = partial(handlers[variable.spec.name], name)
                actions.writes[variable.node] = Action(role, (variable.spec.argument,), run)
        for method in kind.methods:
            action = Action(method.role, method.arguments, partial(handlers[method.name], name), method.outputs)
            actions.calls[node, space.add_method(node, method)] = action
            actions.calls[node, child_id(kind.node, method.name)] = action  # a client may name the type's method

    async def show(self, status: int = StatusCodes.Good, /, **values: Any) -> None:
        for name, value in values.items():
            self._variables[name].show(value, status)

    async def mark_stale(self, but: str = "") -> None:
        for name, variable in self._variables.items():
            if name != but:
                variable.mark(STALE)

    def retire(self) -> None:
        self._space.remove(self.node)
        for variable in self._variables.values():
            self._actions.writes.pop(variable.node, None)
        for key in [key for key in self._actions.calls if key[0] == self.node]:
            del self._actions.calls[key]


class Family:
    """The objects whose node ids are `<prefix>.<name>`."""

    def __init__(
        self, space: Space, actions: Actions, parent: ua.NodeId, prefix: str, handlers: Handlers | None = None
    ) -> None:
        self.members: dict[str, Instance] = {}
        self._space = space
        self._actions = actions
        self._parent = parent
        self._prefix = prefix
        self._handlers = handlers or {}

    async def ensure(self, name: str, kind: ObjectType, options: Collection[str] = (), length: int = 0) -> Instance:
        """Makes the object, or makes it anew if the board file has changed what it is."""
        if name in self.members and self.members[name].shape != (kind, frozenset(options), length):
            self.members.pop(name).retire()
        if name not in self.members:
            node = node_id(f"{self._prefix}.{name}", LEDD)
            self.members[name] = Instance(
                self._space, self._actions, kind, self._parent, node, self._handlers, options, length
            )
        return self.members[name]

    async def keep_only(self, names: Collection[str]) -> None:
        for name in self.members.keys() - names:
            self.members.pop(name).retire()

    async def mark_stale(self) -> None:
        for member in list(self.members.values()):
            await member.mark_stale()
