"""Follows the stored candidates from night to night, as new, continuing and cleared alerts; and folds and ranks them."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.audit import LatestLines, Standings
from schemas.feeds.actions import Actions
from schemas.feeds.components import Components
from schemas.results.alert_candidates import AlertCandidates, AlertEvidence, IdentifiedCandidate
from schemas.results.alerts import ActionEffects, AlertLog, AlertRecords, Alerts
from schemas.results.risk import OperationalRisk
from schemas.table import checked
from tasks.analysis.clock import CLOCK_TABLES, load_clock
from tasks.analysis.declarations import AlertKind, Results
from tasks.analysis.fact_tables import EVENTS
from tasks.facts.inputs import Inputs
from tasks.subjects.alerts import candidates
from tasks.subjects.alerts.effects import effect_rows
from tasks.subjects.alerts.folding import folds
from tasks.subjects.alerts.owners import with_owners
from tasks.subjects.alerts.scopes import scoped_actions
from tasks.subjects.alerts.spells import logged
from tasks.subjects.alerts.stakes import ranked, with_stakes
from tasks.subjects.alerts.states import earlier_alerts, open_tonight
from tasks.warehouse.database import registered
from tasks.warehouse.lineage import FILES, current_places

READS = (
    *candidates.TABLES,
    Alerts,
    AlertLog,
    AlertRecords,
    ActionEffects,
    OperationalRisk,
    Actions,
    Components,
    *EVENTS,
    *CLOCK_TABLES,
    Standings,
    LatestLines,
)
CLEARED_DAYS = 30
_FOLDED_TOLD = 3
_OF_A_CANDIDATE = (
    "variant",
    "continues",
    "raises",
    "may_clear",
    "is_unreconciled",
    "chapters",
    "failure_mode",
    "since",
    "order",
)
_STORED = "SELECT * EXCLUDE (run_id, as_of, status, analysis) FROM {table.__table__}"


def compute(kinds: Sequence[AlertKind], inputs: Inputs) -> Results:
    today, earlier = inputs.as_of, earlier_alerts(inputs)
    searched = inputs.frame("SELECT kind FROM audit.alert_searches WHERE status = 'ok'")["kind"]
    was_searched = pl.col("kind").is_in(searched.implode())
    stale = _as_stale(earlier.filter(~was_searched, pl.col("state") != "cleared"), today)
    # A stale alert's candidate is from an earlier night. It keeps the alerts that it stands for from coming back as new.
    wanted = _candidates(kinds, inputs, was_searched | pl.col("alert_id").is_in(stale["alert_id"].implode()))
    still_open = open_tonight(wanted, earlier, today)
    evidence = inputs.frame(_STORED.format(table=AlertEvidence))
    folded = _folded(kinds, inputs, still_open, evidence)
    actions = scoped_actions(inputs, wanted)
    effects = effect_rows(inputs, actions) if actions.height else pl.DataFrame()
    standing = _standing(still_open, folded).filter(was_searched)
    if standing.height:
        standing = with_stakes(with_owners(standing, effects, folded, today), kinds, inputs)
        statuses = inputs.frame(
            "SELECT DISTINCT alert_id, status FROM audit.alert_candidates WHERE status = 'unreconciled'"
        )
        standing = standing.join(statuses, on="alert_id", how="left", maintain_order="left")
    open_alerts = ranked(pl.concat([standing, stale], how="diagonal_relaxed"), kinds)
    cleared = _cleared(earlier.join(open_alerts, on="alert_id", how="anti"), folded, inputs)
    alerts = pl.concat([open_alerts.drop(_OF_A_CANDIDATE), cleared], how="diagonal_relaxed")
    records = _latest_with_places(kinds, inputs, evidence.join(standing.select("alert_id", "kind"), on="alert_id"))
    stale_records = inputs.frame("SELECT * REPLACE ('stale' AS status) FROM results.alert_records").join(
        stale, on="alert_id", how="semi", maintain_order="left"
    )
    return {
        Alerts: alerts.sort("kind", "subject", "alert_id"),
        AlertLog: logged(inputs, alerts),
        AlertRecords: pl.concat([records, stale_records], how="diagonal_relaxed"),
        ActionEffects: effects,
    }


def _candidates(kinds: Sequence[AlertKind], inputs: Inputs, is_wanted: pl.Expr) -> DataFrame[IdentifiedCandidate]:
    """Their `order` runs on from kind to kind."""
    of_kind = pl.col("kind").replace_strict({kind.name: place for place, kind in enumerate(kinds)})
    stored = inputs.frame(_STORED.format(table=AlertCandidates)).filter(is_wanted).sort(of_kind, "order")
    return checked(stored.with_columns(order=pl.int_range(pl.len())), IdentifiedCandidate)


def _as_stale(alerts: pl.DataFrame, today: date) -> pl.DataFrame:
    """Open alerts that nothing has looked at tonight. They are neither cleared nor news."""
    state = pl.when(pl.col("first_raised_on") < today).then(pl.lit("continuing")).otherwise("state")
    return alerts.with_columns(state=state, status=pl.lit("stale"), order="rank").drop("rank")


def _cleared(alerts: pl.DataFrame, folded: dict[str, str], inputs: Inputs) -> pl.DataFrame:
    """Earlier alerts that are not open tonight, for as long as they are listed."""
    was_folded = pl.format("{} It is now part of {}.", "message", pl.col("alert_id").replace(folded))
    is_newly_folded = pl.col("alert_id").is_in(set(folded)) & pl.col("cleared_on").is_null()
    return (
        alerts.drop("run_id", "as_of", "rank")
        .with_columns(message=pl.when(is_newly_folded).then(was_folded).otherwise("message"))
        .with_columns(pl.col("cleared_on").fill_null(inputs.as_of), state=pl.lit("cleared"))
        .filter(pl.col("cleared_on") > load_clock(inputs).borne_out(inputs.as_of) - timedelta(days=CLEARED_DAYS))
    )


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
        .drop("also")
    )


def _latest_with_places(kinds: Sequence[AlertKind], inputs: Inputs, records: pl.DataFrame) -> pl.DataFrame:
    """The latest records behind each alert, with their file and line."""
    if records.is_empty():
        return pl.DataFrame()
    most = pl.col("kind").replace_strict({kind.name: kind.most_records for kind in kinds})
    latest = records.sort("date", "record_key", descending=[True, False], nulls_last=True).filter(
        pl.int_range(pl.len()).over("alert_id") < most
    )
    places = current_places("SELECT record_key FROM latest", records["feed"].unique().sort())
    with registered(inputs.db, "latest", latest):
        return inputs.frame(f"""
            SELECT x.* EXCLUDE (kind, ata), f.file, r.line, f.old_revision AS revision FROM latest x
            JOIN {places} r ON r.feed = x.feed AND r.record_key = x.record_key
            JOIN {FILES} f USING (file_id) ORDER BY alert_id, x.date DESC, x.record_key
        """)
