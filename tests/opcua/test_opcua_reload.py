"""A changed board file reaches the server, as `systemctl reload` delivers it."""

import signal

import pytest
from asyncua import Client, ua

from tests.opcua.probes import until
from tests.opcua.unit import OPEN, SMALL, new_unit


async def brightness_of(unit, light):
    """Or the name of the status that refuses it."""
    try:
        async with Client(unit.endpoint) as client:
            return await client.get_node(f"ns=2;s=Lights.{light}.Brightness").read_value()
    except ua.UaStatusCodeError as error:
        return type(error).__name__


@pytest.mark.parametrize("is_a_service", [False, True])
async def test_new_lights_show_and_new_settings_apply(is_a_service):
    def reload():
        unit.call("Daemon.Reload")
        if is_a_service:
            unit.server.send_signal(signal.SIGHUP)

    with new_unit(opcua=OPEN, board=SMALL) as unit:
        if is_a_service:
            unit.start_daemon()
            unit.spawn_server()
        else:
            unit.spawn_daemon()
        unit.wait_until(unit.is_listening)
        unit.write_board(SMALL + '[lights.new]\nchannels = ["zones0:16"]\ninitial = 30')
        reload()
        while await brightness_of(unit, "new") != 30:
            await until(lambda: "has reached the daemon" in unit.log)
        assert unit.log.count("OPC UA is listening") == 1

        board = unit.folder / "board.toml"
        board.write_text(board.read_text().replace('"engineer"', '"none"'))
        reload()
        unit.wait_until(lambda: unit.log.count("OPC UA is listening") == 2)
        assert await brightness_of(unit, "new") == "BadIdentityTokenRejected"
