"""The report's section on what parts' lives depend on: modes, repairs and modifications."""

import polars as pl

from tasks.analysis.declarations import ReportSection
from tasks.modelling.life_data import CLOCK_ORDER
from tasks.report.blocks import Block, Grid, Group, grid
from tasks.report.columns import number, status, text
from tasks.warehouse.database import Connection, fetch


def blocks(db: Connection, where: str = "true") -> list[Block]:
    return [_compounds(db, where), _modes(db, where), _repairs(db, where), _modifications(db, where)]


def _in_words(rows: pl.DataFrame, *names: str) -> pl.DataFrame:
    return rows.with_columns(pl.col(names).str.replace_all("_", " "))


def _compounds(db: Connection, where: str) -> Grid:
    compounds = f"""
        SELECT part_number, clock, distribution, failures, b10, b10_lower, b10_upper, status, meaning
        FROM results.life_fits WHERE distribution LIKE 'weibull_%' AND is_selected AND {where}
        QUALIFY row_number() OVER (PARTITION BY part_number ORDER BY {CLOCK_ORDER}) = 1 ORDER BY failures DESC, part_number
    """
    return grid(
        "More than one Weibull",
        fetch(db, compounds),
        [
            text("Part", "part_number", "clock"),
            number("Failures", "failures"),
            number("B10", "b10"),
            status("Reading", otherwise="meaning"),
        ],
        "results.life_fits",
        "Parts for which one Weibull is clearly not enough.",
    )


def _modes(db: Connection, where: str) -> Grid:
    modes = f"FROM results.part_modes WHERE {where} ORDER BY failures DESC, part_number, mode"
    return grid(
        "Failure modes",
        _in_words(fetch(db, modes), "pattern"),
        [
            text("Mode", "mode", "part_number"),
            number("Failures", "failures"),
            number("Shape", "shape"),
            number(
                "Removals saved without it",
                "removals_saved_share",
                percent=True,
                digits=2,
                flag=("is_extrapolated", "beyond the data"),
            ),
            status("Pattern", otherwise="pattern"),
        ],
        "results.part_modes",
        "As the shop names them. A unit spared one mode lives on to meet another, so the saving is less than the mode's share.",
    )


def _repairs(db: Connection, where: str) -> Grid:
    clear = f"FROM results.repair_effects WHERE verdict <> 'not_shown' AND {where} ORDER BY life_ratio, part_number"
    return grid(
        "Repaired against new",
        _in_words(fetch(db, clear), "basis"),
        [
            text("Part", "part_number", "basis"),
            number("Failures of new units", "new_failures"),
            number("Of repaired ones", "repaired_failures"),
            number("Life of a repaired unit", "life_ratio", percent=True, digits=2),
            status(),
        ],
        "results.repair_effects",
        "Only clear differences. Repaired units fly later than new ones, so a change over the years can look the same.",
    )


def _modifications(db: Connection, where: str) -> Grid:
    changes = f"FROM results.part_modifications WHERE {where} ORDER BY failures DESC, part_number"
    return grid(
        "Did the modification help?",
        _in_words(fetch(db, changes), "verdict"),
        [
            text("Part", "part_number"),
            text("Superseded by", "superseded_by"),
            number("Failures", "failures"),
            number("The successor's", "successor_failures"),
            number("Its hazard, against the old", "hazard_ratio", digits=2),
            status("Verdict", otherwise="verdict"),
        ],
        "results.part_modifications",
    )


SECTION = ReportSection(
    "lives", "Modes and repairs", ("part_comparisons", "part_modes"), blocks, place=65, group=Group.CAUSES
)
