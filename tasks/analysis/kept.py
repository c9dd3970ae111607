"""Keeps what was computed for each part from night to night, for as long as all that it came from is the same.

A part's fingerprint covers its rows, the settings and the code, and the work sees nothing else. So a night that takes
kept rows equals one that computes them.
"""

import hashlib
import io
import platform
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
import polars as pl
import scipy

from schemas.settings import Settings
from tasks.analysis.life_data import in_batches, is_heavy
from tasks.context import log
from tasks.derive.inputs import Inputs
from tasks.project import Project

Option = TypeVar("Option")
# Frames by a name of the work's choosing. Each has `part_number`.
Frames = Mapping[str, pl.DataFrame]

# Fewer rows than this are quicker to fit than to fingerprint and keep.
_FEWEST_ROWS = 5_000
_DONE = "fingerprints"


@dataclass(frozen=True)
class Sample(Generic[Option]):
    """Rows with `part_number`, and an `option` whose repr says all that it is."""

    rows: pl.DataFrame
    option: Option


Work = Callable[[tuple[Sample[Option], Settings]], Frames]


def by_part(inputs: Inputs, label: str, work: Work[Option], samples: Sequence[Sample[Option]]) -> list[Frames]:
    """What `work` gives for each sample, sorted by part. It is given the parts that have changed, in batches.

    A part's result must not depend on the parts beside it. `label` names the work, and the file that is kept of it.
    """
    path = Project(inputs.folder).kept / f"{label.lower().replace(' ', '-')}.zip"
    is_worth_keeping = sum(sample.rows.height for sample in samples) >= _FEWEST_ROWS
    basis = f"{_code_fingerprint()} {inputs.settings.model_dump_json()}" if is_worth_keeping else ""
    parts = [_fingerprints(sample, basis) for sample in samples]
    kept = _read(path) if is_worth_keeping and not inputs.is_full else {}

    done = kept.pop(_DONE, parts[0].select("fingerprint").clear())
    known, jobs, parts_of_jobs = done, [], []
    for sample, own in zip(samples, parts, strict=True):
        changed = own.join(known, on="fingerprint", how="anti")
        known = pl.concat([known, changed.select("fingerprint")])
        for batch in in_batches(sample.rows.join(changed, on="part_number", how="semi", maintain_order="left")):
            jobs.append((Sample(batch, sample.option), inputs.settings))
            parts_of_jobs.append(changed)
    found = inputs.in_parallel(label, work, jobs, is_heavy=is_heavy(sum(job.rows.height for job, _ in jobs)))

    wanted = pl.concat(parts).select("fingerprint").unique()
    frames = _together(kept, found, parts_of_jobs, wanted)
    if reused := wanted.height - (known.height - done.height):
        log.info("%s: %d of %d kept from an earlier night", label, reused, wanted.height)
    if is_worth_keeping and jobs:
        _write(path, {**frames, _DONE: wanted})
    return [{name: _rows_of(own, rows) for name, rows in frames.items()} for own in parts]


def _fingerprints(sample: Sample[Option], basis: str) -> pl.DataFrame:
    """`part_number` and `fingerprint`."""
    rows = sample.rows
    seed = int.from_bytes(hashlib.sha256(f"{basis} {sample.option!r} {rows.schema}".encode()).digest()[:8])
    # With its place in the hash, a row counts each time that it stands, and so does the order.
    placed = rows.with_columns(pl.int_range(pl.len()).over("part_number").alias("place in its part"))
    hashes = rows.select("part_number", fingerprint=placed.hash_rows(seed))
    return hashes.group_by("part_number").agg(pl.col("fingerprint").bitwise_xor())


def _together(
    kept: Frames, found: Sequence[Frames], parts_of_jobs: Sequence[pl.DataFrame], wanted: pl.DataFrame
) -> Frames:
    """The kept rows that are still wanted and the new ones, all with their `fingerprint`."""
    pieces = {
        name: [rows.join(wanted, on="fingerprint", how="semi", maintain_order="left")] for name, rows in kept.items()
    }
    for frames, parts in zip(found, parts_of_jobs, strict=True):
        for name, rows in frames.items():
            if rows.height:
                pieces.setdefault(name, []).append(rows.join(parts, on="part_number", maintain_order="left"))
    return {name: pl.concat(own, how="diagonal_relaxed") for name, own in pieces.items()}


def _rows_of(parts: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    places = parts.sort("part_number").select("fingerprint").with_row_index("place")
    order = rows.select("fingerprint").with_row_index("row").join(places, on="fingerprint").sort("place", "row")
    return rows.drop("fingerprint")[order["row"]]


@cache
def _code_fingerprint() -> str:
    """Of our own source, and of what it computes with. It changes with any upgrade."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__} {pl.__version__} {platform.machine()}".encode())
    root = Path(__file__).parents[2]
    for package in ("analytics", "schemas", "tasks"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _read(path: Path) -> dict[str, pl.DataFrame]:
    """Nothing, if the file is missing or damaged. The archive's checksums show damage, and Arrow holds no code."""
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        frames = {name: pl.read_ipc(archive.read(name)) for name in archive.namelist()}
        return frames if _DONE in frames else {}
    return {}


def _write(path: Path, frames: Frames) -> None:
    """A file that cannot be written only costs the next night some time."""
    unfinished = path.with_suffix(".partial")
    try:
        path.parent.mkdir(exist_ok=True)
        with zipfile.ZipFile(unfinished, "w") as archive:
            for name, rows in frames.items():
                rows.write_ipc(stream := io.BytesIO(), compression="lz4")
                archive.writestr(name, stream.getbuffer())
        unfinished.replace(path)
    except OSError as error:
        log.warning("%s was not written (%s)", path, error.strerror)
        with suppress(OSError):
            unfinished.unlink()
