"""A suspend to RAM through systemd, which the clock's alarm ends."""

import contextlib
import time
from pathlib import Path

from daemon import unit
from shell import eventually, run

HOOK = Path("/usr/lib/systemd/system-sleep/wait-for-checks")
WAITING = Path("/run/about-to-suspend")


def seconds_suspended():
    """Since boot."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()


@contextlib.contextmanager
def about_to_suspend(seconds, on_resume=lambda: None):
    """Runs the block after sleep.target's units and before the kernel suspends. Returns once they have stopped."""
    HOOK.parent.mkdir(exist_ok=True)
    HOOK.write_text(
        f'#!/bin/sh\n[ "$1" = pre ] || exit 0\ntouch {WAITING}\nwhile [ -e {WAITING} ]; do sleep 0.1; done\n'
        f"rtcwake --mode no --seconds {seconds}\n"
    )
    HOOK.chmod(0o755)
    Path("/sys/power/mem_sleep").write_text("deep")
    before = seconds_suspended()
    run("systemctl suspend")
    eventually(WAITING.exists, "systemd is about to suspend")
    try:
        yield
    finally:
        WAITING.unlink()
        eventually(lambda: seconds_suspended() > before + 1, "the guest has been suspended", 60)
        on_resume()
        eventually(
            lambda: unit("ActiveState", "sleep.target") == "inactive" and "sleep" not in run("systemctl list-jobs"),
            "systemd has finished resuming",
        )
