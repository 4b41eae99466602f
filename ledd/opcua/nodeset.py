"""The running board's model as a NodeSet2 file, for `ledd opcua nodeset`."""

from pathlib import Path
from xml.etree import ElementTree

from ledd import __version__
from ledd.opcua.model import di
from ledd.opcua.model.mirror import Mirror
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.declarations import NAMESPACES, STANDARD_NAMESPACE
from ledd.opcua.stack.space import Space
from ledd.opcua.stack.xml_export import export_nodes


async def export(socket_path: Path) -> bytes:
    """The running daemon's types and objects. Raises OSError if no daemon answers."""
    nodes = AddressSpace()
    await Mirror(Space(nodes), Actions(), socket_path).load_once()
    root = export_nodes(nodes)
    root.insert(1, _models())  # after NamespaceUris
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _models() -> ElementTree.Element:
    """Names the models that an importer must load first. DI's nodes are not exported, as they would clash."""
    ours, devices = NAMESPACES
    models = ElementTree.Element("Models")
    model = ElementTree.SubElement(models, "Model", ModelUri=ours, Version=__version__)
    for uri, version, published in (
        (STANDARD_NAMESPACE, "1.04", "2017-11-22T00:00:00Z"),
        (devices, di.VERSION, di.PUBLISHED),
    ):
        ElementTree.SubElement(model, "RequiredModel", ModelUri=uri, Version=version, PublicationDate=published)
    return models
