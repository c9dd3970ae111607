"""Why a published warehouse cannot be used."""

from pathlib import Path
from typing import Self

from tasks.runtime.errors import OnwingError


class DamagedWarehouseError(OnwingError):
    """The published file cannot be read, or is not an onwing warehouse. Rebuilding it may lose records, so be sure."""

    @classmethod
    def at(cls, path: Path, cause: object) -> Self:
        first_line = str(cause).partition("\n")[0]
        return cls(
            f"{path} is damaged or is not an onwing warehouse ({first_line}). It was left as it is. "
            "Restore it from a backup, or move it away to rebuild from the inbox."
        )


class LockedWarehouseError(OnwingError):
    """DuckDB admits no reader beside a writer."""

    @classmethod
    def at(cls, path: Path) -> Self:
        return cls(f"Another program has {path} open for writing; reopen it there read-only.")
