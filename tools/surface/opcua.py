"""The part of the surface that needs asyncua and cryptography: the nodes, and the output of `ledd opcua trust`."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from asyncua import Client, ua

from .demo import ledd
from .facts import REQUIRED, Fact
from .json_output import output_facts

_ROOTS = [ua.NodeId(getattr(ua.ObjectIds, name)) for name in ("ObjectsFolder", "BaseObjectType", "Enumeration")]
_ATTRIBUTES = [ua.AttributeIds[name] for name in ("DataType", "ValueRank", "AccessLevel", "Value")]
_BATCH = 500


async def node_facts(endpoint: str) -> list[Fact]:
    """Every node outside the standard's namespace that a client finds by browsing."""
    async with Client(endpoint, timeout=60, watchdog_intervall=60) as client:
        facts = [(f"opcua/ns={at}", uri) for at, uri in enumerate(await client.get_namespace_array()) if at > 1]
        for node, node_class in (await _browse(client)).items():
            name = f"opcua/{node.to_string()}"
            facts.append((name, node_class.name))
            if node_class == ua.NodeClass.Variable:
                values = await client.get_node(node).read_attributes(_ATTRIBUTES)
                facts += _variable_facts(name, *(data.Value.Value for data in values))
    return facts


def trust_facts(server_pki_dir: Path) -> Iterator[Fact]:
    """Rejects, trusts and revokes the server's own certificate, in a pki folder made for that."""
    certificate = server_pki_dir / "own/certificate.der"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "rejected").mkdir()
        shutil.copy(certificate, Path(folder, "rejected"))
        steps = [], [certificate], [], ["--revoke", certificate]
        return output_facts(
            [("opcua/trust", ledd("opcua", "trust", "--json", "--pki-dir", folder, *it)) for it in steps]
        )


async def _browse(client: Client) -> dict[ua.NodeId, ua.NodeClass]:
    found, level = {}, _ROOTS
    while level:
        batch, level = level[:_BATCH], level[_BATCH:]
        hierarchy = {"ReferenceTypeId": ua.NodeId(ua.ObjectIds.HierarchicalReferences), "IncludeSubtypes": True}
        asked = [ua.BrowseDescription(node, ResultMask=ua.BrowseResultMask.All, **hierarchy) for node in batch]
        for result in await client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=asked)):
            for child in result.References:
                if child.NodeId not in found and (
                    child.NodeId.NamespaceIndex or child.NodeClass == ua.NodeClass.ObjectType
                ):
                    found[child.NodeId] = child.NodeClass
                    level.append(child.NodeId)
    return {node: node_class for node, node_class in found.items() if node.NamespaceIndex}


def _variable_facts(name: str, data_type: ua.NodeId, rank: int, access: int, value: object) -> Iterator[Fact]:
    yield name, _type_name(data_type, rank)
    if access & ua.AccessLevel.CurrentWrite.mask:
        yield name, "writable"
    method, _, last = name.rpartition(".")
    if direction := {"InputArguments": "in", "OutputArguments": "out"}.get(last):
        for position, argument in enumerate(value, 1):
            yield (
                f"{method}/{direction}{position}",
                f"{argument.Name} {_type_name(argument.DataType, argument.ValueRank)}",
            )
            if direction == "in":  # the server takes no call with fewer arguments
                yield f"{method}/in{position}", REQUIRED


def _type_name(data_type: ua.NodeId, rank: int) -> str:
    name = data_type.to_string() if data_type.NamespaceIndex else ua.ObjectIdNames[data_type.Identifier]
    return name + "[]" * max(rank, 0)
