"""Evaluates the Open-PSA trees that users supply, with basic events that may point to fitted parts."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import polars as pl

from analytics.life.distributions import WEIBULL
from analytics.life.goodness import POOR_FIT
from analytics.life.renewals import removal_chance
from analytics.trees.diagrams import MAX_STEPS, TooLargeError
from analytics.trees.evaluate import TreeResult, evaluate
from schemas.results.fault_trees import FaultTreeCutSets, FaultTreeImportance, FaultTrees
from tasks.analysis import life_rows
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.life_data import evidence, lives_of
from tasks.derive.inputs import Inputs
from tasks.derive.stay_history import load_stays, pooled_numbers
from tasks.errors import RefusedError
from tasks.ingest.formats import open_psa
from tasks.ingest.formats.unpack import is_ignored
from tasks.ingest.reader import read_bytes
from tasks.warehouse.database import Connection, fetch

FOLDER = "fault-trees"


def evaluate_file(path: Path, inputs: Inputs | None) -> list[TreeResult]:
    """`inputs` is the warehouse in which parts are looked up. Raises RefusedError."""
    tree = open_psa.read_tree(read_bytes(path))
    chances, cautions = {}, []
    for name, event in tree.events.items():
        if isinstance(event, float):
            chances[name] = (event, event, event)
        else:
            chances[name], caution = _from_fit(name, event, inputs)
            cautions += caution
    try:
        remarks = tuple(dict.fromkeys(cautions))
        return [replace(evaluate(tree.gates, top, chances), remarks=remarks) for top in tree.tops]
    except TooLargeError:
        raise RefusedError(
            f"it is too tangled to solve exactly within the limit of {MAX_STEPS:,} steps; split it"
        ) from None


def _from_fit(
    name: str, event: open_psa.PartEvent, inputs: Inputs | None
) -> tuple[tuple[float, float, float], list[str]]:
    where = f"line {event.line}: {name} points to part {event.part_number}"
    if inputs is None:
        raise RefusedError(f"{where}; name the project that has its records with --project")
    pool = pooled_numbers(inputs).get(event.part_number, event.part_number)
    stays = load_stays(inputs).now.filter(part_number=pool)
    lives = lives_of(stays, pl.Series([pool]), event.clock)
    (estimate,) = life_rows.likelihood_estimates(lives, [WEIBULL])
    if estimate.status[0] != "ok":
        raise RefusedError(
            f"{where}, which has no fit on {event.clock} ({estimate.status[0]}); give it a <float> instead"
        )
    found = estimate.bounded("p", lambda law: removal_chance(law, np.array(event.age), np.array(event.mission)))
    cautions = []
    if stays.select(evidence(event.clock)).item() != "censored":
        cautions.append(f"The fit of {event.part_number} rests on removed units only.")
    if estimate.extras["fit_p_value"][0] < POOR_FIT:
        cautions.append(f"One Weibull describes {event.part_number} poorly.")
    if event.age + event.mission > lives.oldest[0]:
        cautions.append(f"The mission takes {event.part_number} beyond the ages observed.")
    return (float(found["p"][0]), float(found["p_lower"][0]), float(found["p_upper"][0])), cautions


def _tree_files(root: Path) -> Iterator[Path]:
    for path in sorted([*root.glob("*"), *(root / FOLDER).rglob("*")]):
        if path.suffix.lower() == ".xml" and not is_ignored(path.relative_to(root).as_posix()):
            yield path


def compute(inputs: Inputs) -> Results:
    trees: list[dict[str, object]] = []
    cut_sets, importance = [], []
    for path in _tree_files(inputs.folder):
        file = path.relative_to(inputs.folder).as_posix()
        try:
            found = evaluate_file(path, inputs)
        except RefusedError as refusal:
            trees.append({"file": file, "status": "refused", "message": str(refusal)})
            continue
        for top in found:
            label = {"file": file, "top_event": top.top_event}
            figures = {name: value for name, value in vars(top).items() if not isinstance(value, list | tuple)}
            figures["minimal_cut_sets"] = float(min(top.minimal_cut_sets, 1e308))
            trees.append(label | figures | {"status": "ok", "message": " ".join(top.remarks) or None})
            cut_sets += [
                label
                | {
                    "rank": rank,
                    "events": ", ".join(cut.events),
                    "size": len(cut.events),
                    "probability": cut.probability,
                }
                for rank, cut in enumerate(top.cut_sets, 1)
            ]
            importance += [label | asdict(event) for event in top.importance]
    return {
        FaultTrees: pl.DataFrame(trees, infer_schema_length=None),
        FaultTreeCutSets: pl.DataFrame(cut_sets),
        FaultTreeImportance: pl.DataFrame(importance),
    }


def refused_files(db: Connection) -> list[tuple[str, str]]:
    return fetch(db, "SELECT file, message FROM results.fault_trees WHERE status = 'refused'").rows()


ANALYSIS = Analysis("fault_trees", compute, (FaultTrees, FaultTreeCutSets, FaultTreeImportance))
