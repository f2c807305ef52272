"""Giving freed memory back to the system."""

import ctypes
import gc
import platform

_M_ARENA_MAX = -8  # from malloc.h


def release_memory() -> None:
    """Call between large stages, so that one stage's freed memory adds nothing to the next's.

    glibc keeps what a thread has freed for that thread alone: 200 MB after Brazil's records.
    """
    gc.collect(1)  # recent cycles, such as a figure's; a full search would take far longer
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def share_one_heap() -> None:
    """Have all threads reuse each other's freed memory. It holds for the rest of the process."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
