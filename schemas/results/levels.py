"""The programme's figures against their alert levels and targets."""

import polars as pl

from schemas.results.result import FleetResult
from schemas.table import column


class _OfAFigure(FleetResult):
    metric: str = column("The figure, by the name of its own column, such as dispatch_reliability.")
    ata: str = column("ATA chapter, or 'all'; for a part, its own chapter.")
    part_number: str = column("The part, for a figure on one.")
    window_months: int = column("The months over which it is judged: 1, 3 or 12.")


class LevelChecks(_OfAFigure):
    """Each figure of each month, beside the alert level, target and world-fleet figure that stood at the month's end."""

    __table__ = "results.level_checks"
    # Each row has the status of the figure that it shows.
    __rests_on__ = ()
    month: pl.Date = column("First day of the window's last month.")
    is_partial: bool = column("Whether the records cover only part of that month.")
    is_settled: bool = column("False while that month is partial or waiting for late reports.")
    value: float = column("The figure over the window. An MTBUR with no removal has none.")
    events: int = column("The reports, interruptions, shutdowns, removals or deferrals in the window.")
    higher_is_better: bool = column("True for reliability and MTBUR, which cross their levels downwards.")
    alert_level: float = column("The approved level, or else the one proposed for that year.")
    level_source: str = column("approved or proposed; empty with no level.", isin=["approved", "proposed"])
    level_valid_from: pl.Date = column("The day from which that level stands.")
    is_crossed: bool = column("Whether the value is worse than the level.")
    is_alert: bool = column("Whether an approved level is crossed, and would be if the rest of the month had no event.")
    target: float = column("From the targets feed.")
    meets_target: bool = column("Whether the value is as good as the target, or better.")
    world_fleet: float = column("From the targets feed, or else a part's from the parts feed.")
    world_fleet_source: str = column(
        "targets; parts; or guarantee, where the parts feed has only the maker's or the guaranteed MTBUR.",
        isin=["targets", "parts", "guarantee"],
    )


class ProposedLevels(_OfAFigure):
    """This year's alert levels, worked out from earlier months for a review board to approve."""

    __table__ = "results.proposed_levels"
    __rests_on__ = ()
    valid_from: pl.Date = column("The first day that it is proposed for.")
    alert_level: float = column("Mean + k SD of the baseline, raised where it would take under three events to cross.")
    baseline_mean: float = column("The figure over the baseline.")
    baseline_months: int = column("Months in the baseline.")
    months_left_out: int = column("Months of a rise, which the baseline passes over.")
    approved_level: float = column("The approved level that stands now, if any.")
