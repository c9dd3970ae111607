"""What the components subject owns."""

from schemas.derived import Departures
from schemas.feeds.components import Components
from schemas.results.components import PartReliability, RemovalForecasts, RogueUnits
from schemas.results.lives import LifeFits
from tasks.analysis.declarations import (
    Adviser,
    AlertKind,
    Detail,
    Headline,
    HistoryFigure,
    Nature,
    Subject,
)
from tasks.analysis.fact_tables import STAYS
from tasks.subjects.components import (
    advice,
    alerts,
    causes_report,
    comparisons,
    details,
    findings,
    life_fits,
    modes,
    operator_rates,
    part_metrics,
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
        operator_rates.ANALYSIS,
        part_metrics.ANALYSIS,
        removals.ANALYSIS,
        replacement.ANALYSIS,
        modes.ANALYSIS,
        comparisons.ANALYSIS,
    ),
    alerts=(
        AlertKind(
            "worsening_part",
            alerts.worsening_parts,
            alerts.removals_behind,
            reads=(*STAYS, PartReliability),
            nature=Nature.RISE,
            respond=advice.on_a_worsening_part,
            blocks=details.behind_a_worsening_part,
        ),
        AlertKind(
            "rogue_unit",
            alerts.rogue_units,
            alerts.removals_behind,
            reads=(RogueUnits, PartReliability, Components, Departures),
            nature=Nature.FAULT,
            respond=advice.on_a_rogue_unit,
        ),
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
    advisers=(
        Adviser(advice.on_replacement, on=("parts",)),
        Adviser(advice.on_spares, on=("parts",)),
        Adviser(advice.on_life_patterns, on=("parts",)),
    ),
    details=(
        Detail("parts", details.life_of_a_part, place=10),
        Detail("parts", details.of_a_part, details.figures, place=15),
        Detail("units", details.of_a_unit, place=10),
        Detail("tails", details.on_a_tail, place=30),
        Detail("systems", details.in_a_system, place=40),
    ),
)
