"""Writes the model as NodeSet2 XML."""

from pathlib import Path
from xml.etree import ElementTree

from asyncua.common.xmlexporter import XmlExporter
from asyncua.server.server import Server

from ledd import __version__
from ledd.opcua import di
from ledd.opcua.actions import Actions
from ledd.opcua.mirror import Mirror
from ledd.opcua.model import LEDD, NAMESPACES


async def export(socket_path: Path) -> bytes:
    """The running daemon's types and objects. Raises OSError if no daemon answers."""
    server = Server()  # never started
    await server.init()
    for uri in NAMESPACES:
        await server.register_namespace(uri)
    await Mirror(server.iserver, Actions(), socket_path).load_once()

    exporter = XmlExporter(server)
    exporter._export_values = True  # as an argument, it would print a warning about types that ledd does not use
    nodes = [server.get_node(node) for node in server.iserver.aspace.keys() if node.NamespaceIndex == LEDD]  # noqa: SIM118
    await exporter.build_etree(nodes)  # type: ignore[no-untyped-call]
    root = exporter.etree.getroot()
    assert root is not None
    root.insert(1, _models())  # after NamespaceUris
    _name_xml_encodings(root)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _models() -> ElementTree.Element:
    """DI's own nodes are left out, as they would clash with the official file, so the importer must load that first."""
    ours, devices = NAMESPACES
    models = ElementTree.Element("Models")
    model = ElementTree.SubElement(models, "Model", ModelUri=ours, Version=__version__)
    for uri, version, published in (
        ("http://opcfoundation.org/UA/", "1.04", "2017-11-22T00:00:00Z"),
        (devices, di.VERSION, di.PUBLISHED),
    ):
        ElementTree.SubElement(model, "RequiredModel", ModelUri=uri, Version=version, PublicationDate=published)
    return models


def _name_xml_encodings(root: ElementTree.Element) -> None:
    """asyncua gives a structure's data type where the standard asks for its encoding."""
    encodings = {"i=296": "i=297", "i=884": "i=885", "i=887": "i=888"}  # Argument, Range, EUInformation
    for type_id in root.iter("uax:TypeId"):
        type_id[0].text = encodings[type_id[0].text or ""]
