"""A step for each kind of alert, which stores what its subject finds, with an identity and the records behind it."""

import hashlib
from functools import partial

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import (
    AlertCandidates,
    AlertEvidence,
    AlertSearches,
    Candidate,
    IdentifiedCandidate,
)
from schemas.results.alerts import Alerts
from schemas.results.result import Result
from schemas.table import Table, checked, columns_of
from tasks.analysis.consequences import marked
from tasks.analysis.declarations import AlertKind, Analysis, Results
from tasks.analysis.fact_tables import BOOKS
from tasks.facts.inputs import Inputs
from tasks.subjects.alerts.states import earlier_alerts, open_tonight

TABLES = (AlertSearches, AlertCandidates, AlertEvidence)


def finder_of(kind: AlertKind) -> Analysis:
    """It runs as soon as the results that it reads are there. Stale ones go on raising their alerts."""
    reads: tuple[type[Table], ...] = (*kind.reads, Alerts, *BOOKS)
    return Analysis(f"{kind.name}_alerts", partial(_find, kind), TABLES, reads=reads, takes_stale=True)


def _find(kind: AlertKind, inputs: Inputs) -> Results:
    candidates = _identified(checked(kind.find(inputs), Candidate), kind)
    # An alert rests on whatever the results behind it do.
    bases = {basis for table in kind.reads if issubclass(table, Result) for basis in table.__rests_on__ or ()}
    status = pl.when("is_unreconciled").then(pl.lit("unreconciled")).otherwise(pl.lit("ok"))
    stored = marked(candidates.with_columns(status=status), bases, inputs)
    results = {AlertSearches: pl.DataFrame({"kind": [kind.name]}), AlertCandidates: stored}
    if kind.records and candidates.height:
        still_open = open_tonight(candidates, earlier_alerts(inputs), inputs.as_of).with_columns(since="evidence_from")
        if still_open.height:
            alerts = checked(still_open.select(list(columns_of(IdentifiedCandidate))), IdentifiedCandidate)
            return {**results, AlertEvidence: kind.records(inputs, alerts)}
    return results


def _identified(candidates: DataFrame[Candidate], kind: AlertKind) -> DataFrame[IdentifiedCandidate]:
    continued = set(candidates["continues"].drop_nulls())
    ids = [
        _alert_id((kind.name, *key), continued) for key in candidates.select("subject", "ata", "variant").iter_rows()
    ]
    identified = candidates.with_columns(
        pl.col("raises").fill_null(True),
        alert_id=pl.coalesce("continues", pl.Series(ids, dtype=pl.String)),
        kind=pl.lit(kind.name),
        is_safety=pl.col("is_safety").fill_null(False) | kind.is_safety,
        usual_share=pl.coalesce("usual_share", (pl.col("expected") / pl.col("observed")).fill_nan(None)).clip(0, 1),
        order=pl.int_range(pl.len()),
    )
    return checked(identified, IdentifiedCandidate)


def _alert_id(key: tuple[object, ...], taken: set[str]) -> str:
    """`key` begins with the kind."""
    alert_id = f"{key[0]}-{hashlib.sha256(repr(key).encode()).hexdigest()[:10]}"
    return _alert_id((*key, "again"), taken) if alert_id in taken else alert_id
