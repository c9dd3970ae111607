"""Gives each alert an identity, and follows it from night to night: new, continuing, cleared."""

import hashlib
from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from schemas.audit import LatestLines, Standings
from schemas.feeds.actions import Actions
from schemas.feeds.parts import Components
from schemas.results.alerts import ActionEffects, AlertRecords, Alerts
from schemas.results.risk import OperationalRisk
from tasks.analysis.clock import CLOCK_TABLES, load_clock, remembered_alerts
from tasks.analysis.declarations import AlertKind, Results
from tasks.analysis.fact_tables import EVENTS
from tasks.facts.inputs import Inputs
from tasks.subjects.alerts.effects import effect_rows
from tasks.subjects.alerts.folding import folds
from tasks.subjects.alerts.owners import with_owners
from tasks.subjects.alerts.scopes import SCOPE, scoped_actions
from tasks.subjects.alerts.stakes import with_stakes
from tasks.warehouse.database import registered
from tasks.warehouse.lineage import current_places

READS = (Alerts, ActionEffects, OperationalRisk, Actions, Components, *EVENTS, *CLOCK_TABLES, Standings, LatestLines)
CLEARED_DAYS = 30
_FOLDED_TOLD = 3
_OPTIONAL = {
    **dict.fromkeys((*SCOPE, "variant", "continues", "failure_mode", "chapters"), pl.String),
    **dict.fromkeys(("observed", "expected"), pl.Float64),
    "raises": pl.Boolean,
    "may_clear": pl.Date,
    "evidence_until": pl.Date,
}
_NO_RECORDS = pl.DataFrame(
    schema=dict.fromkeys(("alert_id", "feed", "record_key", "tail", "ata", "summary"), pl.String) | {"date": pl.Date}
)


def compute(kinds: Sequence[AlertKind], inputs: Inputs) -> Results:
    today = inputs.as_of
    earlier = _earlier_alerts(inputs)
    candidates = _candidates(kinds, inputs)
    still_open = _open_tonight(candidates, earlier, today)
    records = _records_behind(kinds, inputs, still_open)
    folded = _folded(kinds, inputs, still_open, records)
    actions = scoped_actions(inputs, candidates)
    effects = effect_rows(inputs, actions) if actions.height else pl.DataFrame()
    if still_open.height:
        standing = _standing(still_open, folded)
        still_open = with_stakes(with_owners(standing, effects, folded, today), kinds, inputs)
    was_folded = pl.format("{} It is now part of {}.", "message", pl.col("alert_id").replace(folded))
    is_newly_folded = pl.col("alert_id").is_in(set(folded)) & pl.col("cleared_on").is_null()
    cleared = (
        earlier.join(still_open, on="alert_id", how="anti")
        .with_columns(message=pl.when(is_newly_folded).then(was_folded).otherwise("message"), rank=None)
        .with_columns(pl.col("cleared_on").fill_null(today), state=pl.lit("cleared"))
        .filter(pl.col("cleared_on") > load_clock(inputs).borne_out(today) - timedelta(days=CLEARED_DAYS))
    )
    return {
        Alerts: pl.concat([still_open, cleared], how="diagonal_relaxed").sort("kind", "subject", "alert_id"),
        AlertRecords: _latest_with_places(
            kinds, inputs, records.join(still_open.select("alert_id", "kind"), on="alert_id")
        ),
        ActionEffects: effects,
    }


def _earlier_alerts(inputs: Inputs) -> pl.DataFrame:
    """Those that a night dated in the future has cleared are open still."""
    alerts = inputs.frame(f"SELECT * EXCLUDE (run_id, as_of, status) FROM {remembered_alerts()}")
    is_undone = pl.col("cleared_on") > inputs.as_of
    return alerts.with_columns(
        state=pl.when(is_undone).then(pl.lit("continuing")).otherwise("state"),
        cleared_on=pl.when(~is_undone).then("cleared_on"),
    )


def _candidates(kinds: Sequence[AlertKind], inputs: Inputs) -> pl.DataFrame:
    """What every kind finds tonight, each row with its `kind` and `alert_id`."""
    found = [kind.find(inputs).with_columns(kind=pl.lit(kind.name)) for kind in kinds]
    rows = pl.concat([pl.DataFrame(schema=_OPTIONAL), *found], how="diagonal_relaxed")
    continued = set(rows["continues"].drop_nulls())
    keys = rows.select("kind", "subject", "ata", "variant").iter_rows()
    ids = pl.Series([_alert_id(key, continued) for key in keys], dtype=pl.String)
    identified = rows.with_columns(pl.col("raises").fill_null(True), alert_id=pl.coalesce("continues", ids))
    return identified.with_row_index("order")


def _alert_id(key: tuple[object, ...], taken: set[str]) -> str:
    """`key` begins with the kind."""
    alert_id = f"{key[0]}-{hashlib.sha256(repr(key).encode()).hexdigest()[:10]}"
    return _alert_id((*key, "again"), taken) if alert_id in taken else alert_id


def _open_tonight(candidates: pl.DataFrame, earlier: pl.DataFrame, today: date) -> pl.DataFrame:
    was_open = earlier.filter((pl.col("state") != "cleared") | (pl.col("cleared_on") == today))
    # An alert near its threshold can clear and come back. That is no news unless something has happened since.
    is_old_news = pl.col("evidence_until_tonight") <= pl.col("evidence_until")
    returning = earlier.join(candidates.select("alert_id", "evidence_until"), on="alert_id", suffix="_tonight")
    known = pl.concat(rows.select("alert_id", "first_raised_on") for rows in (was_open, returning.filter(is_old_news)))
    raised = candidates.filter("raises").join(known.unique("alert_id"), on="alert_id", how="left")
    # Partial months and late reports make rates look low, so only a settled month can clear a rate alert.
    is_back_to_normal = (pl.col("may_clear") >= pl.col("evidence_until")).fill_null(False)
    held = (
        candidates.filter(~pl.col("raises"))
        .drop("evidence_until")
        .join(was_open.select("alert_id", "first_raised_on", "evidence_until"), on="alert_id")
        .filter(~is_back_to_normal)
        .with_columns(pl.col("message") + " It stays open until a settled month is back to normal.")
    )
    alerts = pl.concat([raised, held], how="diagonal").with_columns(pl.col("first_raised_on").fill_null(today))
    is_new = pl.col("first_raised_on") == today
    return alerts.with_columns(state=pl.when(is_new).then(pl.lit("new")).otherwise(pl.lit("continuing")))


def _records_behind(kinds: Sequence[AlertKind], inputs: Inputs, alerts: pl.DataFrame) -> pl.DataFrame:
    found = [
        kind.records(inputs, alerts.filter(kind=kind.name))
        for kind in kinds
        if kind.records and kind.name in alerts["kind"]
    ]
    kept = [rows.select(name for name in _NO_RECORDS.columns if name in rows) for rows in found]
    return pl.concat([_NO_RECORDS, *kept], how="diagonal_relaxed")


def _folded(kinds: Sequence[AlertKind], inputs: Inputs, alerts: pl.DataFrame, records: pl.DataFrame) -> dict[str, str]:
    """The classic rules raise all that they find."""
    counting = alerts.filter(pl.col("kind").is_in([kind.name for kind in kinds if kind.counts_events]))
    if counting.height < 2 or inputs.settings.alerts.method == "classic":
        return {}
    return folds(counting, records.join(counting, on="alert_id", how="semi"))


def _standing(alerts: pl.DataFrame, folded: dict[str, str]) -> pl.DataFrame:
    """The alerts that are not folded. Each tells of those that it stands for."""
    is_folded = pl.col("alert_id").is_in(set(folded))
    others = (
        alerts.filter(is_folded)
        .sort("order")
        .group_by(pl.col("alert_id").replace(folded))
        .agg(folded=pl.len(), also=pl.col("message").head(_FOLDED_TOLD).str.join(" "))
    )
    return (
        alerts.filter(~is_folded)
        .join(others, on="alert_id", how="left", maintain_order="left")
        .with_columns(
            pl.col("folded").fill_null(0),
            message=pl.concat_str("message", "also", separator=" With the same cause: ", ignore_nulls=True),
        )
    )


def _latest_with_places(kinds: Sequence[AlertKind], inputs: Inputs, records: pl.DataFrame) -> pl.DataFrame:
    """The latest records behind each alert, with their file and line."""
    if records.is_empty():
        return records
    most = pl.col("kind").replace_strict({kind.name: kind.most_records for kind in kinds})
    latest = records.sort("date", "record_key", descending=[True, False], nulls_last=True).filter(
        pl.int_range(pl.len()).over("alert_id") < most
    )
    places = current_places("SELECT record_key FROM latest", records["feed"].unique().sort())
    with registered(inputs.db, "latest", latest):
        return inputs.frame(f"""
            SELECT x.*, f.file, r.line FROM latest x
            JOIN {places} r ON r.feed = x.feed AND r.record_key = x.record_key
            JOIN audit.files f USING (file_id) ORDER BY alert_id, x.date DESC, x.record_key
        """)
