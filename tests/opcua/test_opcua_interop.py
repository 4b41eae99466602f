"""Against node-opcua, an independent stack, and the official DI NodeSet that comes with it."""

import gc
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from asyncua import Server, ua

from ledd.opcua.model import di
from ledd.opcua.nodeset import export
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.declarations import DI, NAMESPACES
from ledd.opcua.stack.space import Space
from tests.opcua.clients import NODE, needs_node
from tests.opcua.unit import PASSWORD

OFFICIAL_DI = NODE / "node_modules/node-opcua-nodesets/nodesets/Opc.Ua.Di.NodeSet2.xml"

pytestmark = pytest.mark.unit("interop")


@pytest.fixture
def exported(unit):
    path = unit.folder / "ledd.NodeSet2.xml"
    if not path.exists():
        unit.ledd("opcua", "nodeset", "-o", path)
    return path


def run_node(unit, script, *arguments):
    env = unit.environment | {"XDG_CONFIG_HOME": str(unit.folder)}  # where node-opcua keeps a store of its own
    done = subprocess.run(["node", NODE / script, *arguments], env=env, capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stdout + done.stderr + unit.log
    return done.stdout.splitlines()


async def new_server():
    server = Server()
    gc.disable()  # collecting doubles the time
    try:
        await server.init()
    finally:
        gc.enable()
    for uri in NAMESPACES:
        await server.register_namespace(uri)
    return server


@pytest.fixture(scope="module")
async def official():
    """A server, never started, with the official DI NodeSet."""
    root = ElementTree.parse(OFFICIAL_DI).getroot()
    # asyncua cannot import what has no parent.
    for parentless in [it for it in root if it.get("DesignToolOnly") == "true"]:
        root.remove(parentless)
    server = await new_server()
    await server.import_xml(xmlstring=ElementTree.tostring(root, encoding="unicode"))
    return server


@needs_node
async def test_the_declared_di_nodes_are_the_official_ones(official):
    async def official_facts(node):
        name, kind = await node.read_browse_name(), await node.read_type_definition()
        attributes = await node.read_attributes([ua.AttributeIds.IsAbstract, ua.AttributeIds.DataType])
        parent = (await node.get_parent()).nodeid
        return await node.read_node_class(), name, [it.Value.Value for it in attributes], [parent], kind

    def facts(node):
        attributes = [node.attribute(ua.AttributeIds.IsAbstract), node.attribute(ua.AttributeIds.DataType)]
        if node.node_class == ua.NodeClass.DataType:
            attributes[0] = False  # the default
        parents = [it.target for it in node.references if not it.is_forward]
        [kind] = node.targets(ua.ObjectIds.HasTypeDefinition) or [None]
        return node.node_class, node.name, attributes, parents, kind

    ours = AddressSpace()
    di.declare(Space(ours))
    assert len(ours.in_namespace(DI)) == 11
    for node in ours.in_namespace(DI):
        assert facts(node) == await official_facts(official.get_node(node.id))
    names = await official.get_node(ua.NodeId(6450, DI)).read_value()
    assert [name.Text for name in names] == [health.name for health in di.DeviceHealth]

    mandatory = {}
    for member in await official.get_node(di.DEVICE_TYPE).get_children():
        if official.get_node(ua.ObjectIds.ModellingRule_Mandatory) in await member.get_referenced_nodes(37):
            mandatory[(await member.read_browse_name()).Name] = (await member.read_data_type()).Identifier
    assert mandatory == {value.name: value.type.value for value in di.IDENTIFICATION}
    assert f'Version="{di.VERSION}" PublicationDate="{di.PUBLISHED}"' in OFFICIAL_DI.read_text()


@needs_node
async def test_the_export_imports_into_asyncua(official, exported):
    await official.import_xml(exported)
    chip = await official.nodes.objects.get_child(["3:DeviceSet", "2:zones0"])
    assert await (await chip.get_child("3:DeviceHealth")).read_data_type() == di.DEVICE_HEALTH_ENUMERATION
    assert (await (await chip.get_child(["2:Output", "0:EURange"])).read_value()).High == 100
    arguments = await official.get_node("ns=2;s=Lights.zones.Fade.InputArguments").read_value()
    assert [argument.Name for argument in arguments] == ["Brightness", "Milliseconds"]


@needs_node
def test_the_export_imports_into_node_opcua(unit, exported):
    assert "imported" in run_node(unit, "import.js", exported)


def test_the_export_refers_to_no_node_of_ours_that_it_lacks(exported):
    root = ElementTree.parse(exported).getroot()
    nodes = {element.get("NodeId") for element in root}
    assert {"ns=1;s=Controller.RunSelfTest", "ns=1;s=ChipType", "ns=1;s=Sensors.cabin.Value"} <= nodes
    assert {it.text for it in root.iterfind(".//{*}Reference") if it.text.startswith("ns=1;")} <= nodes


async def test_there_is_no_export_without_a_daemon(folder):
    with pytest.raises(FileNotFoundError):
        await export(folder / "absent.sock")


@needs_node
def test_node_opcua_drives_the_unit_over_an_encrypted_channel(unit):
    arguments = unit.endpoint, unit.folder / "client-pki", PASSWORD, sys.executable, "-m", "ledd"
    assert "passed" in run_node(unit, "client.js", *arguments)
