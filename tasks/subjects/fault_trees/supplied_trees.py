"""Finds the Open-PSA trees in a project, and evaluates them for the night."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from analytics.trees.evaluate import TreeResult
from schemas.results.fault_trees import FaultTreeCutSets, FaultTreeImportance, FaultTrees
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import STAYS
from tasks.analysis.result_rows import ResultRows
from tasks.facts.inputs import Inputs
from tasks.ingest.formats.unpack import is_ignored
from tasks.ingest.reader import read_bytes
from tasks.runtime.errors import RefusedError
from tasks.subjects.fault_trees.open_psa.model import Model, read_model
from tasks.subjects.fault_trees.open_psa.scopes import IncompleteModelError
from tasks.subjects.fault_trees.part_chances import PartChances
from tasks.subjects.fault_trees.top_events import evaluate_top
from tasks.warehouse.database import Connection, fetch

FOLDER = "fault-trees"


def _files_by_folder(root: Path) -> list[list[str]]:
    """As paths inside the project."""
    folders = defaultdict(list)
    for path in sorted([*root.glob("*"), *(root / FOLDER).rglob("*")]):
        file = path.relative_to(root).as_posix()
        if path.suffix.lower() == ".xml" and not is_ignored(file):
            folders[path.parent].append(file)
    return list(folders.values())


def _read(files: list[str], inputs: Inputs) -> Model | RefusedError:
    try:
        contents = {file: read_bytes(inputs.folder / file) for file in files}
        return read_model(contents, inputs.settings.fault_trees.mission_hours)
    except RefusedError as refusal:
        return refusal


def _models(files: list[str], inputs: Inputs) -> dict[str, Model | RefusedError]:
    """Each file of a folder is a model. Where one is not whole by itself, they may be one model together."""
    alone = {file: _read([file], inputs) for file in files}
    if len(files) == 1 or not any(isinstance(reading, IncompleteModelError) for reading in alone.values()):
        return alone
    together = _read(files, inputs)
    if isinstance(together, Model):
        return {files[0]: together}
    return {
        file: RefusedError(f"{reading}. Nor do its folder's files make one model: {together}")
        if isinstance(reading, IncompleteModelError) and str(reading) not in str(together)
        else reading
        for file, reading in alone.items()
    }


def _outcomes(inputs: Inputs) -> Iterator[tuple[str, TreeResult | RefusedError]]:
    """Each top event's result, or a refusal, with its file."""
    parts = PartChances(inputs)
    for files in _files_by_folder(inputs.folder):
        for file, model in _models(files, inputs).items():
            if isinstance(model, RefusedError):
                yield file, model
                continue
            for top in model.tops:
                try:
                    yield top.file or file, evaluate_top(model, top.name, parts)
                except RefusedError as refusal:
                    yield top.file or file, refusal


def compute(inputs: Inputs) -> Results:
    rows, refusals = ResultRows(*ANALYSIS.tables), set()
    for file, tree in _outcomes(inputs):
        if isinstance(tree, RefusedError):
            if (file, str(tree)) not in refusals:
                refusals.add((file, str(tree)))
                rows.add(FaultTrees, [{"file": file, "status": "refused", "message": str(tree)}])
            continue
        label: dict[str, object] = {"file": file, "top_event": tree.top_event}
        figures = {name: value for name, value in vars(tree).items() if not isinstance(value, list | tuple)}
        if tree.minimal_cut_sets is not None:
            figures["minimal_cut_sets"] = float(min(tree.minimal_cut_sets, 1e308))
        rows.add(FaultTrees, [label | figures | {"status": "ok", "message": " ".join(tree.remarks) or None}])
        for rank, cut in enumerate(tree.cut_sets, 1):
            row = {"rank": rank, "events": ", ".join(cut.events), "size": len(cut.events)}
            rows.add(FaultTreeCutSets, [label | row | {"probability": cut.probability}])
        rows.add(FaultTreeImportance, (label | asdict(event) for event in tree.importance))
    return rows.frames()


def refused_files(db: Connection) -> list[tuple[str, str]]:
    return fetch(db, "SELECT file, message FROM results.fault_trees WHERE status = 'refused'").rows()


ANALYSIS = Analysis("fault_trees", compute, (FaultTrees, FaultTreeCutSets, FaultTreeImportance), reads=STAYS)
