"""An event, and a client's request to be sent events, as the model sees them."""

import secrets
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Protocol

from asyncua import ua
from asyncua.ua import LocalizedText, Variant, VariantType


@dataclass(frozen=True, eq=False)
class Event:
    fields: dict[str, ua.Variant]  # by browse path, such as "ActiveState/Id"; "" is the condition's id


class EventItem(Protocol):
    """A monitored item for events."""

    id: int

    def offer(self, event: Event) -> None:
        """Sends the event if the item watches the event's source, and the item's filter lets it pass."""

    def send(self, event: Event) -> None:
        """Sends the event whatever its source and the item's filter."""


def base_fields(kind: ua.NodeId, source: ua.NodeId, name: str, message: str, severity: int) -> dict[str, Variant]:
    now = Variant(datetime.now(UTC))
    return {
        "EventId": Variant(secrets.token_bytes(16)),
        "EventType": Variant(kind),
        "SourceNode": Variant(source),
        "SourceName": Variant(name),
        "Time": now,
        "ReceiveTime": now,
        "Message": Variant(LocalizedText(message)),
        "Severity": Variant(severity, VariantType.UInt16),
    }
