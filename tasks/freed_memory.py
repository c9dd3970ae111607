"""When memory that NumPy has freed goes back to the system. Only glibc's allocator is tuned."""

import ctypes
import platform
from functools import cache

# glibc's names for its options.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_OPTIONS = {_M_MMAP_THRESHOLD: 32 * 2**20, _M_TRIM_THRESHOLD: 128 * 2**20, _M_ARENA_MAX: 2}


def keep_freed_memory() -> None:
    """For the whole process. Memory that goes back is paid for again page by page, which is a fifth of a large night."""
    if glibc := _glibc():
        for option, value in _OPTIONS.items():
            glibc.mallopt(option, value)


def give_back_freed_memory() -> None:
    """For the end of a step, whose gaps in the heap the next may have no use for."""
    if glibc := _glibc():
        glibc.malloc_trim(0)


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
