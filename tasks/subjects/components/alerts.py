"""Alerts on rogue units and on worsening parts."""

import numpy as np
import polars as pl
from pandera.typing.polars import DataFrame

from analytics.false_alarms import discoveries
from analytics.life.same_ages import log_rank_p_value
from analytics.rate_watch import STILL_HIGH, rise_p_value
from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.facts.stay_history import StayHistory, load_stays
from tasks.runtime.wording import joined
from tasks.warehouse.database import Row, registered, with_text

_MOST_UNKNOWN_AGES = 0.2


def rogue_units(inputs: Inputs) -> DataFrame[Candidate]:
    is_raised = "is_current" if inputs.settings.alerts.method == "classic" else "is_alert"
    units = inputs.frame(f"""
        SELECT part_number || ' ' || serial_number AS subject, part_number AS variant, part_number, serial_number,
            removals AS observed, unit_hours / mtbur AS expected, unit_hours, no_fault_found,
            first_removed_on AS since, last_removed_on AS evidence_until, 'removals' AS series, part_number AS failure_mode
        FROM results.rogue_units LEFT JOIN (
            SELECT unnest(coalesce(string_split(pooled_numbers, ', '), [part_number])) AS part_number, mtbur
            FROM results.part_reliability WHERE clock = 'hours' AND window_years IS NULL
        ) USING (part_number) WHERE {is_raised}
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
    """Parts removed more often in the last year than in the four before, and at the same ages; false discoveries are controlled."""
    parts = inputs.frame("""
        SELECT part_number AS subject, part_number, 'removals' AS series,
            part_number AS failure_mode, last_removal - 364 AS since, last_removal AS evidence_until,
            recent.unit_time AS hours, recent.unscheduled_removals::DOUBLE AS observed,
            longer.unscheduled_removals - observed AS removals_before,
            greatest(round(longer.unit_time - hours, 3), 0) AS hours_before,
            removals_before / nullif(hours_before, 0) * hours AS expected
        FROM results.part_reliability recent JOIN results.part_reliability longer USING (part_number, clock),
            (SELECT max(removed_on) AS last_removal FROM core.components WHERE removed_on <= $1)
        WHERE clock = 'hours' AND recent.window_years = 1 AND longer.window_years = 5 AND recent.evidence = 'censored'
            AND recent.status NOT IN ('entry_age_assumed', 'too_few_ages')
    """)
    p_values = rise_p_value(
        parts["observed"].to_numpy(),
        parts["hours"].to_numpy(),
        parts["removals_before"].to_numpy(),
        parts["hours_before"].to_numpy(),
        np.ones(1),
        np.full(1, np.inf),
    )
    is_risen = p_values < STILL_HIGH
    if is_risen.any():
        by_age = _log_rank_p_values(load_stays(inputs), parts["part_number"].filter(is_risen))
        p_values[is_risen] = np.maximum(p_values[is_risen], by_age)
    worsening = parts.filter(discoveries(p_values, inputs.settings.alerts.false_discovery_rate))
    worsening = worsening.drop("hours", "removals_before", "hours_before")
    return rows_of(Candidate, with_text(worsening, "message", _worsening_message))


def _log_rank_p_values(history: StayHistory, part_numbers: pl.Series) -> list[float]:
    is_wanted = pl.col("part_number").is_in(part_numbers.implode())
    windows = [history.last_years(years, history.now.filter(is_wanted)) for years in (1, 5)]
    return [_p_value_at_the_same_ages([stays.filter(part_number=part) for stays in windows]) for part in part_numbers]


def _p_value_at_the_same_ages(windows: list[pl.DataFrame]) -> float:
    """0 where too many ages are unknown for them to excuse a rise."""
    spans_and_failures = []
    for window in windows:
        stays = window.with_columns(pl.col("entry_hours").fill_null(0))
        if stays["hours"].null_count() > _MOST_UNKNOWN_AGES * stays.height:
            return 0.0
        aged = stays.filter(pl.col("hours") > pl.col("entry_hours"))
        spans_and_failures += [
            aged.select("entry_hours", "hours").to_numpy(),
            aged.filter("is_failure")["hours"].to_numpy(),
        ]
    return log_rank_p_value(*spans_and_failures)


def _worsening_message(part: Row) -> str:
    return (
        f"{part['part_number']} had {part['observed']:.0f} unscheduled removals in the last year, "
        f"against {part['expected']:.1f} expected from the four years before."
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
