"""Makes the OPC UA server's file of standard nodes from the OPC Foundation's NodeSet, which `make node-opcua` installs.

asyncua has these nodes too, but takes 50 MB for them, lacks the data types' definitions, and calls concrete reference
types abstract and symmetric. Run it with `make standard-nodes`.
"""

import gzip
import json
from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from asyncua import ua
from asyncua.ua import AttributeIds, ObjectIds, Variant, VariantType
from asyncua.ua.ua_binary import variant_to_binary

from ledd.opcua.stack.standard_nodes import PATH

SOURCE = Path(__file__).parents[1] / "tests/opcua/node/node_modules/node-opcua-nodesets/nodesets/Opc.Ua.NodeSet2.xml"

# Every type is kept. Of what is under Objects, only these are, and the members that their types make mandatory.
OPTIONAL_MEMBERS = """
    GetMonitoredItems ResendData Namespaces InputArguments OutputArguments http://opcfoundation.org/UA/
    OperationLimits MaxNodesPerRead MaxNodesPerWrite MaxNodesPerMethodCall MaxNodesPerBrowse MaxNodesPerRegisterNodes
    MaxNodesPerTranslateBrowsePathsToNodeIds MaxMonitoredItemsPerCall MaxSessions MaxSubscriptions MaxMonitoredItems
    MaxSubscriptionsPerSession MaxMonitoredItemsPerSubscription MaxSelectClauseParameters MaxWhereClauseParameters
    MaxMonitoredItemsQueueSize MaxNodesPerNodeManagement MaxNodesPerHistoryReadData MaxNodesPerHistoryReadEvents
    MaxNodesPerHistoryUpdateData MaxNodesPerHistoryUpdateEvents MaxArrayLength MaxStringLength MaxByteStringLength
    ConformanceUnits Server
""".split()  # noqa: SIM905
PARENTHOODS = (ObjectIds.Organizes, ObjectIds.HasComponent, ObjectIds.HasProperty, ObjectIds.HasOrderedComponent)
ONE_WAY = (ObjectIds.HasTypeDefinition, ObjectIds.HasModellingRule)
SCALARS = {
    "Boolean": lambda text: text == "true",
    "String": str,
    "ByteString": b64decode,
    "DateTime": datetime.fromisoformat,
    "Byte": int,
    "Int32": int,
    "UInt32": int,
}


class NodeSet:
    def __init__(self, root: Element) -> None:
        self._aliases = {alias.get("Alias"): alias.text for alias in root.iterfind(".//{*}Alias")}
        self.elements = {self.number(it.get("NodeId")): it for it in root if it.get("NodeId")}
        self.references: dict[int, dict[tuple[int, int, bool], None]] = defaultdict(dict)
        for number, element in self.elements.items():
            for it in element.iterfind("{*}References/{*}Reference"):
                ends = (number, self.number(it.text))
                source, target = reversed(ends) if it.get("IsForward") == "false" else ends
                self._link(source, self.number(it.get("ReferenceType")), target)
        for number in self.elements:
            if self.targets(number, ObjectIds.HasTypeDefinition) == [ObjectIds.ModellingRuleType]:
                self._link(ObjectIds.Server_ServerCapabilities_ModellingRules, ObjectIds.Organizes, number)

    def number(self, text: str) -> int:
        return int(self._aliases.get(text, text).removeprefix("i="))

    def name(self, number: int) -> str:
        return self.elements[number].get("BrowseName").removeprefix("0:")

    def targets(self, number: int, *kinds: int, is_forward: bool = True) -> list[int]:
        return [target for kind, target, forward in self.references[number] if kind in kinds and forward == is_forward]

    def lineage(self, number: int) -> list[int]:
        """The root of its hierarchy first, and the type itself last."""
        supertypes = self.targets(number, ObjectIds.HasSubtype, is_forward=False)
        return [*(self.lineage(supertypes[0]) if supertypes else []), number]

    def _link(self, source: int, kind: int, target: int) -> None:
        self.references[source][kind, target, True] = None
        if kind not in ONE_WAY:
            self.references[target][kind, source, False] = None


def left_out(nodes: NodeSet, parent: int, is_kept: bool = True) -> Iterator[int]:
    mandatory = {
        nodes.name(member)
        for kind in nodes.targets(parent, ObjectIds.HasTypeDefinition)
        for supertype in nodes.lineage(kind)
        for member in nodes.targets(supertype, *PARENTHOODS)
        if nodes.targets(member, ObjectIds.HasModellingRule) == [ObjectIds.ModellingRule_Mandatory]
    }
    for child in nodes.targets(parent, *PARENTHOODS):
        if parent != ObjectIds.Server_ServerCapabilities_ModellingRules:
            is_child_kept = is_kept and nodes.name(child) in {*mandatory, *OPTIONAL_MEMBERS}
            yield from () if is_child_kept else [child]
            yield from left_out(nodes, child, is_child_kept)


def tag_of(element: Element) -> str:
    return element.tag.partition("}")[2]


def dimensions(text: str | None) -> list[int]:
    return [int(length) for length in text.split(",")] if text else []


def content(nodes: NodeSet, element: Element) -> Any:
    """A value in the XML encoding. Only what the standard's own NodeSet has is known."""
    match tag := tag_of(element):
        case "ExtensionObject":
            [body] = element.find("{*}Body")
            return getattr(ua, tag_of(body))(**{tag_of(field): content(nodes, field) for field in body})
        case "LocalizedText" | "DisplayName" | "Description":
            return ua.LocalizedText(element.findtext("{*}Text"))
        case "DataType":
            return ua.NodeId(nodes.number(element.findtext("{*}Identifier")))
        case "ArrayDimensions":
            return [int(length.text) for length in element]
        case "Value" | "ValueRank" | "UnitId":
            return int(element.text)
        case "Name" | "NamespaceUri":
            return element.text
    return SCALARS[tag](element.text or "")


def definition(nodes: NodeSet, number: int) -> ua.EnumDefinition | ua.StructureDefinition:
    lineage = nodes.lineage(number)
    if ObjectIds.Structure not in lineage:
        fields = nodes.elements[number].iterfind("{*}Definition/{*}Field")
        return ua.EnumDefinition(
            [ua.EnumField(int(it.get("Value")), ua.LocalizedText(it.get("Name")), Name=it.get("Name")) for it in fields]
        )
    fields = [field for each in lineage for field in nodes.elements[each].iterfind("{*}Definition/{*}Field")]
    if any(it.get("AllowSubTypes") == "true" for it in fields):
        kind, flag = ua.StructureType.StructureWithSubtypedValues, "AllowSubTypes"
    elif any(it.get("IsOptional") == "true" for it in fields):
        kind, flag = ua.StructureType.StructureWithOptionalFields, "IsOptional"
    else:
        kind, flag = ua.StructureType.Union if ObjectIds.Union in lineage else ua.StructureType.Structure, ""
    encodings = {nodes.name(it): it for it in nodes.targets(number, ObjectIds.HasEncoding)}
    is_abstract = nodes.elements[number].get("IsAbstract") == "true"
    return ua.StructureDefinition(
        ua.NodeId(0 if is_abstract else encodings.get("Default Binary", 0)),
        ua.NodeId(lineage[-2]),
        kind,
        [
            ua.StructureField(
                Name=it.get("Name"),
                DataType=ua.NodeId(nodes.number(it.get("DataType", "i=24"))),
                ValueRank=int(it.get("ValueRank", -1)),
                ArrayDimensions=dimensions(it.get("ArrayDimensions")) or None,
                IsOptional=it.get(flag) == "true",
            )
            for it in fields
        ],
    )


def attributes(nodes: NodeSet, number: int) -> Iterator[tuple[str, Variant]]:
    """No AccessLevel is taken over, since no standard variable can be written here."""
    element = nodes.elements[number]
    for name, kind in (
        ("IsAbstract", "Boolean"),
        ("Symmetric", "Boolean"),
        ("EventNotifier", "Byte"),
        ("ValueRank", "Int32"),
    ):
        if name in element.attrib:
            yield name, Variant(SCALARS[kind](element.get(name)), VariantType[kind])
    if "DataType" in element.attrib:
        yield "DataType", Variant(ua.NodeId(nodes.number(element.get("DataType"))))
    if lengths := dimensions(element.get("ArrayDimensions")):
        yield "ArrayDimensions", Variant(lengths, VariantType.UInt32)
    for name in ("DisplayName", "Description", "InverseName"):
        if (text := element.findtext(f"{{*}}{name}")) and (name, text) != ("DisplayName", nodes.name(number)):
            yield name, Variant(ua.LocalizedText(text))
    if element.find("{*}Definition") is not None:
        yield "DataTypeDefinition", Variant(definition(nodes, number))
    for value in element.iterfind("{*}Value/*"):
        kind = tag_of(value).removeprefix("ListOf")
        parsed = content(nodes, value) if kind == tag_of(value) else [content(nodes, item) for item in value]
        yield "Value", Variant(parsed, VariantType[kind])


def lines() -> Iterator[str]:
    source = SOURCE.read_text()
    licence = source[source.index("<!--") + 4 : source.index("-->")]
    yield from (f"#{line.removeprefix(' *').rstrip()}\n" for line in licence.strip("\n").splitlines())
    nodes = NodeSet(ElementTree.fromstring(source))
    kept = nodes.elements.keys() - left_out(nodes, ObjectIds.ObjectsFolder)
    for number in sorted(kept):
        node_class = ua.NodeClass[tag_of(nodes.elements[number]).removeprefix("UA")]
        encoded = {
            AttributeIds[name].value: b64encode(variant_to_binary(value)).decode()
            for name, value in attributes(nodes, number)
        }
        references = [
            (kind, target, int(forward)) for kind, target, forward in nodes.references[number] if target in kept
        ]
        record = [node_class.value, nodes.name(number), encoded, references]
        yield f"{number} {json.dumps(record, separators=(',', ':'))}\n"


if __name__ == "__main__":
    PATH.write_bytes(gzip.compress("".join(lines()).encode(), mtime=0))
