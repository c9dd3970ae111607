"""Settings that make a night quicker, but hold for a whole process. So only the command line applies them."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tasks.runtime.freed_memory import tune_allocators

# Python's own 700 has it search for garbage all through scikit-learn's import and the building of result rows.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@contextmanager
def tuned_imports() -> Iterator[None]:
    """For the block that first imports the night."""
    if "tasks.night" in sys.modules:  # a program that calls the command line keeps its own settings
        yield
        return
    # The matrices are small, and idle BLAS threads spin on cores that the analyses could use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tune_allocators()
    # Pandera imports this test library wherever it is installed, for a feature that a night never uses.
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]
    # Modules live as long as the process, so searching them for garbage only costs time: half a second a run.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
