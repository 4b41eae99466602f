"""The nodes of the standard's own namespace. They stay encoded, but for the few that were last asked for.

`tools/make_standard_nodes.py` makes the file. After its licence, each line is a node's number and a JSON array: the
node class, the name, the attributes as binary Variants in base64, and the references.
"""

import functools
import gzip
import json
from base64 import b64decode
from pathlib import Path

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.ua_binary import variant_from_binary

from ledd.opcua.stack.declarations import node_id
from ledd.opcua.stack.node import Node, Reference

PATH = Path(__file__).with_name("standard_nodes.gz")
DECODED_NODES = 512


class StandardNodes:
    def __init__(self) -> None:
        self._decoded = functools.lru_cache(DECODED_NODES)(_decode)

    def get(self, node: ua.NodeId) -> Node | None:
        """A change to the node lasts only if the caller keeps it."""
        is_standard = not node.NamespaceIndex and node.Identifier in _records()
        return self._decoded(node.Identifier) if is_standard else None


@functools.cache
def _records() -> dict[int, bytes]:
    with gzip.open(PATH) as lines:
        pairs = (line.split(b" ", 1) for line in lines if not line.startswith(b"#"))
        return {int(number): record for number, record in pairs}


def _decode(number: int) -> Node:
    node_class, name, encoded, references = json.loads(_records()[number])
    attributes = {int(key): variant_from_binary(Buffer(b64decode(text))) for key, text in encoded.items()}
    value = attributes.pop(AttributeIds.Value, None)
    return Node(
        node_id(number),
        ua.NodeClass(node_class),
        ua.QualifiedName(name),
        attributes,
        [Reference(kind, node_id(target), bool(is_forward)) for kind, target, is_forward in references],
        None if value is None else ua.DataValue(value),
    )
