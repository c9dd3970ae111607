"""The result tables as Parquet files."""

from collections.abc import Iterable
from pathlib import Path

from schemas.results.result import Result
from tasks.warehouse.database import Connection, literal


def parquet_name(table: type[Result]) -> str:
    return f"{table.__table__.removeprefix('results.')}.parquet"


def export_parquet(db: Connection, folder: Path, run_id: str, tables: Iterable[type[Result]]) -> None:
    """Writes a file per table. Each names its run in its metadata, so that even an empty one can be matched."""
    folder.mkdir(exist_ok=True)
    options = f"FORMAT parquet, COMPRESSION snappy, KV_METADATA {{onwing_run_id: {literal(run_id)}}}"
    copies = [f"COPY {table.__table__} TO {literal(str(folder / parquet_name(table)))} ({options})" for table in tables]
    db.execute(";".join(copies)).fetchall()
