"""Headlines on parts."""

from collections.abc import Iterator

from tasks.modelling.life_data import CLOCK_ORDER
from tasks.runtime.wording import counted
from tasks.subjects.components.decisions import todays_policy
from tasks.subjects.components.life_groups import name_of
from tasks.warehouse.database import Connection, fetch_rows

# A part counts once, on its most telling clock. Clear patterns come first, and each kind of fit takes its turn.
_TELLING_FITS = f"""
    FROM results.life_fits
    WHERE status = 'ok' AND method = 'mle' AND source = 'components'
        AND (distribution = 'weibull' OR (distribution LIKE 'weibull_%' AND is_selected))
    QUALIFY row_number() OVER (PARTITION BY part_number ORDER BY {CLOCK_ORDER}, distribution DESC) = 1
    ORDER BY coalesce(pattern = 'undetermined', false),
        row_number() OVER (PARTITION BY pattern, evidence, clock ORDER BY failures DESC), failures DESC, part_number
    LIMIT 3
"""
_MOST_REMOVALS = """
    FROM results.removal_forecasts WHERE status IN ('ok', 'failed_backtests') AND horizon_days = 90
    ORDER BY expected_removals DESC, part_number LIMIT 2
"""
_BEST_SAVING = """
    FROM (FROM results.replacement_ages UNION ALL BY NAME SELECT *, true AS is_of_a_group FROM results.group_replacement_ages)
    WHERE status = 'ok' AND decision = 'replace' ORDER BY saving_share DESC, part_number, operator, model LIMIT 1
"""
_CLEAREST_MODIFICATION = """
    FROM results.part_modifications WHERE status = 'ok' AND verdict <> 'not_shown'
    ORDER BY verdict = 'helped', failures + successor_failures DESC, part_number LIMIT 1
"""


def lives(db: Connection) -> Iterator[str]:
    for fit in fetch_rows(db, _TELLING_FITS):
        sample = f"{fit['failures']:,} failures and {fit['suspensions']:,} suspensions"
        if fit["distribution"] != "weibull":
            yield f"{fit['part_number']}, from {sample}. {fit['meaning']}"
        elif None not in (fit["shape_lower"], fit["shape_upper"], fit["scale"]):
            yield (
                f"{fit['part_number']}: Weibull shape {fit['shape']:.2f} "
                f"({fit['shape_lower']:.2f} to {fit['shape_upper']:.2f}), scale {fit['scale']:,.0f} {fit['clock']}, "
                f"from {sample}. {fit['meaning']}"
            )


def next_90_days(db: Connection) -> Iterator[str]:
    for part in fetch_rows(db, _MOST_REMOVALS):
        if part["expected_removals"] is not None:
            spares = f"; hold {counted(part['spares'], 'spare')}" if part["status"] == "ok" else ""
            parked = (
                f", if {counted(part['units_parked'], 'unit')} on parked aircraft stay so"
                if part["units_parked"]
                else ""
            )
            yield (
                f"{part['part_number']}: {part['expected_removals']:.1f} unscheduled removals expected "
                f"({part['expected_removals_lower']:.0f} to {part['expected_removals_upper']:.0f}) "
                f"from {part['forecast_from']}{parked}{spares}. {part['track_record']}"
            )


def replacement(db: Connection) -> Iterator[str]:
    for part in fetch_rows(db, _BEST_SAVING):
        if None not in (part["replacement_age"], part["saving_share"]):
            group = f", {name_of(part)}" if part["is_of_a_group"] else ""
            yield (
                f"{part['part_number']}{group}: replacing at {part['replacement_age']:,.0f} {part['clock']} "
                f"would save {part['saving_share']:.0%} against {todays_policy(part)}."
            )


def modifications(db: Connection) -> Iterator[str]:
    for change in fetch_rows(db, _CLEAREST_MODIFICATION):
        helped = change["verdict"] == "helped"
        bound = (
            f"at most {change['hazard_ratio_upper']:.2f}" if helped else f"at least {change['hazard_ratio_lower']:.2f}"
        )
        yield (
            f"{change['superseded_by']} {'does better' if helped else 'does worse'} than {change['part_number']}, which it "
            f"supersedes: at equal ages it comes off {bound} times as often."
        )
