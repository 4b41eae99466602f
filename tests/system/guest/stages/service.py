"""Installing and using ledd as a service, and then a reboot and its removal."""

import shutil
import time
from pathlib import Path

from daemon import BOARD, BOARDS, chips, unit
from shell import eventually, run
from stages.install import one_command_installs_it
from tracing import TRACING, mount_tracing

UNITS = "ledd.socket ledd.service ledd-opcua.service ledd-sleep.service"


def the_units_verify_and_score_2_or_better(devices):
    assert run(f"systemd-analyze verify --recursive-errors=no {UNITS}") == ""
    run("systemd-analyze security --threshold=20 ledd.service ledd-opcua.service")


def the_bring_up_guide_leads_from_a_scan_to_a_service(devices):
    assert "SMBus stub driver" in run("ledd scan")
    run(f"i2cset -y {devices.bus} 0x3a 0 0x82")
    before = devices.everything()
    found = run(f"ledd scan {devices.bus} > /tmp/board.toml")
    assert found.splitlines() == ["0x28: MP3372", "0x30: MPQ3326A", "0x31: MPQ3326A", "0x3a: MPQ3364"]
    assert devices.everything() == before
    run("ledd check /tmp/board.toml")
    run(f"install -m 640 -g ledd-admin /tmp/board.toml {BOARD} && systemctl start ledd")
    run("ledd set mpq3326a-30 100 --wait && ledd identify mpq3326a-30 --dwell 10ms")
    assert "no PWM chip at" in chips()["mpq3364-3a"]["detail"]
    assert "ledd is using" in run(f"ledd scan {devices.bus}", status=1)


def a_bad_board_file_does_not_loop(devices):
    BOARD.write_text("[chips.x]\nmodel = 5\n")
    run("systemctl restart ledd", status=1)
    run("ledd status", status=1)
    started = unit("ExecMainStartTimestampMonotonic")
    time.sleep(15)
    assert (unit("ActiveState"), unit("ExecMainStatus"), unit("ExecMainStartTimestampMonotonic")) == (
        "failed",
        "2",
        started,
    )
    assert "chips.x.model" in run("journalctl -u ledd -p err")


def a_client_starts_the_daemon_through_the_socket(devices):
    shutil.copy(BOARDS / "service.toml", BOARD)
    Path(f"/sys/bus/i2c/devices/i2c-{devices.bus}/new_device").write_text("pca9685 0x31")
    run("ledd set zones 20 --wait")
    assert unit("ActiveState") == "active"
    eventually(lambda: unit("StatusText") == "Chips: 4 ok, 2 offline. Active faults: 2.", unit("StatusText"))
    assert "a kernel driver owns 0x31" in chips()["owned"]["detail"]
    assert "fault raised" in run("journalctl -u ledd -p warning..warning")
    assert "ready" in run("journalctl -u ledd -p info..info")


def registers_pins_and_duties_are_right(devices):
    run("ledd set backlights 25 --wait")
    sink, centre, cluster, *outputs = devices.everything()
    assert sink == [1, 1, 1, 0x6A, 0x0F, 0xFF, 0, 0, 0, 0] + [63, 0x3, 0x33] * 12 + [63, 0, 0] * 4
    assert centre == [0x66FF, 0x02DA, 0x03FF, 0x0345, 4095, 0x1100, 0, 0]
    assert cluster == [0x82, 0x28, 0x80, 0x67]
    assert outputs == [[5_000_000, 1_250_000, 1]] * 2
    assert devices.pin("MIRROR_EN") == 1
    assert "FPWM=250 Hz" in run("ledd dump zones")


def a_short_pulse_on_the_fault_pin_is_reported(devices):
    devices.pull("MIRROR_FF", "down")
    devices.pull("MIRROR_FF", "up")
    eventually(lambda: "fault_pin" in run("ledd faults --chip mirror"), "the edge is seen")


def a_changed_register_is_put_right(devices):
    before = devices.everything()
    run(f"i2cset -y {devices.bus} 0x30 1 0")
    eventually(lambda: devices.everything() == before, "EN is set again")


def apps_are_kept_to_their_groups(devices):
    app = "setpriv --reuid 4000 --regid 4000"
    assert "no permission" in run(f"{app} --clear-groups ledd status", status=1)
    run(f"{app} --groups ledd ledd set zones 20")
    for command in ("set backlights 25", "selftest"):
        assert "permission denied" in run(f"{app} --groups ledd ledd {command}", status=1)
    run(f"{app} --groups ledd,video ledd set backlights 25")


def opc_ua_reads_the_level(devices):
    run("systemctl start ledd-opcua")
    read = (
        "from asyncua.sync import Client\n"
        "with Client('opc.tcp://127.0.0.1:4840/ledd', timeout=60) as it:\n"
        "    print(it.get_node('ns=%d;s=Lights.zones.Actual' % it.get_namespace_index('urn:ledd')).read_value())"
    )
    assert run(f'/opt/ledd/bin/python -c "{read}" 2>/dev/null') == "20.0"
    assert "/var/lib/ledd-opcua/pki" in run("ledd opcua trust")


def a_restart_leaves_registers_and_duties_as_they_were(devices):
    before, server = devices.everything(), unit("MainPID", "ledd-opcua")
    mount_tracing()
    (TRACING / "events/pwm/pwm_apply/enable").write_text("1")
    run("systemctl restart ledd")
    eventually(lambda: devices.pin("MIRROR_EN"), "the enable pin is on")
    assert (devices.everything(), unit("MainPID", "ledd-opcua")) == (before, server)
    assert "pwm_apply" not in (TRACING / "trace").read_text()
    run("ledd set backlights 30 --wait")
    assert "pwm_apply" in (TRACING / "trace").read_text()


def a_reload_refuses_a_bad_file_and_takes_a_good_one_to_both_services(devices):
    before, good, daemon = devices.everything(), BOARD.read_text(), unit("MainPID")
    BOARD.write_text(good + "\n[lights.typo]\n")
    run("systemctl reload ledd", status=1)
    assert "lights.typo" in run("journalctl -u ledd")
    BOARD.write_text(
        good.replace("[opcua]", '[opcua]\nendpoint = "opc.tcp://127.0.0.1:4841/ledd"') + "\n[scenes.new]\n"
    )
    run("systemctl reload ledd")
    assert "new" in run("ledd scene")
    eventually(lambda: "4841" in unit("StatusText", "ledd-opcua"), "the OPC UA server has its new port")
    BOARD.write_text(good)
    run("systemctl reload ledd")
    assert (devices.everything(), unit("MainPID")) == (before, daemon)


def the_watchdog_restarts_a_frozen_daemon_but_not_one_with_missing_chips(devices):
    before, frozen = devices.everything(), unit("MainPID")
    time.sleep(20)
    assert unit("MainPID") == frozen
    run(f"kill -STOP {frozen}")
    eventually(lambda: unit("MainPID") not in ("0", frozen) and unit("ActiveState") == "active", "it is restarted")
    assert "Watchdog timeout" in run("journalctl -u ledd")
    assert devices.everything() == before


def it_starts_early_in_boot_and_lights_devices_that_come_late(devices):
    assert unit("ActiveState") in ("activating", "active")
    assert not {"sysinit.target", "basic.target", "local-fs.target"} & set(unit("After").split())
    eventually(
        lambda: devices.pwm(0) == [5_000_000, 1_500_000, 1] and devices.pin("MIRROR_EN"), "the stored level shows"
    )
    eventually(lambda: devices.registers(0x30, 0x0C)[-3:] == [63, 0x3, 0x33], "the zones show theirs")
    assert "ordering cycle" not in run("journalctl -b")


def one_command_removes_it(devices):
    run("/share/systemd/uninstall.sh")
    places = "/etc/systemd /etc/udev /etc/sysusers.d /etc/tmpfiles.d /opt /usr/local /run/ledd*"
    assert run(f"find {places} -name '*ledd*' 2>/dev/null", None) == ""
    assert unit("LoadState", "ledd-sleep") == "not-found"
    assert (unit("LoadState"), Path("/var/lib/ledd/state.json").exists()) == ("not-found", True)


FIRST_BOOT = [
    one_command_installs_it,
    the_units_verify_and_score_2_or_better,
    the_bring_up_guide_leads_from_a_scan_to_a_service,
    a_bad_board_file_does_not_loop,
    a_client_starts_the_daemon_through_the_socket,
    registers_pins_and_duties_are_right,
    a_short_pulse_on_the_fault_pin_is_reported,
    a_changed_register_is_put_right,
    apps_are_kept_to_their_groups,
    opc_ua_reads_the_level,
    a_restart_leaves_registers_and_duties_as_they_were,
    a_reload_refuses_a_bad_file_and_takes_a_good_one_to_both_services,
    the_watchdog_restarts_a_frozen_daemon_but_not_one_with_missing_chips,
]
SECOND_BOOT = [it_starts_early_in_boot_and_lights_devices_that_come_late, one_command_removes_it]
