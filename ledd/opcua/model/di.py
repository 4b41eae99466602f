"""The part of OPC 10000-100 (Devices) that ledd uses, with the ids of its NodeSet 1.05. asyncua ships none of it."""

from enum import IntEnum
from typing import Any

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds

from ledd.opcua.stack.declarations import BASE_OBJECT_TYPE, DI, OBJECTS, Value, node_id
from ledd.opcua.stack.space import Space

VERSION, PUBLISHED = "1.05.0", "2025-11-15T00:00:00Z"

DEVICE_SET = node_id(5001, DI)
DEVICE_TYPE = node_id(1002, DI)
DEVICE_HEALTH_ENUMERATION = node_id(6244, DI)
HEALTH_ALARM = node_id(15143, DI)
FAILURE_ALARM = node_id(15292, DI)
OFF_SPEC_ALARM = node_id(15590, DI)
MAINTENANCE_REQUIRED_ALARM = node_id(15739, DI)

_TOPOLOGY_ELEMENT_TYPE = node_id(1001, DI)
_COMPONENT_TYPE = node_id(15063, DI)

_ABSTRACT_TYPES = (
    (BASE_OBJECT_TYPE, _TOPOLOGY_ELEMENT_TYPE, "TopologyElementType", "An element of a device topology."),
    (_TOPOLOGY_ELEMENT_TYPE, _COMPONENT_TYPE, "ComponentType", "A part that can be identified."),
    (_COMPONENT_TYPE, DEVICE_TYPE, "DeviceType", "A device."),
    (
        node_id(ObjectIds.InstrumentDiagnosticAlarmType),
        HEALTH_ALARM,
        "DeviceHealthDiagnosticAlarmType",
        "An alarm about a device's health.",
    ),
)
_ALARM_TYPES = (
    (FAILURE_ALARM, "FailureAlarmType", "The device does not work."),
    (node_id(15441, DI), "CheckFunctionAlarmType", "The device is being tested."),
    (OFF_SPEC_ALARM, "OffSpecAlarmType", "The device works outside its specification."),
    (MAINTENANCE_REQUIRED_ALARM, "MaintenanceRequiredAlarmType", "The device works, but needs attention."),
)

# The properties that every device must have.
IDENTIFICATION = tuple(
    Value(name, kind, description, is_property=True, namespace=DI)
    for name, kind, description in (
        ("Manufacturer", ua.VariantType.LocalizedText, "Who makes it."),
        ("Model", ua.VariantType.LocalizedText, "Its part number."),
        ("SerialNumber", ua.VariantType.String, "Its serial number; empty if it has none."),
        ("DeviceManual", ua.VariantType.String, "Where its manual is; empty if unknown."),
        ("DeviceRevision", ua.VariantType.String, "Its overall revision; empty if unknown."),
        ("SoftwareRevision", ua.VariantType.String, "Its firmware's revision; empty if it has none."),
        ("HardwareRevision", ua.VariantType.String, "Its hardware's revision; empty if unknown."),
        ("RevisionCounter", ua.VariantType.Int32, "How often its configuration changed; -1 if unknown."),
    )
)
UNKNOWN_IDENTIFICATION: dict[str, Any] = {
    **{value.name: "" for value in IDENTIFICATION if value.type == ua.VariantType.String},
    "RevisionCounter": -1,
}
HEALTH = Value(
    "DeviceHealth",
    ua.VariantType.Int32,
    "Its health, after NAMUR NE 107.",
    data_type=DEVICE_HEALTH_ENUMERATION,
    namespace=DI,
)


class DeviceHealth(IntEnum):
    """NAMUR NE 107."""

    NORMAL = 0
    FAILURE = 1
    CHECK_FUNCTION = 2
    OFF_SPEC = 3
    MAINTENANCE_REQUIRED = 4


def declare(space: Space) -> None:
    for supertype, node, name, description in _ABSTRACT_TYPES:
        space.add_object_type(supertype, node, name, description, is_abstract=True)
    for node, name, description in _ALARM_TYPES:
        space.add_object_type(HEALTH_ALARM, node, name, description)

    health = DEVICE_HEALTH_ENUMERATION
    fields = [ua.EnumField(Value=it.value, DisplayName=ua.LocalizedText(it.name), Name=it.name) for it in DeviceHealth]
    space.add_enumeration(health, "DeviceHealthEnumeration", "NAMUR NE 107.", fields)
    names = Value(
        "EnumStrings", ua.VariantType.LocalizedText, "Each value's name.", is_array=True, is_property=True, namespace=0
    )
    space.add_value(health, names, [field.DisplayName for field in fields], node_id(6450, DI))

    space.add_object(OBJECTS, DEVICE_SET, "DeviceSet", "All devices.", BASE_OBJECT_TYPE)
