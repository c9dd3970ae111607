"""What to do about parts."""

from functools import partial

from analytics.life.goodness import POOR_FIT
from tasks.analysis.declarations import Response
from tasks.modelling.life_data import CLOCK_ORDER
from tasks.modelling.money import Money
from tasks.modelling.tracked_forecasts import held_in_backtests
from tasks.modelling.trust import by_age_of_feeds
from tasks.report.advice import Advice, Trust, Urgency, first_few
from tasks.report.things import things_in
from tasks.runtime.wording import bounds_of, counted, figure_of, joined, percent_of
from tasks.subjects.components.decisions import todays_policy
from tasks.subjects.components.life_groups import SHRUNK, name_of
from tasks.warehouse.database import Connection, Row, fetch_rows

_FEW_FAILURES = 20
_REPLACEMENTS = """
    SELECT *, (current_cost_rate - cost_rate) * yearly_unit_time AS yearly_saving FROM (
        FROM (
            FROM results.replacement_ages WHERE {where}
                AND part_number NOT IN (SELECT part_number FROM results.group_replacement_ages)
        ) LEFT JOIN (
            SELECT part_number, clock, unit_time AS yearly_unit_time FROM results.part_reliability WHERE window_years = 1
        ) USING (part_number, clock)
        UNION ALL BY NAME SELECT *, true AS is_of_a_group FROM results.group_replacement_ages WHERE {where}
    )
    WHERE status = 'ok' AND saving_share > 0 AND decision <> 'keep' AND cost_rate IS NOT NULL
    ORDER BY yearly_saving DESC, part_number, operator, model
"""
_SPARES = """
    FROM results.removal_forecasts LEFT JOIN (
        SELECT successor AS part_number, string_agg(part_number, ', ' ORDER BY part_number) AS predecessors
        FROM results.removal_forecasts WHERE horizon_days = 90 AND handed_over_share > 0 GROUP BY successor
    ) USING (part_number)
    WHERE status = 'ok' AND horizon_days = 90 AND spares > 0 AND forecast_from + 90 > as_of AND {where}
    ORDER BY spares DESC, expected_removals DESC, part_number
"""
# One Weibull's shape says little of a part with two modes, and a part with costs has a decision of its own.
# Removed units alone look worn out even where age does not matter.
_CLEAR_PATTERNS = f"""
    SELECT part_number, pattern, shape, shape_lower, shape_upper, failures, suspensions, evidence, fit_p_value
    FROM results.life_fits WHERE status = 'ok' AND distribution = 'weibull' AND method = 'mle' AND source = 'components'
        AND shape_lower IS NOT NULL AND shape_upper IS NOT NULL AND {{where}} AND part_number NOT IN (
            SELECT part_number FROM results.replacement_ages UNION
            SELECT part_number FROM results.life_fits WHERE distribution LIKE 'weibull_%' AND is_selected AND {{where}}
        )
    QUALIFY row_number() OVER (PARTITION BY part_number ORDER BY {CLOCK_ORDER}) = 1
        AND (pattern = 'infant_mortality' OR (pattern = 'wear_out' AND evidence = 'censored'))
    ORDER BY failures DESC, part_number
"""


def on_replacement(db: Connection, where: str) -> list[Advice]:
    return first_few(fetch_rows(db, _REPLACEMENTS.format(where=where)), partial(_on_a_replacement, db))


def _on_a_replacement(db: Connection, part: Row) -> Advice:
    name, saving, age, today = (part[key] for key in ("part_number", "yearly_saving", "replacement_age", "current_age"))
    if part["is_of_a_group"]:
        name = f"{name} on {name_of(part)}" if part["model"] else f"{name} at {name_of(part)}"
    is_later = today is not None and (age is None or age > today)
    if part["decision"] == "on_condition":
        action = f"Ask whether {name} needs an age limit as well as its checks"
    elif age is None:
        action = f"Ask whether {name} needs its scheduled removals"
    elif is_later:
        action = f"Ask whether {name} may stay on until {age:,.0f} {part['clock']}"
    else:
        action = f"Replace {name} at {age:,.0f} {part['clock']}"
    share = joined(" ", percent_of(part["saving_share"], 2), _in_brackets(part, "saving_share", percent=True))
    trust = Trust.of(
        f"From {counted(part['failures'], 'failure')}, and your costs.",
        is_later and "Today's age may be a limit; if so, give it as hard_time_hours.",
        part["failures"] < _FEW_FAILURES and "That is a small sample.",
        part["method"] == SHRUNK and "The shape of its life is that of the part's groups together.",
        part["distribution"] == "kaplan_meier" and "No distribution fits its lives.",
        part["is_extrapolated"] and "That age lies beyond the data.",
        (part["saving_share_lower"] or 0) <= 0 and "The saving may be nil.",
    )
    return Advice(
        kind="replacement",
        action=action,
        why=f"{part['reason']} The change costs {share} less than {todays_policy(part)}.",
        stake=f"{Money.of(db).about(saving)} a year saved in removals, at your planned_cost and failure_cost "
        "and its latest year's flying."
        if saving
        else "Not priced by the year.",
        trust=by_age_of_feeds(db, trust, "components"),
        section="components",
        about=things_in(part, "part_number"),
        urgency=Urgency.SAVING,
        cost_kind="removals_saved_a_year" if saving else None,
        worth=saving or 0,
    )


def _in_brackets(row: Row, name: str, *, percent: bool = False) -> str:
    bounds = bounds_of(row, name, 2, percent=percent)
    return bounds and f"({bounds})"


def on_spares(db: Connection, where: str) -> list[Advice]:
    def advise(part: Row) -> Advice:
        removals = (
            f"{figure_of(part['expected_removals'], 2)} unscheduled removals {_in_brackets(part, 'expected_removals')}"
        )
        handed_over = part["handed_over_share"] and (
            f"{percent_of(part['handed_over_share'], 2)} of them are replaced from the stock of {part['successor']}."
        )
        taken_over = part["predecessors"] and f"Its stock also replaces removals of {part['predecessors']}."
        return Advice(
            kind="spares",
            action=f"Hold {counted(part['spares'], 'spare')} of {part['part_number']}",
            why=joined(" ", f"Expect {removals} in the 90 days from {part['forecast_from']}.", handed_over, taken_over),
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


def _on_a_pattern(db: Connection, fit: Row) -> Advice:
    """The part may have a hard time, of which a fit knows nothing. So this never says to begin or end a schedule."""
    part = fit["part_number"]
    shape = "Weibull shape {shape:.2f} ({shape_lower:.2f} to {shape_upper:.2f})".format_map(fit)
    if fit["pattern"] == "wear_out":
        action = f"Give the costs of {part}, to find its best replacement age"
        why = f"It wears out: {shape}."
        stake = "Replacing it sooner may pay. That takes its planned_cost and failure_cost."
    else:
        action = f"Look at how {part} is repaired and fitted"
        why = f"It fails young: {shape}."
        stake = "Early removals, which replacing it sooner would only add to."
    trust = Trust.of(
        f"From {counted(fit['failures'], 'failure')} and {counted(fit['suspensions'], 'survivor')}.",
        fit["evidence"] != "censored" and "It rests on removed units only.",
        fit["fit_p_value"] is not None and fit["fit_p_value"] < POOR_FIT and "A Weibull fits these lives poorly.",
    )
    trust = by_age_of_feeds(db, trust, "components")
    return Advice(fit["pattern"], action, why, stake, trust, "components", things_in(fit, "part_number"))


def on_life_patterns(db: Connection, where: str) -> list[Advice]:
    fits = fetch_rows(db, _CLEAR_PATTERNS.format(where=where))
    return [
        advice
        for pattern in ("wear_out", "infant_mortality")
        for advice in first_few([fit for fit in fits if fit["pattern"] == pattern], partial(_on_a_pattern, db), most=1)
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
