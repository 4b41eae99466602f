"""An event, and a client's request to be sent events, as the model sees them."""

from dataclasses import dataclass
from typing import Protocol

from asyncua import ua


@dataclass(frozen=True)
class Event:
    fields: dict[str, ua.Variant]  # by browse path, such as "ActiveState/Id"; "" is the condition's id


class EventItem(Protocol):
    """A monitored item for events."""

    id: int

    async def offer(self, event: Event) -> None:
        """Sends the event if the item watches the event's source, and the item's filter lets it pass."""

    async def send(self, event: Event) -> None:
        """Sends the event whatever its source and the item's filter."""
