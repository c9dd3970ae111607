"""Files that are slow to make and the same for every project, kept in the user's cache folder."""

import secrets
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path


def cached_file(name: str, make: Callable[[Path], object], fallback: Path) -> Path:
    """The file of this name, which `make` writes if it is missing. The name must change whenever the content would.

    A scheduler's account often has no home to write to; the file is then kept in the folder `fallback`.
    """
    try:
        return _made_in(user_cache_path("onwing"), name, make)
    except OSError:
        return _made_in(fallback, name, make)


def _made_in(folder: Path, name: str, make: Callable[[Path], object]) -> Path:
    kept = folder / name
    if not kept.is_file():
        folder.mkdir(parents=True, exist_ok=True)
        # Another run may be making it too, so it appears whole or not at all.
        partial = folder / f"partial-{secrets.token_hex(4)}"
        try:
            partial.touch()  # fails early, and as an OSError, where the folder cannot be written to
            partial.unlink()
            make(partial)
            partial.replace(kept)
        finally:
            partial.unlink(missing_ok=True)
    return kept
