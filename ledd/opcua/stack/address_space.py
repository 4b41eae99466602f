"""All the nodes, and who watches them."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds

from ledd.opcua.stack.declarations import node_id
from ledd.opcua.stack.events import EventItem
from ledd.opcua.stack.node import Node, Reference
from ledd.opcua.stack.standard_nodes import StandardNodes

Watcher = TypeVar("Watcher")

_MEMBERSHIPS = (ObjectIds.HasComponent, ObjectIds.HasProperty)
_ONE_WAY = (ObjectIds.HasTypeDefinition, ObjectIds.HasModellingRule)  # their inverses would run to thousands


class Watchers(Generic[Watcher]):
    """They are kept by node id, so they outlast a node that goes and comes back."""

    def __init__(self) -> None:
        self._by_node: dict[ua.NodeId, dict[Watcher, None]] = {}

    def add(self, node: ua.NodeId, watcher: Watcher) -> None:
        self._by_node.setdefault(node, {})[watcher] = None

    def remove(self, node: ua.NodeId, watcher: Watcher) -> None:
        del self._by_node[node][watcher]
        if not self._by_node[node]:
            del self._by_node[node]

    def of(self, node: ua.NodeId) -> list[Watcher]:
        return list(self._by_node.get(node, ()))


class AddressSpace:
    def __init__(self) -> None:
        self.started: Any = datetime.now(UTC)
        self.change_watchers = Watchers[Callable[[], None]]()
        self.event_watchers = Watchers[EventItem]()
        self._standard = StandardNodes()
        self._nodes: dict[ua.NodeId, Node] = {}

    def get(self, node: ua.NodeId) -> Node | None:
        """For reading. To change a node, get it from `edit`."""
        return self._nodes.get(node) or self._standard.get(node)

    def __getitem__(self, node: ua.NodeId) -> Node:
        if found := self.get(node):
            return found
        raise KeyError(node)

    def edit(self, node: ua.NodeId) -> Node:
        found = self[node]
        return self._nodes.setdefault(found.id, found)

    def in_namespace(self, index: int) -> list[Node]:
        """For any namespace but the standard's."""
        return [node for node in self._nodes.values() if node.id.NamespaceIndex == index]

    def add(self, parent: ua.NodeId, kind: int, node: Node) -> None:
        assert node.id not in self._nodes, node.id
        self._nodes[node.id] = node
        self.link(parent, kind, node.id)
        self.announce(node.id)

    def link(self, source: ua.NodeId, kind: int, target: ua.NodeId) -> None:
        self.edit(source).references.append(Reference(kind, target))
        if kind not in _ONE_WAY:
            self.edit(target).references.append(Reference(kind, source, is_forward=False))

    def remove(self, node: ua.NodeId) -> None:
        """Removes the node, its members and every reference to them."""
        for member in self.members(node):
            self.remove(member.id)
        for kind, target, is_forward in self._nodes.pop(node).references:
            if kind not in _ONE_WAY:
                self.edit(target).references.remove(Reference(kind, node, not is_forward))
        self.announce(node)

    def set_value(self, node: ua.NodeId, value: ua.DataValue) -> None:
        self.edit(node).value = value
        self.announce(node)

    def announce(self, node: ua.NodeId) -> None:
        for on_change in self.change_watchers.of(node):
            on_change()

    def members(self, node: ua.NodeId) -> list[Node]:
        return [self[target] for kind in _MEMBERSHIPS for target in self[node].targets(kind)]

    def supertypes(self, kind: ua.NodeId) -> Iterator[ua.NodeId]:
        """The type itself, and then those that it derives from."""
        yield kind
        for supertype in self[kind].targets(ObjectIds.HasSubtype, is_forward=False):
            yield from self.supertypes(supertype)

    def subtypes(self, kind: ua.NodeId) -> Iterator[ua.NodeId]:
        """The type itself, and then all that derive from it."""
        yield kind
        for subtype in self[kind].targets(ObjectIds.HasSubtype):
            yield from self.subtypes(subtype)

    def derives_from(self, kind: ua.NodeId, standard_type: int) -> bool:
        return node_id(standard_type) in self.supertypes(kind)
