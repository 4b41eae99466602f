"""Writes ledd's nodes as NodeSet2 XML (OPC 10000-6, annex F)."""

import dataclasses
from base64 import b64encode
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.declarations import LEDD, NAMESPACES, node_id
from ledd.opcua.stack.node import Node

_SCHEMAS = {
    "xmlns": "http://opcfoundation.org/UA/2011/03/UANodeSet.xsd",
    "xmlns:uax": "http://opcfoundation.org/UA/2008/02/Types.xsd",
}
_PARENTHOODS = (ObjectIds.Organizes, ObjectIds.HasComponent, ObjectIds.HasProperty)


def export_nodes(nodes: AddressSpace) -> Element:
    root = Element("UANodeSet", _SCHEMAS)
    uris = SubElement(root, "NamespaceUris")
    for uri in NAMESPACES:
        SubElement(uris, "Uri").text = uri
    SubElement(root, "Aliases")
    root.extend(map(_element, nodes.in_namespace(LEDD)))
    return root


def _element(node: Node) -> Element:
    element = Element(f"UA{node.node_class.name}", dict(_attributes(node)))
    SubElement(element, "DisplayName").text = node.name.Name
    SubElement(element, "Description").text = node.attribute(AttributeIds.Description).Text
    references = SubElement(element, "References")
    for kind, target, is_forward in node.references:
        reference = SubElement(references, "Reference", ReferenceType=_text(node_id(kind)))
        reference.text = _text(target)
        if not is_forward:
            reference.set("IsForward", "false")
    if isinstance(node.value, ua.DataValue) and (variant := node.value.Value) and variant.Value is not None:
        parent, tag = SubElement(element, "Value"), variant.VariantType.name
        if variant.is_array:
            parent = SubElement(parent, f"uax:ListOf{tag}")
        for item in variant.Value if variant.is_array else [variant.Value]:
            (_add_structure if tag == "ExtensionObject" else _add_value)(parent, tag, item)
    return element


def _attributes(node: Node) -> Iterator[tuple[str, str]]:
    yield "NodeId", _text(node.id)
    index = _file_index(node.name.NamespaceIndex)
    yield "BrowseName", f"{index}:{node.name.Name}" if index else node.name.Name
    for parent in [parent for kind in _PARENTHOODS for parent in node.targets(kind, is_forward=False)][:1]:
        yield "ParentNodeId", _text(parent)
    for attribute, variant in node.attributes.items():
        if attribute != AttributeIds.Description:
            yield AttributeIds(attribute).name, _text(variant.Value)
        if attribute == AttributeIds.AccessLevel:
            yield "UserAccessLevel", _text(variant.Value)


def _add_structure(parent: Element, tag: str, structure: Any) -> None:
    element, name = SubElement(parent, f"uax:{tag}"), type(structure).__name__
    _add_value(element, "TypeId", node_id(getattr(ObjectIds, f"{name}_Encoding_DefaultXml")))
    _add_value(SubElement(element, "uax:Body"), name, structure)


def _add_value(parent: Element, tag: str, value: Any) -> None:
    element = SubElement(parent, f"uax:{tag}")
    if isinstance(value, ua.NodeId):
        _add_value(element, "Identifier", _text(value))
    elif isinstance(value, ua.LocalizedText):
        _add_value(element, "Text", value.Text or "")
    elif isinstance(value, list):  # only an Argument's ArrayDimensions
        for item in value:
            _add_value(element, "UInt32", item)
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            _add_value(element, field.name, getattr(value, field.name))
    else:
        element.text = _text(value)


def _text(value: Any) -> str:
    match value:
        case ua.NodeId():
            return node_id(value.Identifier, _file_index(value.NamespaceIndex)).to_string()  # type: ignore[arg-type]
        case bool():
            return str(value).lower()
        case list():
            return ",".join(map(_text, value))
        case datetime():
            return value.isoformat()
        case bytes():
            return b64encode(value).decode()
    return str(value)


def _file_index(namespace: int) -> int:
    """The file leaves out the application's own namespace, which is the server's index 1."""
    return namespace and namespace - 1
