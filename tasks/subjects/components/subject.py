"""What the components subject owns."""

from schemas.results.components import PartReliability, RemovalForecasts
from schemas.results.lives import LifeFits
from tasks.analysis.declarations import (
    NEXT_OFF_WING,
    AlertKind,
    CardContent,
    Headline,
    HistoryFigure,
    Subject,
)
from tasks.subjects.components import (
    alerts,
    causes_report,
    comparisons,
    findings,
    life_fits,
    modes,
    part_rates,
    removals,
    removals_report,
    replacement,
    report,
)

_WEIBULL_ON_HOURS = "distribution = 'weibull' AND method = 'mle' AND clock = 'hours'"
_LAST_YEAR_ON_HOURS = "clock = 'hours' AND window_years = 1"

COMPONENTS = Subject(
    analyses=(
        life_fits.ANALYSIS,
        part_rates.ANALYSIS,
        removals.ANALYSIS,
        replacement.ANALYSIS,
        modes.ANALYSIS,
        comparisons.ANALYSIS,
    ),
    alerts=(
        AlertKind("worsening_part", alerts.worsening_parts, alerts.removals_behind, counts_events=True),
        AlertKind("rogue_unit", alerts.rogue_units, alerts.removals_behind, counts_events=True),
    ),
    headlines=(
        Headline("Life", findings.lives, place=40),
        Headline("Next 90 days", findings.next_90_days, place=80),
        Headline("Replacement", findings.replacement, place=90),
        Headline("Modification", findings.modifications, place=95),
    ),
    history=(
        HistoryFigure("weibull_shape", LifeFits, "shape", "part_number", _WEIBULL_ON_HOURS),
        HistoryFigure("mtbur_hours_1_year", PartReliability, "mtbur", "part_number", _LAST_YEAR_ON_HOURS),
        HistoryFigure("removals_90_days", RemovalForecasts, "expected_removals", "part_number", "horizon_days = 90"),
    ),
    sections=(
        report.SECTION,
        causes_report.SECTION,
        removals_report.SECTION,
    ),
    cards=(CardContent(NEXT_OFF_WING, removals_report.next_off_wing),),
)
