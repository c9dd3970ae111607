"""Settings that make a night quicker, but hold for a whole process. So only the command line applies them."""

import ctypes
import gc
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# glibc's names for its options.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


@contextmanager
def tuned_imports() -> Iterator[None]:
    """For the block that first imports the night."""
    if "tasks.night" in sys.modules:  # a program that calls the command line keeps its own settings
        yield
        return
    # The matrices are small, and idle BLAS threads spin on cores that the analyses could use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _keep_freed_memory_for_a_while()
    # Pandera imports this test library wherever it is installed, for a feature that a night never uses.
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]
    # Modules live as long as the process, so searching them for garbage only costs time: half a second a run.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _keep_freed_memory_for_a_while() -> None:
    """Memory that goes back to the system is paid for again page by page, which was a fifth of a large night."""
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:1000,muzzy_decay_ms:0")  # Polars' allocator
    if platform.libc_ver()[0] == "glibc":
        options = {_M_MMAP_THRESHOLD: 32 * 2**20, _M_TRIM_THRESHOLD: 128 * 2**20, _M_ARENA_MAX: 2}
        for option, value in options.items():
            ctypes.CDLL(None).mallopt(option, value)
