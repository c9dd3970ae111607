"""Headlines on parts."""

from collections.abc import Iterator

from tasks.warehouse.database import Connection, fetch_rows

# A part counts once, on hours where it has them. Clear patterns come first, and each kind of fit takes its turn.
_TELLING_FITS = """
    FROM results.life_fits
    WHERE status = 'ok' AND distribution = 'weibull' AND method = 'mle' AND source = 'components'
    QUALIFY row_number() OVER (PARTITION BY part_number ORDER BY clock DESC) = 1
    ORDER BY pattern = 'undetermined', row_number() OVER (PARTITION BY pattern, evidence, clock ORDER BY failures DESC),
        failures DESC, part_number
    LIMIT 3
"""
_MOST_REMOVALS = """
    FROM results.removal_forecasts WHERE status = 'ok' AND horizon_days = 90
    ORDER BY expected_removals DESC, part_number LIMIT 2
"""
_BEST_SAVING = """
    FROM results.replacement_ages WHERE status = 'ok' AND decision = 'replace' ORDER BY saving_share DESC LIMIT 1
"""


def lives(db: Connection) -> Iterator[str]:
    for fit in fetch_rows(db, _TELLING_FITS):
        if None not in (fit["shape_lower"], fit["shape_upper"], fit["scale"]):
            yield (
                f"{fit['part_number']}: Weibull shape {fit['shape']:.2f} "
                f"({fit['shape_lower']:.2f} to {fit['shape_upper']:.2f}), scale {fit['scale']:,.0f} {fit['clock']}, "
                f"from {fit['failures']:,} failures and {fit['suspensions']:,} suspensions. {fit['meaning']}"
            )


def next_90_days(db: Connection) -> Iterator[str]:
    for part in fetch_rows(db, _MOST_REMOVALS):
        if part["expected_removals"] is not None:
            yield (
                f"{part['part_number']}: {part['expected_removals']:.1f} unscheduled removals expected "
                f"({part['expected_removals_lower']:.0f} to {part['expected_removals_upper']:.0f}) "
                f"from {part['forecast_from']}; hold {part['spares']} spares."
            )


def replacement(db: Connection) -> Iterator[str]:
    for part in fetch_rows(db, _BEST_SAVING):
        if None not in (part["replacement_age"], part["saving_share"]):
            yield (
                f"{part['part_number']}: replacing at {part['replacement_age']:,.0f} {part['clock']} "
                f"would save {part['saving_share']:.0%} against running to failure."
            )
