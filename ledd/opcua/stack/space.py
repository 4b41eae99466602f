"""The address space as the model uses it: add nodes, write values and broadcast events."""

from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.ua import NodeClass, Variant, VariantType
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack.actions import Argument
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.attributes import WRITABLE
from ledd.opcua.stack.declarations import LEDD, OBJECTS, SERVER, Method, ObjectType, Value, child_id, node_id
from ledd.opcua.stack.events import Event
from ledd.opcua.stack.node import Node
from ledd.opcua.stack.status import status_code

_HEALTHY, _NO_DATA = 255, 1  # service levels of OPC 10000-4, 6.6.2.4.2; 0 would tell clients to disconnect


class Space:
    def __init__(self, nodes: AddressSpace) -> None:
        self._nodes = nodes

    def write(self, node: ua.NodeId, value: Variant, status: int = StatusCodes.Good) -> None:
        now: Any = datetime.now(UTC)
        self._nodes.set_value(node, ua.DataValue(value, status_code(status), SourceTimestamp=now))

    def show_service_level(self, *, has_data: bool) -> None:
        level = Variant(_HEALTHY if has_data else _NO_DATA, VariantType.Byte)
        node = node_id(ObjectIds.Server_ServiceLevel)
        shown = self._nodes[node].value
        if not isinstance(shown, ua.DataValue) or shown.Value != level:
            self.write(node, level)

    def broadcast(self, event: Event) -> None:
        """Offers the event to the monitored items on its source and on the Server object."""
        for notifier in {SERVER, event.fields["SourceNode"].Value}:
            for item in self._nodes.event_watchers.of(notifier):
                item.offer(event)

    def add_object_type(
        self, supertype: ua.NodeId, node: ua.NodeId, name: str, description: str, *, is_abstract: bool = False
    ) -> None:
        made = _node(node, NodeClass.ObjectType, name, description, IsAbstract=Variant(is_abstract))
        self._nodes.add(supertype, ObjectIds.HasSubtype, made)

    def add_enumeration(self, node: ua.NodeId, name: str, description: str, fields: list[ua.EnumField]) -> None:
        definition = Variant(ua.EnumDefinition(fields))
        made = _node(node, NodeClass.DataType, name, description, DataTypeDefinition=definition)
        self._nodes.add(node_id(ObjectIds.Enumeration), ObjectIds.HasSubtype, made)

    def declare(self, kind: ObjectType) -> None:
        self.add_object_type(kind.supertype, kind.node, kind.name, kind.description)
        for value in kind.values:
            node = self.add_value(kind.node, value)
            self._nodes.edit(node).value = None  # a type's member waits for no value
            self._set_rule(node, optional=value.optional)
        for method in kind.methods:
            self._set_rule(self.add_method(kind.node, method))

    def add_folder(self, name: str, description: str) -> ua.NodeId:
        node = node_id(name, LEDD)
        self.add_object(OBJECTS, node, name, description, node_id(ObjectIds.FolderType))
        return node

    def add_object(
        self, parent: ua.NodeId, node: ua.NodeId, name: str, description: str, kind: ua.NodeId, has_events: bool = False
    ) -> None:
        made = _node(
            node, NodeClass.Object, name, description, EventNotifier=Variant(int(has_events), VariantType.Byte)
        )
        self._nodes.add(parent, ObjectIds.Organizes, made)
        self._nodes.link(node, ObjectIds.HasTypeDefinition, kind)
        if has_events:
            self._nodes.link(SERVER, ObjectIds.HasNotifier, node)

    def add_value(
        self, parent: ua.NodeId, value: Value, content: Any = None, node: ua.NodeId | None = None, length: int = 0
    ) -> ua.NodeId:
        node = node or child_id(parent, value.name)
        data_type = Variant(value.data_type or node_id(value.type.value))
        made = _node(node, NodeClass.Variable, value.name, value.description, DataType=data_type)
        made.name, made.scale = ua.QualifiedName(value.name, value.namespace), value.scale
        if value.is_array:
            made.attributes[AttributeIds.ValueRank] = Variant(ua.ValueRank.OneDimension.value, VariantType.Int32)
            dimensions = [len(content) if content else length]  # 0 means any length
            made.attributes[AttributeIds.ArrayDimensions] = Variant(dimensions, VariantType.UInt32)
        if value.writer:
            made.attributes[AttributeIds.AccessLevel] = WRITABLE
        if content is None:
            made.value = ua.DataValue(StatusCode=status_code(StatusCodes.BadWaitingForInitialData))
        else:
            made.value = ua.DataValue(Variant(content, value.type))
        if value.is_property:
            reference, kind = ObjectIds.HasProperty, ObjectIds.PropertyType
        else:
            reference = ObjectIds.HasComponent
            kind = ObjectIds.AnalogItemType if value.scale else ObjectIds.BaseDataVariableType
        self._nodes.add(parent, reference, made)
        self._nodes.link(node, ObjectIds.HasTypeDefinition, node_id(kind))
        if scale := value.scale:
            span = ua.Range(ua.Double(scale.low), ua.Double(scale.high))
            self._add_structure(node, "EURange", "The range in normal use.", ObjectIds.Range, span)
            self._add_structure(node, "EngineeringUnits", "The unit.", ObjectIds.EUInformation, scale.unit)
        return node

    def add_method(self, parent: ua.NodeId, method: Method) -> ua.NodeId:
        node = child_id(parent, method.name)
        self._nodes.add(parent, ObjectIds.HasComponent, _node(node, NodeClass.Method, method.name, method.description))
        for name, description, arguments in (
            ("InputArguments", "What the method takes.", method.arguments),
            ("OutputArguments", "What the method returns.", method.outputs),
        ):
            if arguments:
                self._add_structure(node, name, description, ObjectIds.Argument, list(map(_describe, arguments)))
        return node

    def remove(self, node: ua.NodeId) -> None:
        """Removes a node and its members. Their monitored items report that, and carry on if the nodes come back."""
        self._nodes.remove(node)

    def _add_structure(self, parent: ua.NodeId, name: str, description: str, data_type: int, content: Any) -> None:
        value = Value(
            name,
            VariantType.ExtensionObject,
            description,
            is_array=isinstance(content, list),
            is_property=True,
            data_type=node_id(data_type),
            namespace=0,
        )
        self.add_value(parent, value, content)

    def _set_rule(self, node: ua.NodeId, optional: bool = False) -> None:
        for member in self._nodes.members(node):
            self._set_rule(member.id)
        rule = ObjectIds.ModellingRule_Optional if optional else ObjectIds.ModellingRule_Mandatory
        self._nodes.link(node, ObjectIds.HasModellingRule, node_id(rule))


def _node(node: ua.NodeId, node_class: NodeClass, name: str, description: str, **attributes: Variant) -> Node:
    attributes["Description"] = Variant(ua.LocalizedText(description))
    by_id: dict[int, Variant] = {AttributeIds[attribute]: value for attribute, value in attributes.items()}
    return Node(node, node_class, ua.QualifiedName(name, node.NamespaceIndex), by_id)


def _describe(argument: Argument) -> ua.Argument:
    return ua.Argument(
        Name=ua.String(argument.name),
        DataType=node_id(argument.type.value),
        ValueRank=ua.Int32(ua.ValueRank.OneDimension if argument.is_array else ua.ValueRank.Scalar),
        ArrayDimensions=[ua.UInt32(0)] if argument.is_array else [],
        Description=ua.LocalizedText(argument.description),
    )
