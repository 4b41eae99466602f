"""Gives the memory of ended sessions back to the system."""

import ctypes
import gc


def release() -> None:
    gc.collect()  # asyncua's subscriptions are reference cycles, which wait long for a full collection
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # glibc keeps the gaps in its heap otherwise
        trim(0)
