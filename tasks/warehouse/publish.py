"""Swaps tonight's outputs in. Consumers see the old warehouse until one rename shows them the new."""

import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from schemas.table import Table
from tasks.context import Night, log
from tasks.project import Project
from tasks.warehouse.database import literal, open_staged, write_ahead_log_of
from tasks.warehouse.layout import create_empty

_SET_ASIDE = "old-"


def keep_only_results(night: Night, tables: Sequence[type[Table]]) -> None:
    """Empties the staged warehouse of all but tonight's results: a past date needs no second copy of the records."""
    database = night.database
    slim = database.with_name("slim.duckdb")
    results = [table.__table__ for table in tables if table.__table__.startswith("results.")]
    create_empty(slim, tables, night.project.scratch)
    with open_staged(slim, night.settings.run) as db:
        db.execute(f"ATTACH {literal(str(database))} AS whole (READ_ONLY)")
        for name in (*results, "audit.runs", "audit.steps"):
            db.execute(f"INSERT INTO {name} BY NAME FROM whole.{name} WHERE run_id = ?", [night.run_id])
        db.execute("CHECKPOINT")
    slim.replace(database)


def restore_interrupted_swap(project: Project) -> None:
    """Puts back a folder that a killed run had set aside and not yet replaced."""
    for aside in project.scratch.glob(f"{_SET_ASIDE}*"):
        home = project.root / aside.name.removeprefix(_SET_ASIDE)
        if not home.exists():
            aside.rename(home)


def swap_file(new: Path, published: Path) -> None:
    with new.open("rb+") as stream:
        os.fsync(stream.fileno())
    if published.suffix == ".duckdb" and published.exists():  # whoever was let in or kept out still is
        shutil.copymode(published, new)
    write_ahead_log_of(published).unlink(missing_ok=True)  # a stale one would make a new warehouse unopenable
    new.replace(published)


def swap_in(night: Night, destination: Project, folders: Mapping[str, Sequence[str]]) -> None:
    """Publishes the staged outputs. `folders` gives the patterns of our own files in each; other files there stay.

    The warehouse goes first: the other outputs are copies that the next night would rebuild.
    """
    staged = Project(night.staging)
    destination.root.mkdir(parents=True, exist_ok=True)
    for name, ours in folders.items():
        if (destination.root / name).is_dir():
            ignore = shutil.ignore_patterns(*ours)
            shutil.copytree(
                destination.root / name, night.staging / name, symlinks=True, dirs_exist_ok=True, ignore=ignore
            )
    swap_file(staged.warehouse, destination.warehouse)
    for name in folders:
        aside = night.project.scratch / f"{_SET_ASIDE}{name}"
        shutil.rmtree(aside, ignore_errors=True)
        if (destination.root / name).exists():
            (destination.root / name).rename(aside)
        (night.staging / name).rename(destination.root / name)
        shutil.rmtree(aside, ignore_errors=True)
    swap_file(staged.report, destination.report)
    if staged.workbook.exists():
        try:
            swap_file(staged.workbook, destination.workbook)
        except PermissionError:
            log.warning("%s is open in another program, and was not replaced", destination.workbook)
