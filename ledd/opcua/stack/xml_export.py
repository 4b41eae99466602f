"""Writes ledd's nodes as NodeSet2 XML."""

from collections.abc import Awaitable, Callable
from xml.etree import ElementTree

from asyncua.common.xmlexporter import XmlExporter
from asyncua.server.server import Server

from ledd.opcua.stack import heap
from ledd.opcua.stack.declarations import LEDD, NAMESPACES
from ledd.opcua.stack.space import Space


async def export_nodes(fill: Callable[[Space], Awaitable[None]]) -> ElementTree.Element:
    """Lets `fill` add nodes to a server that is never started, and returns those in ledd's namespace."""
    server = Server()
    with heap.collector_paused():
        await server.init()
    for uri in NAMESPACES:
        await server.register_namespace(uri)
    await fill(Space(server.iserver))

    exporter = XmlExporter(server)
    exporter._export_values = True  # as an argument, it would print a warning about types that ledd does not use
    nodes = [server.get_node(node) for node in server.iserver.aspace.keys() if node.NamespaceIndex == LEDD]  # noqa: SIM118
    await exporter.build_etree(nodes)  # type: ignore[no-untyped-call]
    root = exporter.etree.getroot()
    assert root is not None
    _name_xml_encodings(root)
    return root


def _name_xml_encodings(root: ElementTree.Element) -> None:
    """Corrects each structure's TypeId: asyncua writes the data type, and the standard asks for the encoding."""
    encodings = {"i=296": "i=297", "i=884": "i=885", "i=887": "i=888"}  # Argument, Range, EUInformation
    for type_id in root.iter("uax:TypeId"):
        type_id[0].text = encodings[type_id[0].text or ""]
