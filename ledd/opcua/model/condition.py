"""One fault as an alarm of OPC 10000-9, and the events that tell of it."""

from collections import deque
from datetime import datetime

from asyncua import ua
from asyncua.ua import LocalizedText, Variant, VariantType
from asyncua.ua.object_ids import ObjectIds

from ledd.chips.evidence import DARKENS_CHIP, Kind
from ledd.client.types import Fault
from ledd.opcua.model import di
from ledd.opcua.stack.declarations import LEDD, child_id, node_id
from ledd.opcua.stack.events import Event, base_fields


def _grade(kind: str) -> tuple[ua.NodeId, int]:
    """The alarm's type, which matches the health that the fault gives its chip, and its severity."""
    if kind == Kind.OFFLINE or kind in DARKENS_CHIP:
        return di.FAILURE_ALARM, 900
    if kind == Kind.RESET:
        return di.MAINTENANCE_REQUIRED_ALARM, 300
    return di.OFF_SPEC_ALARM, 600


class Condition:
    def __init__(self, fault: Fault) -> None:
        self.fault = fault  # as last reported
        self.active = False
        self.acked = True
        self.event: Event | None = None  # the latest
        # Any event since the last raise can be acknowledged, since the fault may heal just as an operator answers.
        self.event_ids: deque[bytes] = deque(maxlen=16)
        self._name = fault["kind"] if fault["channel"] is None else f"{fault['kind']}.{fault['channel']}"
        self._source = node_id(f"Chips.{fault['chip']}", LEDD)
        self.node = child_id(self._source, f"Alarms.{self._name}")
        self._comment = LocalizedText("")
        self._user = ""

    @property
    def retained(self) -> bool:
        return self.active or not self.acked

    def has_returned(self, fault: Fault) -> bool:
        """Whether the fault has been raised since the last report, even if it has healed again."""
        if fault["count"] > self.fault["count"]:
            return True
        # The count alone will not do, since a daemon that was killed may restart with a lower one.
        return not self.active and (fault["active"] or fault["last_seen"] > self.fault["last_seen"])

    def activate(self) -> Event:
        self.active, self.acked = True, False
        self._comment, self._user = LocalizedText(""), ""
        self.event_ids.clear()
        return self._tell(datetime.fromisoformat(self.fault["last_seen"]))

    def heal(self) -> Event:
        self.active = False
        return self._tell()

    def comment(self, user: str, comment: LocalizedText, *, acknowledge: bool) -> Event:
        self.acked |= acknowledge
        self._user = user
        if comment.Text:
            self._comment = comment
        return self._tell()

    def _tell(self, when: datetime | None = None) -> Event:
        chip, channel, kind = self.fault["chip"], self.fault["channel"], self.fault["kind"]
        place = chip if channel is None else f"{chip} channel {channel}"
        message = f"{place}: {kind.replace('_', ' ')}{'' if self.active else ', healed'}"
        alarm_type, severity = _grade(kind)
        fields = base_fields(alarm_type, self._source, chip, message, severity) | {
            "": Variant(self.node),
            "ConditionName": Variant(self._name),
            "ConditionClassId": Variant(node_id(ObjectIds.MaintenanceConditionClassType)),
            "ConditionClassName": Variant(LocalizedText("Maintenance")),
            "BranchId": Variant(ua.NodeId()),
            "Retain": Variant(self.retained),
            "EnabledState": Variant(LocalizedText("Enabled")),
            "EnabledState/Id": Variant(True),
            "ActiveState": Variant(LocalizedText("Active" if self.active else "Inactive")),
            "ActiveState/Id": Variant(self.active),
            "AckedState": Variant(LocalizedText("Acknowledged" if self.acked else "Unacknowledged")),
            "AckedState/Id": Variant(self.acked),
            "Quality": Variant(ua.StatusCode()),
            "LastSeverity": Variant(severity, VariantType.UInt16),
            "Comment": Variant(self._comment),
            "ClientUserId": Variant(self._user),
            "InputNode": Variant(ua.NodeId()),
            "NormalState": Variant(ua.NodeId()),
            "SuppressedOrShelved": Variant(False),
        }
        if when:
            fields["Time"] = Variant(when)
        self.event_ids.append(fields["EventId"].Value)
        self.event = Event(fields)
        return self.event
