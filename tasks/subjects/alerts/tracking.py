"""Follows the stored candidates from night to night, as new, continuing and cleared alerts, and the work on them."""

from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.audit import LatestLines, Standings
from schemas.feeds.actions import Actions
from schemas.feeds.components import Components
from schemas.journal import AlertJournal
from schemas.results.alert_candidates import AlertCandidates, AlertEvidence, Evidence, IdentifiedCandidate
from schemas.results.alerts import ActionEffects, AlertLog, AlertRecords, Alerts, AlertStory
from schemas.table import Frame, Table, checked, columns_of, conform
from tasks.analysis.clock import CLOCK_TABLES, load_clock
from tasks.analysis.declarations import AlertKind, Nature, Results
from tasks.analysis.fact_tables import EVENTS
from tasks.facts.inputs import Inputs
from tasks.subjects.alerts import candidates, stakes
from tasks.subjects.alerts.actions.effects import effect_rows
from tasks.subjects.alerts.actions.matching import ACTIONS, answers, fixes_on_record, with_scopes
from tasks.subjects.alerts.consequences import with_consequences
from tasks.subjects.alerts.folding import folds, standing_alerts
from tasks.subjects.alerts.ranking import ranked, weighed
from tasks.subjects.alerts.records import EARLIER_RECORDS, kept_records, of_the_same_spell
from tasks.subjects.alerts.spells import logged
from tasks.subjects.alerts.states import earlier_alerts, open_tonight
from tasks.subjects.alerts.work.returns import returned_steps
from tasks.subjects.alerts.work.state import with_work
from tasks.subjects.alerts.work.story import people_steps, whole_story
from tasks.warehouse.database import quoted

TABLES = (Alerts, AlertLog, AlertStory, AlertRecords, ActionEffects)
READS = (
    *(*candidates.TABLES, *TABLES),
    *(Actions, AlertJournal, Components, *EVENTS),
    *(*CLOCK_TABLES, Standings, LatestLines),
)
_WORKED_ON = """
    SELECT alert_id FROM core.alert_journal WHERE date <= $1 AND step <> 'note' UNION SELECT lower(alert_id) FROM core.actions
"""

Kinds = Mapping[str, AlertKind]


def compute(kinds: Kinds, inputs: Inputs) -> Results:
    today, earlier, earlier_records = inputs.as_of, earlier_alerts(inputs), inputs.frame(EARLIER_RECORDS)
    searched = inputs.frame("SELECT kind FROM audit.alert_searches WHERE status = 'ok'")["kind"]
    was_searched = pl.col("kind").is_in(searched.implode())
    stale = _as_stale(earlier.filter(~was_searched, pl.col("state") != "cleared"), today)
    # A stale alert's candidate is from an earlier night. It keeps the alerts that it stands for from coming back as new.
    wanted = _candidates(kinds, inputs, was_searched | pl.col("alert_id").is_in(stale["alert_id"].implode()))
    still_open = open_tonight(wanted, earlier, today)
    evidence = _stored(inputs, AlertEvidence, Evidence).join(still_open, on="alert_id", how="semi")
    folded = _folded(kinds, inputs, still_open, evidence, (earlier, earlier_records))
    standing, records = _priced(kinds, inputs, still_open, evidence, folded, (earlier, earlier_records))
    standing = standing.filter(was_searched)
    open_alerts = ranked(pl.concat([standing, stale], how="diagonal_relaxed"), kinds)
    cleared = _cleared(earlier.join(open_alerts, on="alert_id", how="anti"), folded, inputs)
    alerts = pl.concat([open_alerts, cleared], how="diagonal_relaxed").sort("kind", "subject", "alert_id")
    kept = kept_records(inputs, alerts, records.join(standing, on="alert_id", how="semi"), earlier_records)

    actions = inputs.frame(ACTIONS)
    answered = answers(actions, alerts)
    steps = people_steps(inputs, actions, answered)
    fixes = with_scopes(inputs, fixes_on_record(inputs, actions, steps), answered, alerts, wanted)
    effects = effect_rows(inputs, kinds, fixes, alerts, kept)
    log = logged(inputs, alerts)
    story = whole_story(alerts, log, steps, returned_steps(inputs, kinds, alerts, evidence, steps, effects))
    stored = conform(alerts.select(name for name in alerts.columns if name in columns_of(Alerts)), Alerts)
    return {
        Alerts: with_work(stored, story, kinds, today),
        AlertLog: log,
        AlertStory: story,
        AlertRecords: kept,
        ActionEffects: effects,
    }


def _stored(inputs: Inputs, table: type[Table], model: type[Frame]) -> pl.DataFrame:
    return inputs.frame(f"SELECT {quoted(list(columns_of(model)))} FROM {table.__table__}")


def _candidates(kinds: Kinds, inputs: Inputs, is_wanted: pl.Expr) -> DataFrame[IdentifiedCandidate]:
    """Their `order` runs on from kind to kind."""
    of_kind = pl.col("kind").replace_strict({name: place for place, name in enumerate(kinds)})
    stored = _stored(inputs, AlertCandidates, IdentifiedCandidate).filter(is_wanted).sort(of_kind, "order")
    return checked(stored.with_columns(order=pl.int_range(pl.len())), IdentifiedCandidate)


def _as_stale(alerts: pl.DataFrame, today: date) -> pl.DataFrame:
    """Open alerts that nothing has looked at tonight. They are neither cleared nor news."""
    state = pl.when(pl.col("first_raised_on") < today).then(pl.lit("continuing")).otherwise("state")
    return alerts.with_columns(state=state, status=pl.lit("stale"), order="rank").drop("rank")


def _cleared(alerts: pl.DataFrame, folded: dict[str, str], inputs: Inputs) -> pl.DataFrame:
    """Earlier alerts that are not open tonight, for as long as history is kept. Unfinished work stays beyond that."""
    was_folded = pl.format("{} It is now part of {}.", "message", pl.col("alert_id").replace(folded))
    is_newly_folded = pl.col("alert_id").is_in(set(folded)) & pl.col("cleared_on").is_null()
    kept_from = load_clock(inputs).borne_out(inputs.as_of) - timedelta(days=inputs.settings.history.retention_days)
    return (
        alerts.drop("run_id", "as_of", "rank")
        .with_columns(message=pl.when(is_newly_folded).then(was_folded).otherwise("message"))
        .with_columns(pl.col("cleared_on").fill_null(inputs.as_of), state=pl.lit("cleared"))
        .filter((pl.col("cleared_on") >= kept_from) | (pl.col("work_state") == "assigned"))
    )


def _folded(
    kinds: Kinds, inputs: Inputs, alerts: pl.DataFrame, records: pl.DataFrame, before: tuple[pl.DataFrame, pl.DataFrame]
) -> dict[str, str]:
    """The classic rules raise all that they find. An alert that someone has worked on stays in sight."""
    names = [name for name, kind in kinds.items() if kind.is_priced and not kind.stands_alone]
    foldable, (earlier, earlier_records) = alerts.filter(pl.col("kind").is_in(names)), before
    if foldable.is_empty() or inputs.settings.alerts.method == "classic":
        return {}
    # A fault's alert clears within weeks, and its events stay in a rate's window for months.
    is_a_fault = pl.col("kind").is_in([name for name in names if kinds[name].nature is Nature.FAULT])
    ended = earlier.filter(is_a_fault).join(alerts, on="alert_id", how="anti")
    of_ended = of_the_same_spell(earlier_records, ended).filter(pl.col("folded_from").is_null())
    was_open = earlier.filter(pl.col("state") != "cleared")
    foldable = foldable.with_columns(
        was_open=pl.col("alert_id").is_in(was_open["alert_id"].implode()),
        is_off_the_list=pl.col("alert_id").is_in(was_open.filter("is_in_hand")["alert_id"].implode()),
    )
    ended = ended.select("alert_id", "kind", "series", "ata", "serial_number", is_off_the_list=True, was_open=False)
    return folds(
        pl.concat([foldable, ended], how="diagonal"),
        pl.concat([records, of_ended.select(records.columns)]),
        {*inputs.frame(_WORKED_ON)["alert_id"], *ended["alert_id"]},
    )


def _priced(
    kinds: Kinds,
    inputs: Inputs,
    alerts: pl.DataFrame,
    evidence: pl.DataFrame,
    folded: dict[str, str],
    before: tuple[pl.DataFrame, pl.DataFrame],
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The alerts that are not folded, with their stakes, and their records. `before` has last night's of both."""
    earlier, earlier_records = before[0], of_the_same_spell(before[1], alerts)
    own = with_consequences(inputs, evidence.sort("alert_id", "date", "feed", "record_key"))
    records = stakes.with_folded_losses(inputs, own, folded, earlier_records)
    alerts = stakes.at_least_the_folded(stakes.own_stakes(inputs, kinds, alerts, own), folded)
    standing = stakes.at_least_as_before(standing_alerts(alerts, folded), records, earlier, earlier_records)
    doubts = inputs.frame("SELECT DISTINCT alert_id, status FROM audit.alert_candidates WHERE status = 'unreconciled'")
    standing = standing.join(doubts, on="alert_id", how="left", maintain_order="left")
    return weighed(standing, records, kinds, inputs.settings), records
