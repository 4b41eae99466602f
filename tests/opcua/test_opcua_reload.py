"""A changed board file reaches the server, as `systemctl reload` delivers it."""

import signal

import pytest
from asyncua import Client, ua

from tests.opcua.probes import Inbox, call, node, reaches, read, uint, until
from tests.opcua.unit import DEMO, OPEN, SMALL, new_unit, running_unit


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
        unit.wait_for_log("OPC UA is listening")
        unit.write_board(SMALL + '[lights.new]\nchannels = ["zones0:16"]\ninitial = 30')
        reload()
        async with Client(unit.endpoint) as client:
            await reaches(client, "Lights.new.Brightness", 30)
        assert unit.log.count("OPC UA is listening") == 1

        board = unit.folder / "board.toml"
        board.write_text(board.read_text().replace('"engineer"', '"none"'))
        reload()
        unit.wait_until(lambda: unit.log.count("OPC UA is listening") == 2)
        assert await brightness_of(unit, "new") == "BadIdentityTokenRejected"


async def test_a_reload_is_no_loss_of_the_daemon():
    with running_unit(OPEN, SMALL) as unit:
        async with unit.client() as client:
            inbox = Inbox()
            subscription = await client.create_subscription(50, inbox)
            await subscription.subscribe_data_change(node(client, "Controller.Connected"), queuesize=10)
            await until(lambda: inbox.values)
            earlier = len(unit.log)
            unit.write_board(SMALL + '[lights.new]\nchannels = ["zones0:16"]\ninitial = 30')
            unit.call("Daemon.Reload")
            await reaches(client, "Lights.new.Brightness", 30)
            assert "cannot reach the daemon" not in unit.log[earlier:]
            assert len(inbox.values) == 1


async def test_stop_ends_what_an_earlier_server_played_and_nothing_else():
    with running_unit(OPEN, DEMO) as unit:
        async with unit.client() as client:
            assert await call(client, "Lights.door.Play", "warning", 80.0, uint(600_000)) == ["Good"]
        unit.call("Lights.Hold", light="strip", priority=50, brightness=50, animation="warning", timeout_ms=600_000)
        unit.server.terminate()
        unit.server.wait()
        unit.spawn_server()
        unit.wait_until(unit.is_listening)
        async with unit.client() as client:
            for light, left in (("door", ""), ("strip", "warning")):
                assert await call(client, f"Lights.{light}.Stop") == ["Good"]
                assert await read(client, f"Lights.{light}.Animation") == (left, "Good")
