"""The address space as the model uses it: add nodes, write values and broadcast events."""

from typing import Any

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from ledd.opcua.stack.actions import Argument
from ledd.opcua.stack.declarations import (
    LEDD,
    OBJECTS,
    SERVER,
    Method,
    ObjectType,
    Value,
    child_id,
    node_id,
)
from ledd.opcua.stack.delivery import event_items
from ledd.opcua.stack.events import Event


class Space:
    def __init__(self, server: InternalServer) -> None:
        self._server = server

    async def write(self, node: ua.NodeId, value: ua.DataValue) -> None:
        await self._server.write_attribute_value(node, value)

    async def broadcast(self, event: Event) -> None:
        """Offers the event to every client's monitored items."""
        for subscription in list(self._server.subscription_service.subscriptions.values()):
            for item in event_items(subscription):
                await item.offer(event)

    def add_type(self, supertype: ua.NodeId, node: ua.NodeId, name: str, description: str, attributes: Any) -> None:
        is_data_type = isinstance(attributes, ua.DataTypeAttributes)
        node_class = ua.NodeClass.DataType if is_data_type else ua.NodeClass.ObjectType
        self._add(supertype, ObjectIds.HasSubtype, node, name, description, node_class, attributes)

    def declare(self, kind: ObjectType) -> None:
        self.add_type(kind.supertype, kind.node, kind.name, kind.description, ua.ObjectTypeAttributes(IsAbstract=False))
        for value in kind.values:
            self._set_rule(self.add_value(kind.node, value), optional=value.optional)
        for method in kind.methods:
            self._set_rule(self.add_method(kind.node, method))

    def add_folder(self, name: str, description: str) -> ua.NodeId:
        node = node_id(name, LEDD)
        self.add_object(OBJECTS, node, name, description, node_id(ObjectIds.FolderType))
        return node

    def add_object(
        self, parent: ua.NodeId, node: ua.NodeId, name: str, description: str, kind: ua.NodeId, has_events: bool = False
    ) -> None:
        attributes = ua.ObjectAttributes(EventNotifier=ua.Byte(has_events))
        self._add(parent, ObjectIds.Organizes, node, name, description, ua.NodeClass.Object, attributes, kind)
        if has_events:
            self._refer(SERVER, ObjectIds.HasNotifier, node)
            self._refer(node, ObjectIds.HasNotifier, SERVER, forward=False)

    def add_value(
        self, parent: ua.NodeId, value: Value, content: Any = None, node: ua.NodeId | None = None, length: int = 0
    ) -> ua.NodeId:
        node = node or child_id(parent, value.name)
        attributes: Any = ua.VariableAttributes()
        attributes.Value = ua.Variant() if content is None else ua.Variant(content, value.type)
        attributes.DataType = value.data_type or node_id(value.type.value)
        attributes.ValueRank = ua.ValueRank.OneDimension if value.is_array else ua.ValueRank.Scalar
        # A dimension of 0 means any length.
        attributes.ArrayDimensions = [len(content) if content else length] if value.is_array else None
        access = ua.AccessLevel.CurrentRead.mask | (ua.AccessLevel.CurrentWrite.mask if value.writer else 0)
        attributes.AccessLevel = attributes.UserAccessLevel = access
        if value.is_property:
            reference, kind = ObjectIds.HasProperty, ObjectIds.PropertyType
        else:
            reference = ObjectIds.HasComponent
            kind = ObjectIds.AnalogItemType if value.scale else ObjectIds.BaseDataVariableType
        self._add(
            parent,
            reference,
            node,
            ua.QualifiedName(value.name, value.namespace),
            value.description,
            ua.NodeClass.Variable,
            attributes,
            node_id(kind),
        )
        if scale := value.scale:
            span = ua.Range(ua.Double(scale.low), ua.Double(scale.high))
            self._add_structure(node, "EURange", "The range in normal use.", ObjectIds.Range, span)
            self._add_structure(node, "EngineeringUnits", "The unit.", ObjectIds.EUInformation, scale.unit)
        return node

    def add_method(self, parent: ua.NodeId, method: Method) -> ua.NodeId:
        node = child_id(parent, method.name)
        attributes = ua.MethodAttributes()
        attributes.Executable = attributes.UserExecutable = True
        self._add(
            parent, ObjectIds.HasComponent, node, method.name, method.description, ua.NodeClass.Method, attributes
        )
        for name, description, arguments in (
            ("InputArguments", "What the method takes.", method.arguments),
            ("OutputArguments", "What the method returns.", method.outputs),
        ):
            if arguments:
                self._add_structure(node, name, description, ObjectIds.Argument, list(map(_describe, arguments)))
        return node

    def hide(self, node: ua.NodeId) -> None:
        """Takes a node out of browsing. It is not deleted, since that would end the monitored items on it."""
        for reference in self._server.aspace[node].references:
            if not reference.IsForward:
                parent = self._server.aspace[reference.NodeId]
                parent.references = [it for it in parent.references if it.NodeId != node]

    def _add_structure(self, parent: ua.NodeId, name: str, description: str, data_type: int, content: Any) -> None:
        value = Value(
            name,
            ua.VariantType.ExtensionObject,
            description,
            is_array=isinstance(content, list),
            is_property=True,
            data_type=node_id(data_type),
            namespace=0,
        )
        self.add_value(parent, value, content)

    def _set_rule(self, node: ua.NodeId, optional: bool = False) -> None:
        for reference in self._server.aspace[node].references:
            if reference.IsForward and reference.ReferenceTypeId == node_id(ObjectIds.HasProperty):
                self._set_rule(reference.NodeId)
        rule = ObjectIds.ModellingRule_Optional if optional else ObjectIds.ModellingRule_Mandatory
        self._refer(node, ObjectIds.HasModellingRule, node_id(rule))

    def _refer(self, source: ua.NodeId, reference: int, target: ua.NodeId, forward: bool = True) -> None:
        item: Any = ua.AddReferencesItem()
        item.SourceNodeId, item.ReferenceTypeId, item.TargetNodeId = source, node_id(reference), target
        item.IsForward, item.TargetNodeClass = forward, ua.NodeClass.Unspecified
        self._server.node_mgt_service.add_references([item])[0].check()

    def _add(
        self,
        parent: ua.NodeId,
        reference: int,
        node: ua.NodeId,
        name: str | ua.QualifiedName,
        description: str,
        node_class: ua.NodeClass,
        attributes: Any,
        kind: ua.NodeId | None = None,
    ) -> None:
        item: Any = ua.AddNodesItem()
        item.ParentNodeId = parent
        item.ReferenceTypeId = node_id(reference)
        item.RequestedNewNodeId = node
        item.BrowseName = ua.QualifiedName(name, node.NamespaceIndex) if isinstance(name, str) else name
        item.NodeClass = node_class
        item.NodeAttributes = attributes
        item.TypeDefinition = kind or ua.NodeId()
        attributes.DisplayName = ua.LocalizedText(item.BrowseName.Name)
        attributes.Description = ua.LocalizedText(description)

        nodes = self._server.aspace
        if hidden := nodes.get(node):
            del nodes[node]
        self._server.node_mgt_service.add_nodes([item])[0].StatusCode.check()
        if hidden:  # the hidden node's subscribers carry on with the new one
            for attribute in AttributeIds:
                if attribute in hidden.attributes:
                    old = hidden.attributes[attribute]
                    nodes[node].attributes.setdefault(attribute, old).datachange_callbacks = old.datachange_callbacks


def _describe(argument: Argument) -> ua.Argument:
    return ua.Argument(
        Name=ua.String(argument.name),
        DataType=node_id(argument.type.value),
        ValueRank=ua.Int32(ua.ValueRank.OneDimension if argument.is_array else ua.ValueRank.Scalar),
        ArrayDimensions=[ua.UInt32(0)] if argument.is_array else [],
        Description=ua.LocalizedText(argument.description),
    )
