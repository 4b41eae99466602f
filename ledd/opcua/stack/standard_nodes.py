"""The nodes of the standard's own namespace. Each is decoded when it is first asked for, and most never are.

`tools/make_standard_nodes.py` makes the file. After its licence, each line is a node's number and a JSON array: the
node class, the name, the attributes as binary Variants in base64, and the references.
"""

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


class StandardNodes:
    def __init__(self) -> None:
        with gzip.open(PATH) as lines:
            pairs = (line.split(b" ", 1) for line in lines if not line.startswith(b"#"))
            self._records = {int(number): record for number, record in pairs}

    def take(self, node: ua.NodeId) -> Node | None:
        """Decodes the node and forgets it, so the caller must keep it."""
        number = node.Identifier
        if node.NamespaceIndex or not isinstance(number, int) or number not in self._records:
            return None
        node_class, name, encoded, references = json.loads(self._records.pop(number))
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
