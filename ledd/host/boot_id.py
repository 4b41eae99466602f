"""What tells one boot from another."""

PATH = "/proc/sys/kernel/random/boot_id"


def read() -> str:
    try:
        with open(PATH) as file:
            return file.read().strip()
    except OSError:
        return ""
