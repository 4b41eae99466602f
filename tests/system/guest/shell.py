"""Running commands, and waiting."""

import subprocess
import time


def run(command, status=0):
    result = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert status in (None, result.returncode), f"{command}: {result.returncode}\n{result.stdout}{result.stderr}"
    return (result.stdout + result.stderr).strip()


def eventually(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"never: {what}"
        time.sleep(0.3)
