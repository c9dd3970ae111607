"""When memory that NumPy and Polars have freed goes back to the system."""

import ctypes
import os
import platform
import sys
from functools import cache

# glibc's names for its options.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_OPTIONS = {_M_MMAP_THRESHOLD: 32 * 2**20, _M_TRIM_THRESHOLD: 128 * 2**20, _M_ARENA_MAX: 2}
_POLARS_VARIABLE = "_RJEM_MALLOC_CONF"
# Polars keeps freed memory for a second. Only on Linux is there a thread to give it back while Polars is idle.
_POLARS_ALLOCATOR = "dirty_decay_ms:1000,muzzy_decay_ms:0" + (
    ",background_thread:true" if sys.platform == "linux" else ""
)


def tune_allocators() -> None:
    """For the whole process. Polars hears of it only if it has not been imported yet.

    Memory that goes back at once is paid for again page by page. Memory that stays too long raises the night's peak.
    """
    # A parent that has imported Polars, such as `onwing serve`, hands down Polars' own options. The last ones count.
    inherited = os.environ.get(_POLARS_VARIABLE, "")
    if not inherited.endswith(_POLARS_ALLOCATOR):
        os.environ[_POLARS_VARIABLE] = f"{inherited},{_POLARS_ALLOCATOR}".lstrip(",")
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
