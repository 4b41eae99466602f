"""Who may do what, by the credentials that the kernel gives for a client."""

import grp
import os
from collections.abc import Iterable

from ledd.host.notices import Notices
from ledd.lights.light import Light
from ledd.settings.board import Board
from ledd.varlink.peer import Peer
from ledd.varlink.wire import VarlinkError


def denied() -> VarlinkError:
    return VarlinkError("org.varlink.service.PermissionDenied")


def group_id(group: str | int) -> int | None:
    try:
        return group if isinstance(group, int) else grp.getgrnam(group).gr_gid
    except KeyError:
        return None


class Access:
    """A group that does not exist lets nobody in."""

    def __init__(self, board: Board, notices: Notices) -> None:
        def ids(groups: Iterable[str | int]) -> frozenset[int | None]:
            found = {group: group_id(group) for group in groups}
            for group in (group for group, gid in found.items() if gid is None):
                notices.post(f"group {group}", f"the board file names the group {group!r}, which does not exist")
            return frozenset(found.values())

        control = board.control
        self._admin_uids = {0, os.geteuid()}
        named = "admin_group" in control.model_fields_set
        self._admin_gids = ids([control.admin_group]) if named else {group_id(control.admin_group)}
        self._allowed_gids = {
            name: ids(light.allowed_groups) for name, light in board.lights.items() if light.allowed_groups is not None
        }
        self._reporter_gids = {name: ids(sensor.allowed_groups) for name, sensor in board.sensors.items()}

    def is_admin(self, peer: Peer) -> bool:
        return peer.uid in self._admin_uids or not peer.gids.isdisjoint(self._admin_gids)

    def require_admin(self, peer: Peer) -> None:
        if not self.is_admin(peer):
            raise denied()

    def require_lights(self, peer: Peer, lights: Iterable[Light]) -> None:
        for light in lights:
            if light.name in self._allowed_gids and peer.gids.isdisjoint(self._allowed_gids[light.name]):
                self.require_admin(peer)

    def require_sensor(self, peer: Peer, sensor: str) -> None:
        if peer.gids.isdisjoint(self._reporter_gids[sensor]):
            self.require_admin(peer)
