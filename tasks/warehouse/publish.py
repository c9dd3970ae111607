"""Swaps tonight's outputs in. Consumers see the old warehouse until one rename shows them the new."""

import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from schemas.table import Table
from tasks.runtime.context import Night, log
from tasks.runtime.permissions import keep_permissions
from tasks.runtime.project import Project
from tasks.warehouse.database import literal, open_staged, write_ahead_log_of
from tasks.warehouse.layout import create_empty

_SET_ASIDE = "old-"


def keep_only_results(night: Night, tables: Sequence[type[Table]]) -> None:
    """Empties the staged warehouse of all but tonight's results: a past date needs no second copy of the records."""
    database = night.database
    slim = database.with_name("slim.duckdb")
    results = [table.__table__ for table in tables if table.__table__.startswith("results.")]
    create_empty(slim, tables)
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


def swap_file(new: Path, published: Path, *models: Sequence[Path]) -> None:
    """Whoever was let in or kept out still is. With nothing to replace, `new` takes after the first of the `models`."""
    with new.open("rb+") as stream:
        os.fsync(stream.fileno())
    keep_permissions(new, [published], *models)
    write_ahead_log_of(published).unlink(missing_ok=True)  # a stale one would make a new warehouse unopenable
    new.replace(published)


def swap_in(night: Night, destination: Project, folders: Mapping[str, Sequence[str]]) -> None:
    """Publishes the staged outputs. `folders` gives the patterns of our own files in each; other files there stay.

    The warehouse goes first: the other outputs are copies that the next night would rebuild.
    """
    staged, project = Project(night.staging), night.project
    destination.root.mkdir(parents=True, exist_ok=True)
    for name, ours in folders.items():
        _complete_folder(night.staging / name, ours, destination, project)
    swap_file(staged.warehouse, destination.warehouse, [project.warehouse])
    for name in folders:
        # Only the project's own folders are put back after a kill.
        aside = (project.scratch if destination == project else night.staging) / f"{_SET_ASIDE}{name}"
        shutil.rmtree(aside, ignore_errors=True)
        if (destination.root / name).exists():
            (destination.root / name).rename(aside)
        (night.staging / name).rename(destination.root / name)
        shutil.rmtree(aside, ignore_errors=True)
    swap_file(staged.report, destination.report, [project.report], [destination.warehouse])
    if staged.workbook.exists():
        try:
            swap_file(staged.workbook, destination.workbook, [project.workbook], [destination.warehouse])
        except PermissionError:
            log.warning("%s is open in another program, and was not replaced", destination.workbook)


def _complete_folder(staged: Path, ours: Sequence[str], destination: Project, project: Project) -> None:
    """Adds the files that are not `ours`, and gives everything the permissions of what it will replace.

    A new file takes after its neighbours, and one of another date after the current results.
    """
    homes = [destination.root / staged.name, project.root / staged.name]
    if homes[0].is_dir():
        shutil.copytree(homes[0], staged, symlinks=True, dirs_exist_ok=True, ignore=shutil.ignore_patterns(*ours))
    neighbours = [[path for pattern in ours for path in home.glob(pattern)] for home in homes]
    for path in (path for path in staged.rglob("*") if not path.is_symlink()):
        earlier = [[home / path.relative_to(staged)] for home in homes]
        keep_permissions(path, *earlier, *neighbours, [project.warehouse])
    keep_permissions(staged, *([home] for home in homes))
