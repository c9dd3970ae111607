"""The result tables as Parquet files."""

from collections.abc import Iterable
from pathlib import Path

from schemas.results.result import Result
from tasks.warehouse.database import Connection, fetch


def parquet_name(table: type[Result]) -> str:
    return f"{table.__table__.removeprefix('results.')}.parquet"


def export_parquet(db: Connection, folder: Path, run_id: str, tables: Iterable[type[Result]]) -> None:
    """Writes a file per table. Each names its run in its metadata, so that even an empty one can be matched."""
    folder.mkdir(exist_ok=True)
    for table in tables:
        rows = fetch(db, f"SELECT * FROM {table.__table__}")
        with (folder / parquet_name(table)).open("wb") as stream:
            rows.write_parquet(stream, compression="snappy", metadata={"onwing_run_id": run_id})
