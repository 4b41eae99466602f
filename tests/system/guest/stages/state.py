"""A state partition that fails to mount at boot, or is read-only. Each boot prepares the next."""

import json
import tempfile
from pathlib import Path

from daemon import BOARD, board, call, set_level, unit
from shell import eventually, run

PARTITION = "/dev/vdc"
STATE_DIR = Path("/var/lib/ledd")
STORED = {
    "state.json": {
        "lights": {"mirror": {"on": True, "brightness": 60, "color": None, "auto": False}},
        "faults": {},
        "hours": {},
    },
    "calibration.json": {"gains": {"mirror:1": 0.5}},
}


def mount_at_boot(folder, options):
    Path("/etc/fstab").write_text(f"{PARTITION} {folder} ext4 {options} 0 0\n")


def format_partition(files):
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_text(json.dumps({"format_version": 1} | content))
        run(f"chown -R ledd: {folder}")
        run(f"mke2fs -q -F -t ext4 -E root_owner=$(id -u ledd):$(id -g ledd) -d {folder} {PARTITION}")


def shows(devices, percent):
    return devices.pwm(1) == [5_000_000, percent * 50_000, 1]


def assert_it_started_and_lights_at_initial(devices):
    eventually(lambda: unit("ActiveState") == "active", "the service starts", 60)
    eventually(lambda: shows(devices, 10), "the initial level shows", 20)


def a_blank_partition_is_set_to_hold_the_state(devices):
    run("systemctl stop ledd")
    BOARD.write_text(board("state"))
    mount_at_boot(STATE_DIR, "nofail")


def it_lights_though_the_state_partition_failed_to_mount(devices):
    eventually(lambda: unit("ActiveState", "var-lib-ledd.mount") == "failed", "the mount fails")
    assert_it_started_and_lights_at_initial(devices)


def it_takes_up_a_state_partition_that_is_mounted_late(devices):
    daemon = unit("MainPID")
    format_partition(STORED)
    run("systemctl start var-lib-ledd.mount")
    assert (STATE_DIR / "calibration.json").exists()
    assert daemon != "0", "no daemon is running"
    eventually(lambda: shows(devices, 30), "the stored level shows, with its gain", 10)
    assert [gain["gain"] for gain in call("Hardware.GetCalibration")["gains"]] == [0.5]
    set_level("mirror", 80)
    eventually(
        lambda: json.loads((STATE_DIR / "state.json").read_text())["lights"]["mirror"]["brightness"] == 80,
        "the new level is saved on the partition",
        10,
    )
    assert (unit("MainPID"), call("Hardware.GetStatus")["notices"]) == (daemon, [])


def an_empty_partition_is_set_to_be_a_read_only_var_lib(devices):
    run("systemctl stop ledd && systemctl stop var-lib-ledd.mount")
    # A daemon that starts before the mount would otherwise find a state under it.
    run(f"rm -rf {STATE_DIR}")
    format_partition({})
    mount_at_boot("/var/lib", "ro")


def it_lights_though_the_state_folder_cannot_be_made(devices):
    assert run("findmnt -n -o OPTIONS /var/lib").startswith("ro,")
    assert not STATE_DIR.exists()
    assert_it_started_and_lights_at_initial(devices)
    # At boot the daemon may have started before the mount.
    run("systemctl restart ledd")
    set_level("mirror", 70)
    assert shows(devices, 70)


FIRST_BOOT = [a_blank_partition_is_set_to_hold_the_state]
FAILED_MOUNT_BOOT = [
    it_lights_though_the_state_partition_failed_to_mount,
    it_takes_up_a_state_partition_that_is_mounted_late,
    an_empty_partition_is_set_to_be_a_read_only_var_lib,
]
READ_ONLY_BOOT = [it_lights_though_the_state_folder_cannot_be_made]
