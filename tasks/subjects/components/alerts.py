"""Alerts on rogue units and on worsening parts."""

import numpy as np
import polars as pl
from pandera.typing.polars import DataFrame

from analytics.false_alarms import discoveries
from analytics.life.same_ages import log_rank_p_value
from analytics.rate_watch import STILL_HIGH, rise_p_value
from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from tasks.analysis.result_rows import rows_of
from tasks.facts.calendar_ages import load_dated_stays
from tasks.facts.inputs import Inputs
from tasks.facts.row_keys import places_in
from tasks.facts.stay_history import StayHistory
from tasks.modelling.life_data import on_its_clock
from tasks.runtime.wording import joined
from tasks.subjects.components.life_bases import todays_bases
from tasks.subjects.components.life_groups import with_lives
from tasks.warehouse.database import Row, registered, with_text

_MOST_UNKNOWN_AGES = 0.2
# A unit that left with its aircraft is in no pool.
_GONE = """
    SELECT part_number, serial_number FROM core.components JOIN core.departures USING (tail)
    WHERE NOT is_removed AND problem IS NULL AND serial_number IS NOT NULL
"""


def rogue_units(inputs: Inputs) -> DataFrame[Candidate]:
    is_raised = "is_current" if inputs.settings.alerts.method == "classic" else "is_alert"
    units = inputs.frame(f"""
        SELECT part_number || ' ' || serial_number AS subject, part_number AS variant, part_number, serial_number,
            removals AS observed, unit_hours / mtbur AS expected, unit_hours, no_fault_found,
            first_removed_on AS since, last_removed_on AS evidence_until, 'removals' AS series
        FROM results.rogue_units LEFT JOIN (
            SELECT unnest(coalesce(string_split(pooled_numbers, ', '), [part_number])) AS part_number, mtbur
            FROM results.part_reliability WHERE clock = 'hours' AND window_years IS NULL
        ) USING (part_number) WHERE {is_raised} AND (part_number, serial_number) NOT IN ({_GONE})
    """)
    return rows_of(Candidate, with_text(units, "message", _rogue_message).drop("unit_hours", "no_fault_found"))


def _rogue_message(unit: Row) -> str:
    removals = (
        f"{unit['part_number']} serial {unit['serial_number']} came off {unit['observed']} times "
        f"from {unit['since']} to {unit['evidence_until']} ({unit['no_fault_found']} with no fault found)"
    )
    if unit["expected"] is None:
        return f"{removals}."
    return f"{removals}, against {unit['expected']:.2f} expected in its {unit['unit_hours']:,.0f} hours."


def worsening_parts(inputs: Inputs) -> DataFrame[Candidate]:
    """Parts removed more often in the last year than in the four before, and at the same ages; false discoveries are controlled.

    Where a part's groups differ, each is set against its own past, since a changing mix would look like a trend.
    """
    parts = inputs.frame("""
        SELECT part_number AS subject, part_number, clock, 'removals' AS series,
            last_removal - 364 AS since, last_removal AS evidence_until,
            recent.unit_time AS time, recent.unscheduled_removals::DOUBLE AS observed,
            longer.unscheduled_removals - observed AS removals_before,
            greatest(round(longer.unit_time - time, 3), 0) AS time_before
        FROM results.part_reliability recent JOIN results.part_reliability longer USING (part_number, clock),
            (SELECT max(removed_on) AS last_removal FROM core.components WHERE removed_on <= $1)
        WHERE clock <> 'cycles' AND recent.window_years = 1 AND longer.window_years = 5 AND recent.evidence = 'censored'
            AND recent.status NOT IN ('entry_age_assumed', 'too_few_ages')
        QUALIFY row_number() OVER (PARTITION BY part_number ORDER BY clock = 'days' DESC) = 1 ORDER BY part_number
    """)
    if parts.is_empty():
        return rows_of(Candidate, pl.DataFrame())
    history, bases = load_dated_stays(inputs), todays_bases(inputs)
    parts = parts.join(bases, on="part_number", how="left", maintain_order="left")
    parts = parts.with_columns(clock=pl.when(pl.col("grouped_by").is_not_null()).then("basis_clock").otherwise("clock"))
    if (split := parts.drop_nulls("grouped_by")).height:
        parts = parts.update(_within_groups(*_windows(history, split, bases)), on="part_number")
    observed, time, before, time_before = (
        parts.select("observed", "time", "removals_before", "time_before").to_numpy().T
    )
    p_values = rise_p_value(observed, time, before, time_before, np.ones(1), np.full(1, np.inf))
    if (is_risen := p_values < STILL_HIGH).any():
        risen = parts.filter(is_risen)
        windows = _windows(history, risen, bases)
        by_age = [
            _p_value_at_the_same_ages([own.filter(part_number=part) for own in windows]) for part in risen["subject"]
        ]
        p_values[is_risen] = np.maximum(p_values[is_risen], by_age)
    worsening = parts.filter(discoveries(p_values, inputs.settings.alerts.false_discovery_rate)).with_columns(
        expected=pl.col("removals_before") / pl.col("time_before") * pl.col("time")
    )
    worked_with = ("clock", "time", "removals_before", "time_before", *bases.columns[1:])
    return rows_of(Candidate, with_text(worsening, "message", _worsening_message).drop(worked_with))


def _windows(history: StayHistory, parts: pl.DataFrame, bases: pl.DataFrame) -> list[pl.DataFrame]:
    """These parts' stays in the last year and the last five, with their `life`, and `age` and `entry` on the part's `clock`."""
    stays = with_lives(
        history.now.join(parts.select("part_number", "clock"), on="part_number", maintain_order="left"), bases
    )
    ages = {"age": on_its_clock(), "entry": on_its_clock("entry_").fill_null(0)}
    return [history.last_years(years, stays).with_columns(**ages) for years in (1, 5)]


def _within_groups(recent: pl.DataFrame, longer: pl.DataFrame) -> pl.DataFrame:
    """By part, over the groups that flew in both periods. A group's time weighs by its removal rate."""
    totals = {"removals": pl.col("is_failure").sum(), "time": (pl.col("age") - pl.col("entry")).clip(0).sum().round(3)}
    now, both = (stays.drop_nulls("age").group_by("part_number", "life").agg(**totals) for stays in (recent, longer))
    groups = both.join(now, on=["part_number", "life"], suffix="_now").sort("life")
    time_before, rate = (pl.col("time") - pl.col("time_now")).round(3), pl.col("removals") / pl.col("time")
    is_compared = (time_before > 0) & (pl.col("time_now") > 0)
    figures = {
        "observed": pl.col("removals_now"),
        "removals_before": pl.col("removals") - pl.col("removals_now"),
        "time": rate * pl.col("time_now"),
        "time_before": rate * time_before,
    }
    return groups.group_by("part_number").agg(
        **{name: values.filter(is_compared).sum().cast(pl.Float64) for name, values in figures.items()}
    )


def _p_value_at_the_same_ages(windows: list[pl.DataFrame]) -> float:
    """0 where too many ages are unknown for them to excuse a rise."""
    # Groups laid end to end on one axis share no age, so each is compared only with itself.
    lives, stride = windows[-1]["life"].unique().sort(), windows[-1].select(pl.col("age").max().fill_null(0) + 1).item()
    spans_and_failures = []
    for stays in windows:
        if stays["age"].null_count() > _MOST_UNKNOWN_AGES * stays.height:
            return 0.0
        aged = stays.with_columns(pl.col("age", "entry") + pl.Series(stride * places_in(lives, stays["life"])))
        aged = aged.filter(pl.col("age") > pl.col("entry"))
        spans_and_failures += [aged.select("entry", "age").to_numpy(), aged.filter("is_failure")["age"].to_numpy()]
    return log_rank_p_value(*spans_and_failures)


def _worsening_message(part: Row) -> str:
    within = f", for the same mix by {part['grouped_by'].replace('_', ' ')}" if part["grouped_by"] else ""
    return (
        f"{part['part_number']} had {part['observed']:.0f} unscheduled removals in the last year, "
        f"against {part['expected']:.1f} expected from the four years before{within}."
    )


def removals_behind(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    with registered(inputs.db, "raised", alerts):
        removals = inputs.frame("""
            SELECT alert_id, 'components' AS feed, record_key, removed_on AS date, c.tail, c.ata, c.serial_number,
                c.hours, removal_reason
            FROM raised a JOIN core.components c
                ON a.part_number = CASE WHEN a.serial_number IS NULL THEN coalesce(c.pool, c.part_number) ELSE c.part_number END
            WHERE removed_on <= $1 AND is_failure
                AND (a.serial_number IS NULL OR c.serial_number = a.serial_number)
                AND (since IS NULL OR removed_on >= since)
        """)
    return rows_of(
        Evidence, with_text(removals, "summary", _removal_summary).drop("serial_number", "hours", "removal_reason")
    )


def _removal_summary(removal: Row) -> str:
    age = None if removal["hours"] is None else f"{removal['hours']:,.0f} hours"
    return joined(
        ", ", removal["serial_number"] and f"serial {removal['serial_number']}", age, removal["removal_reason"]
    )
