"""Plain descriptions of object types. The nodes of a type and of each of its instances are made from them."""

from dataclasses import dataclass

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds

from ledd.opcua.security.roles import Role
from ledd.opcua.stack.actions import Argument

STANDARD_NAMESPACE = "http://opcfoundation.org/UA/"
NAMESPACES = ("urn:ledd", "http://opcfoundation.org/UA/DI/")
LEDD, DI = 2, 3  # the indexes of NAMESPACES; 0 and 1 are the standard's and the application's


def node_id(identifier: int | str, namespace: int = 0) -> ua.NodeId:
    return ua.NodeId(identifier, namespace)  # type: ignore[arg-type]


def child_id(parent: ua.NodeId, name: str) -> ua.NodeId:
    return node_id(f"{parent.Identifier!s}.{name}", LEDD)


OBJECTS = node_id(ObjectIds.ObjectsFolder)
SERVER = node_id(ObjectIds.Server)
BASE_OBJECT_TYPE = node_id(ObjectIds.BaseObjectType)


@dataclass(frozen=True)
class Scale:
    code: str  # the unit's UNECE code
    symbol: str
    name: str
    low: float
    high: float

    @property
    def unit(self) -> ua.EUInformation:
        return ua.EUInformation(
            NamespaceUri=ua.String("http://www.opcfoundation.org/UA/units/un/cefact"),
            UnitId=ua.Int32(int.from_bytes(self.code.encode())),
            DisplayName=ua.LocalizedText(self.symbol),
            Description=ua.LocalizedText(self.name),
        )


PERCENT = Scale("P1", "%", "percent", 0, 100)
HOURS = Scale("HUR", "h", "hour", 0, 1e6)


@dataclass(frozen=True)
class Value:
    name: str
    type: ua.VariantType
    description: str
    scale: Scale | None = None
    is_array: bool = False
    writer: Role | None = None  # the least role that may write it
    optional: bool = False
    is_property: bool = False  # a fixed fact about the object, which never turns stale
    data_type: ua.NodeId | None = None  # a subtype of `type` to declare, such as an enumeration
    namespace: int = LEDD  # of its browse name

    @property
    def argument(self) -> Argument:
        limits = (self.scale.low, self.scale.high) if self.scale else None
        return Argument(self.name, self.type, self.description, limits)


@dataclass(frozen=True)
class Method:
    name: str
    description: str
    role: Role
    arguments: tuple[Argument, ...] = ()
    outputs: tuple[Argument, ...] = ()


@dataclass(frozen=True)
class ObjectType:
    name: str
    description: str
    values: tuple[Value, ...]
    methods: tuple[Method, ...] = ()
    supertype: ua.NodeId = BASE_OBJECT_TYPE
    has_events: bool = False

    @property
    def node(self) -> ua.NodeId:
        return node_id(self.name, LEDD)
