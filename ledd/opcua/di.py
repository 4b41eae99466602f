"""The part of OPC 10000-100 (Devices) that ledd uses, with the ids of its NodeSet 1.05. asyncua ships none of it."""

from enum import IntEnum
from typing import Any

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds

from ledd.opcua.space import DI, Space, node_id

DEVICE_SET = node_id(5001, DI)
DEVICE_TYPE = node_id(1002, DI)
DEVICE_HEALTH_ENUMERATION = node_id(6244, DI)


class DeviceHealth(IntEnum):
    """NAMUR NE 107."""

    NORMAL = 0
    FAILURE = 1
    CHECK_FUNCTION = 2
    OFF_SPEC = 3
    MAINTENANCE_REQUIRED = 4


def declare(space: Space) -> None:
    base = supertype = node_id(ObjectIds.BaseObjectType)
    for node, name in (
        (node_id(1001, DI), "TopologyElementType"),
        (node_id(15063, DI), "ComponentType"),
        (DEVICE_TYPE, "DeviceType"),
    ):
        space.add_type(supertype, node, name, ua.ObjectTypeAttributes(IsAbstract=True))
        supertype = node

    health = DEVICE_HEALTH_ENUMERATION
    fields = [ua.EnumField(Value=it.value, DisplayName=ua.LocalizedText(it.name), Name=it.name) for it in DeviceHealth]
    attributes: Any = ua.DataTypeAttributes(IsAbstract=False)
    attributes.DataTypeDefinition = ua.EnumDefinition(Fields=fields)
    space.add_type(node_id(ObjectIds.Enumeration), health, "DeviceHealthEnumeration", attributes)
    names = ua.Variant([field.DisplayName for field in fields], ua.VariantType.LocalizedText)
    space.add_property(health, "EnumStrings", names, namespace=0, node=node_id(6450, DI))

    space.add_object(node_id(ObjectIds.ObjectsFolder), DEVICE_SET, "DeviceSet", "All devices.", base)


def identify(space: Space, device: ua.NodeId, manufacturer: str, model: str) -> None:
    """Adds the properties that every device must have; those unknown get the values that DI gives for that."""
    unknown = ("SerialNumber", "DeviceManual", "DeviceRevision", "SoftwareRevision", "HardwareRevision")
    properties = {
        "Manufacturer": ua.Variant(ua.LocalizedText(manufacturer)),
        "Model": ua.Variant(ua.LocalizedText(model)),
        "RevisionCounter": ua.Variant(-1, ua.VariantType.Int32),
        **dict.fromkeys(unknown, ua.Variant("")),
    }
    for name, value in properties.items():
        space.add_property(device, name, value, namespace=DI)
