"""Keeps what was computed for each part from night to night, for as long as all that it came from is the same.

A part's fingerprint covers its rows, the settings and the code, and the work sees nothing else. So a night that takes
kept rows equals one that computes them.
"""

import hashlib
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

from analytics.arrays import Segments
from schemas.settings import Settings
from tasks.facts.inputs import Inputs
from tasks.modelling.life_data import in_batches, is_heavy
from tasks.runtime.context import log
from tasks.runtime.permissions import replacing
from tasks.runtime.project import Project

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


Work = Callable[[Sample[Option], Settings], Frames]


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
    known, jobs = done, []
    for sample, own in zip(samples, parts, strict=True):
        changed = own.join(known, on="fingerprint", how="anti")
        known = pl.concat([known, changed.select("fingerprint")])
        rows = sample.rows
        if changed.height < own.height:
            rows = rows.filter(pl.col("part_number").is_in(changed["part_number"].implode()))
        jobs += [_Job(work, Sample(batch, sample.option), inputs.settings, changed) for batch in in_batches(rows)]
    found = inputs.in_parallel(label, _do, jobs, is_heavy=is_heavy(sum(job.sample.rows.height for job in jobs)))

    wanted = pl.concat(parts).select("fingerprint").unique()
    if reused := wanted.height - (known.height - done.height):
        log.info("%s: %d of %d kept from an earlier night", label, reused, wanted.height)
    is_wanted = pl.col("fingerprint").is_in(wanted["fingerprint"].implode())
    kept = {name: rows.filter(is_wanted) for name, rows in kept.items()}
    frames = _together([kept, *found])
    if is_worth_keeping and jobs:
        _write(path, {**frames, _DONE: wanted})
    return [{name: _rows_of(own, rows) for name, rows in frames.items()} for own in parts]


@dataclass(frozen=True)
class _Job(Generic[Option]):
    """`parts` has the `fingerprint` of each `part_number`."""

    work: Work[Option]
    sample: Sample[Option]
    settings: Settings
    parts: pl.DataFrame


def _do(job: _Job[Option]) -> Frames:
    """The work's rows in order of their parts, with their `fingerprint`."""
    return {
        name: rows.join(job.parts, on="part_number", maintain_order="left").sort("part_number", maintain_order=True)
        for name, rows in job.work(job.sample, job.settings).items()
        if rows.height
    }


def _fingerprints(sample: Sample[Option], basis: str) -> pl.DataFrame:
    """`part_number` and `fingerprint`."""
    rows = sample.rows
    seed = int.from_bytes(hashlib.sha256(f"{basis} {sample.option!r} {rows.schema}".encode()).digest()[:8])
    # With its place in the hash, a row counts each time that it stands, and so does the order.
    # It is hashed once more, so that the same change in two rows cannot cancel.
    placed = rows.with_columns(pl.int_range(pl.len()).over("part_number").alias("place in its part"))
    hashes = rows.select("part_number", fingerprint=placed.hash_rows(seed).hash(seed))
    return hashes.group_by("part_number").agg(pl.col("fingerprint").bitwise_xor())


def _together(pieces: Sequence[Frames]) -> Frames:
    names = dict.fromkeys(name for frames in pieces for name in frames)
    return {name: pl.concat([own[name] for own in pieces if name in own], how="diagonal_relaxed") for name in names}


def _rows_of(parts: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Each fingerprint's rows stand together. Where all were computed tonight, they are in order and need no copy."""
    runs = rows["fingerprint"].rle().struct.unnest().with_columns(start=pl.col("len").cum_sum() - pl.col("len"))
    own = parts.sort("part_number").join(runs, left_on="fingerprint", right_on="value", maintain_order="left")
    starts, sizes = (own[name].to_numpy().astype(np.int64) for name in ("start", "len"))
    rows = rows.drop("fingerprint")
    if (starts[1:] == starts[:-1] + sizes[:-1]).all():
        return rows.slice(int(starts[:1].sum()), int(sizes.sum()))
    return rows[Segments(sizes).rows_from(starts)]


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
    try:
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as unfinished, zipfile.ZipFile(unfinished, "w") as archive:
            for name, rows in frames.items():
                with archive.open(name, "w", force_zip64=True) as member:
                    rows.write_ipc(member, compression="lz4")
    except OSError as error:
        log.warning("%s was not written (%s)", path, error.strerror)
