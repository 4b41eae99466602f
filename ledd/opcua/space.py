"""Adds nodes to the address space, and publishes their values."""

from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.actions import Action, Actions

NAMESPACES = ("urn:ledd", "http://opcfoundation.org/UA/DI/")
LEDD, DI = 2, 3  # their indexes; 0 and 1 are the standard's and the application's


def node_id(identifier: int | str, namespace: int = 0) -> ua.NodeId:
    return ua.NodeId(identifier, namespace)  # type: ignore[arg-type]


def child_id(parent: ua.NodeId, name: str) -> ua.NodeId:
    return node_id(f"{parent.Identifier!s}.{name}", LEDD)


class Variable:
    """Publishes changes only, since each one costs time for every subscriber."""

    def __init__(self, server: InternalServer, node: ua.NodeId, value: ua.Variant) -> None:
        self._server = server
        self._node = node
        self._value = value
        self._status = StatusCodes.Good

    async def show(self, value: Any) -> None:
        await self._publish(ua.Variant(value, self._value.VariantType), StatusCodes.Good)

    async def mark_stale(self) -> None:
        await self._publish(self._value, StatusCodes.UncertainNoCommunicationLastUsableValue)

    async def _publish(self, value: ua.Variant, status: int) -> None:
        if (value.Value, status) != (self._value.Value, self._status):
            self._value, self._status = value, status
            now: Any = datetime.now(UTC)
            data = ua.DataValue(value, ua.StatusCode(ua.UInt32(status)), SourceTimestamp=now, ServerTimestamp=now)
            await self._server.write_attribute_value(self._node, data)


class Space:
    def __init__(self, server: InternalServer, actions: Actions) -> None:
        self._server = server
        self._actions = actions
        self._variables: list[Variable] = []

    async def mark_stale(self) -> None:
        for variable in self._variables:
            await variable.mark_stale()

    def add_type(self, supertype: ua.NodeId, node: ua.NodeId, name: str, attributes: Any) -> None:
        is_data_type = isinstance(attributes, ua.DataTypeAttributes)
        node_class = ua.NodeClass.DataType if is_data_type else ua.NodeClass.ObjectType
        self._add(supertype, ObjectIds.HasSubtype, node, name, node_class, attributes)

    def add_object(self, parent: ua.NodeId, node: ua.NodeId, name: str, description: str, kind: ua.NodeId) -> None:
        attributes = ua.ObjectAttributes(Description=ua.LocalizedText(description))
        self._add(parent, ObjectIds.Organizes, node, name, ua.NodeClass.Object, attributes, kind)

    def add_variable(
        self,
        parent: ua.NodeId,
        name: str,
        description: str,
        value: ua.Variant,
        *,
        on_write: Action | None = None,
        data_type: ua.NodeId | None = None,
        namespace: int = LEDD,
    ) -> Variable:
        node = child_id(parent, name)
        attributes = _variable_attributes(value, data_type, writable=on_write is not None)
        attributes.Description = ua.LocalizedText(description)
        kind = node_id(ObjectIds.BaseDataVariableType)
        self._add(parent, ObjectIds.HasComponent, node, name, ua.NodeClass.Variable, attributes, kind, namespace)
        if on_write:
            self._actions.writes[node] = on_write
        self._variables.append(variable := Variable(self._server, node, value))
        return variable

    def add_property(
        self,
        parent: ua.NodeId,
        name: str,
        value: ua.Variant,
        *,
        namespace: int,
        node: ua.NodeId | None = None,
        data_type: ua.NodeId | None = None,
    ) -> None:
        node = node or child_id(parent, name)
        attributes = _variable_attributes(value, data_type, writable=False)
        kind = node_id(ObjectIds.PropertyType)
        self._add(parent, ObjectIds.HasProperty, node, name, ua.NodeClass.Variable, attributes, kind, namespace)

    def add_method(self, parent: ua.NodeId, name: str, description: str, action: Action) -> None:
        node = child_id(parent, name)
        attributes = ua.MethodAttributes(Description=ua.LocalizedText(description))
        attributes.Executable = attributes.UserExecutable = True
        self._add(parent, ObjectIds.HasComponent, node, name, ua.NodeClass.Method, attributes)
        arguments = [
            ua.Argument(
                Name=argument.name,
                DataType=node_id(argument.type.value),
                ValueRank=ua.ValueRank.Scalar,
                Description=ua.LocalizedText(argument.description),
            )
            for argument in action.arguments
        ]
        value = ua.Variant(arguments, ua.VariantType.ExtensionObject)
        self.add_property(node, "InputArguments", value, namespace=0, data_type=node_id(ObjectIds.Argument))
        self._actions.calls[parent, node] = action

    def _add(
        self,
        parent: ua.NodeId,
        reference: int,
        node: ua.NodeId,
        name: str,
        node_class: ua.NodeClass,
        attributes: Any,
        kind: ua.NodeId | None = None,
        namespace: int | None = None,
    ) -> None:
        attributes.DisplayName = ua.LocalizedText(name)
        item: Any = ua.AddNodesItem()
        item.ParentNodeId = parent
        item.ReferenceTypeId = node_id(reference)
        item.RequestedNewNodeId = node
        item.BrowseName = ua.QualifiedName(name, node.NamespaceIndex if namespace is None else namespace)
        item.NodeClass = node_class
        item.NodeAttributes = attributes
        item.TypeDefinition = kind or ua.NodeId()
        [result] = self._server.node_mgt_service.add_nodes([item])
        result.StatusCode.check()


def _variable_attributes(value: ua.Variant, data_type: ua.NodeId | None, *, writable: bool) -> Any:
    attributes: Any = ua.VariableAttributes()
    attributes.Value = value
    attributes.DataType = data_type or node_id(value.VariantType.value)
    attributes.ValueRank = ua.ValueRank.OneDimension if value.is_array else ua.ValueRank.Scalar
    attributes.ArrayDimensions = [len(value.Value)] if value.is_array else None
    access = ua.AccessLevel.CurrentRead.mask | (ua.AccessLevel.CurrentWrite.mask if writable else 0)
    attributes.AccessLevel = attributes.UserAccessLevel = access
    return attributes
