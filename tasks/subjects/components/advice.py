"""What to do about parts."""

from tasks.analysis.declarations import Response
from tasks.analysis.money import Money
from tasks.analysis.tracked_forecasts import held_in_backtests
from tasks.report.advice import Advice, Trust, Urgency, first_few
from tasks.report.things import things_in
from tasks.warehouse.database import Connection, Row, fetch_rows
from tasks.wording import bounds_of, counted, figure_of, joined, percent_of

_FEW_FAILURES = 20
_REMOVED_ONLY = "It rests on removed units only."
_REPLACEMENTS = """
    SELECT a.*, (current_cost_rate - cost_rate) * unit_time AS yearly_saving
    FROM (FROM results.replacement_ages WHERE {where}) a
    LEFT JOIN (SELECT part_number, clock, unit_time FROM results.part_reliability WHERE window_years = 1) USING (part_number, clock)
    WHERE status = 'ok' AND saving_share > 0 AND decision IN ('replace', 'run_to_failure') AND cost_rate IS NOT NULL
    ORDER BY yearly_saving DESC, part_number
"""
_SPARES = """
    FROM results.removal_forecasts WHERE status = 'ok' AND horizon_days = 90 AND spares > 0 AND {where}
    ORDER BY expected_removals DESC, part_number
"""
# One Weibull's shape says little of a part with two modes, and a part with costs has a decision of its own.
_CLEAR_PATTERNS = """
    SELECT part_number, pattern, shape, shape_lower, shape_upper, failures, suspensions, evidence, fit_p_value
    FROM results.life_fits WHERE status = 'ok' AND distribution = 'weibull' AND method = 'mle' AND source = 'components'
        AND shape_lower IS NOT NULL AND shape_upper IS NOT NULL AND {where} AND part_number NOT IN (
            SELECT part_number FROM results.replacement_ages UNION
            SELECT part_number FROM results.life_fits WHERE distribution LIKE 'weibull_%' AND is_selected AND {where}
        )
    QUALIFY row_number() OVER (PARTITION BY part_number ORDER BY clock DESC) = 1 AND pattern IN ('wear_out', 'infant_mortality')
    ORDER BY failures DESC, part_number
"""


def on_replacement(db: Connection, where: str) -> list[Advice]:
    def advise(part: Row) -> Advice:
        saving, age, today = part["yearly_saving"], part["replacement_age"], part["current_age"]
        if age is None:
            action = f"Stop replacing {part['part_number']} on a schedule"
        else:
            action = f"Replace {part['part_number']} at {age:,.0f} {part['clock']}"
        against = "running to failure" if today is None else f"replacing at today's {today:,.0f}"
        share = joined(" ", percent_of(part["saving_share"], 2), _in_brackets(part, "saving_share", percent=True))
        return Advice(
            kind="replacement",
            action=action,
            why=f"{part['reason'].partition(': ')[2].capitalize()} The change costs {share} less than {against}.".strip(),
            stake=f"{Money.of(db).about(saving)} a year, at last year's flying."
            if saving
            else "Its share of the cost.",
            trust=Trust.of(
                f"From {counted(part['failures'], 'failure')}, and your costs.",
                part["failures"] < _FEW_FAILURES and "That is a small sample.",
                part["is_extrapolated"] and "That age lies beyond the data.",
                (part["saving_share_lower"] or 0) <= 0 and "The saving may be nil.",
            ),
            section="components",
            about=things_in(part, "part_number"),
            urgency=Urgency.PRICED,
            worth=saving or 0,
        )

    return first_few(fetch_rows(db, _REPLACEMENTS.format(where=where)), advise)


def _in_brackets(row: Row, name: str, *, percent: bool = False) -> str:
    bounds = bounds_of(row, name, 2, percent=percent)
    return bounds and f"({bounds})"


def on_spares(db: Connection, where: str) -> list[Advice]:
    def advise(part: Row) -> Advice:
        removals = (
            f"{figure_of(part['expected_removals'], 2)} unscheduled removals {_in_brackets(part, 'expected_removals')}"
        )
        return Advice(
            kind="spares",
            action=f"Hold {counted(part['spares'], 'spare')} of {part['part_number']}",
            why=f"Expect {removals} in the 90 days from {part['forecast_from']}.",
            stake=f"With fewer, under {part['service_level']:.0%} of {part['turnaround_days']}-day turnarounds are covered.",
            trust=Trust.of(
                f"Its forecast {held_in_backtests(part)}." if part["backtests"] else "",
                not part["backtests"] and "Its forecast could not be backtested.",
                part["method"] == "weibayes" and "The shape of its life is assumed.",
                part["units_parked"] and f"It takes {counted(part['units_parked'], 'parked unit')} to stay so.",
            ),
            section="removals",
            about=things_in(part, "part_number"),
        )

    return first_few(fetch_rows(db, _SPARES.format(where=where)), advise, most=1)


def _on_a_pattern(fit: Row) -> Advice:
    part = fit["part_number"]
    shape = "Weibull shape {shape:.2f} ({shape_lower:.2f} to {shape_upper:.2f})".format_map(fit)
    if fit["pattern"] == "wear_out":
        action = f"Weigh a scheduled replacement for {part}"
        why = f"It wears out: {shape}."
        stake = "Give its planned_cost and failure_cost, and the next night prices it."
    else:
        action = f"Keep {part} on condition, and look at how it is repaired and fitted"
        why = f"It fails young: {shape}."
        stake = "Replacing it on a schedule would add removals."
    trust = Trust.of(
        f"From {counted(fit['failures'], 'failure')} and {counted(fit['suspensions'], 'survivor')}.",
        fit["evidence"] != "censored" and _REMOVED_ONLY,
        (fit["fit_p_value"] or 1) < 0.05 and "A Weibull fits these lives poorly.",
    )
    return Advice(fit["pattern"], action, why, stake, trust, "components", things_in(fit, "part_number"))


def on_life_patterns(db: Connection, where: str) -> list[Advice]:
    fits = fetch_rows(db, _CLEAR_PATTERNS.format(where=where))
    return [
        advice
        for pattern in ("wear_out", "infant_mortality")
        for advice in first_few([fit for fit in fits if fit["pattern"] == pattern], _on_a_pattern, most=1)
    ]


def on_a_rogue_unit(db: Connection, alert: Row) -> Response:
    tested = fetch_rows(
        db, "FROM results.rogue_units WHERE is_alert AND part_number || ' ' || serial_number = ?", alert["subject"]
    )
    if tested:
        trust = Trust.of("Its stays are too short for chance, among all the part's units.")
    else:
        trust = Trust("fair", "It meets the counting rule, as some units do by chance.")
    return Response(f"Take unit {alert['subject']} out of the pool, for a deeper test", trust)


def on_a_worsening_part(db: Connection, alert: Row) -> Response:
    trust = Trust.of("Beyond chance, allowing for all the parts tested.")
    return Response(f"Find out why {alert['subject']} comes off more often", trust)
