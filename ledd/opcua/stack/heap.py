"""When Python collects garbage, and when freed memory goes back to the system."""

import ctypes
import gc

import anyio

RELEASE_PERIOD_S = 30.0
LARGE_BLOCK_BYTES = 1 << 20
_M_MMAP_THRESHOLD = -3  # of glibc's mallopt


def return_large_blocks() -> None:
    """Or glibc would raise its threshold after one password hash, and keep the 16 MiB of the next for ever."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, LARGE_BLOCK_BYTES)


def release() -> None:
    gc.collect()  # sessions are reference cycles, which wait long for a full collection
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # glibc keeps the gaps in its heap otherwise
        trim(0)


async def release_periodically() -> None:
    """Releases memory on a timer, since notifications leave gaps in the heap even if no session ends."""
    while True:
        await anyio.sleep(RELEASE_PERIOD_S)
        release()
