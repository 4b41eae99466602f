"""One node of the address space."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds

from ledd.opcua.stack.declarations import Scale


class Reference(NamedTuple):
    kind: int  # the number of a standard reference type; ledd declares none of its own
    target: ua.NodeId
    is_forward: bool = True


@dataclass(slots=True, eq=False)
class Node:
    id: ua.NodeId
    node_class: ua.NodeClass
    name: ua.QualifiedName
    attributes: dict[int, ua.Variant]  # those that differ from the defaults in `attributes.py`, without the value
    references: list[Reference] = field(default_factory=list)
    value: ua.DataValue | Callable[[], ua.DataValue] | None = None  # a function, if it depends on the time
    scale: Scale | None = None  # what its EURange and EngineeringUnits show

    def attribute(self, attribute: AttributeIds, default: Any = None) -> Any:
        return self.attributes[attribute].Value if attribute in self.attributes else default

    def targets(self, kind: int, *, is_forward: bool = True) -> list[ua.NodeId]:
        return [it.target for it in self.references if it.kind == kind and it.is_forward == is_forward]
