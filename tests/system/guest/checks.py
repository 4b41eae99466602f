"""checks.py STAGE BOOT: runs in the guest, as root, the checks for one boot of a stage."""

import os
import sys
import traceback
from pathlib import Path

from devices import Devices
from shell import run
from stages import enable, expander, install, rcar, sensor, service, state, suspend

BOOTS = {
    "install": [install.CHECKS],
    "service": [service.FIRST_BOOT, service.SECOND_BOOT],
    "platform": [rcar.CHECKS + sensor.CHECKS + expander.CHECKS],
    "enable": [enable.CHECKS],
    "suspend": [suspend.CHECKS],
    "state": [state.FIRST_BOOT, state.FAILED_MOUNT_BOOT, state.READ_ONLY_BOOT],
}


def passes(check, devices):
    try:
        check(devices)
    except Exception as error:
        print(f"FAIL  {check.__name__}: {error!r}")
        for frame in traceback.extract_tb(error.__traceback__)[1:]:
            if "/stages/" in frame.filename:
                print(f"      {Path(frame.filename).name}, line {frame.lineno}: {frame.line}")
        print(run("journalctl -b -n 12 -o short-monotonic --no-hostname -u ledd -u ledd-opcua -u ledd-sleep"))
        return False
    print("ok   ", check.__name__.replace("_", " "))
    return True


if __name__ == "__main__":
    os.environ["PATH"] = "/usr/local/bin:/usr/sbin:/usr/bin"
    checks, *later_boots = BOOTS[sys.argv[1]][int(sys.argv[2]) :]
    made = Devices()
    results = [passes(check, made) for check in checks]
    if later_boots:
        print("guest: boot again")
    sys.exit(not all(results))
