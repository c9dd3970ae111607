"""Figures and their levels in words."""

from schemas.metrics import METRICS, Measure
from tasks.modelling.event_records import chapter_in_words
from tasks.runtime.wording import MISSING, figure_of, fleet_of, joined
from tasks.warehouse.database import Row


def figure_in_words(row: Row) -> str:
    """Such as "NV A320 ATA 36 (Pneumatic) pilot reports per 1,000 hours"."""
    chapter = row["ata"] != "all" and chapter_in_words(row["ata"]).strip()
    return joined(" ", fleet_of(row), row["part_number"] or chapter, METRICS[row["metric"]].label)


def amount_of(row: Row, name: str, more_digits: int = 0) -> str:
    value, measure = row[name], METRICS[row["metric"]].measure
    if value is None:
        return MISSING
    if measure is Measure.RELIABILITY:
        return f"{value:.{2 + more_digits}f}%"
    if measure is Measure.SHARE:
        return f"{value:.{1 + more_digits}%}"
    return f"{value:,.{more_digits}f} h" if measure is Measure.MEAN_TIME else figure_of(value, 3 + more_digits)


def against_its_level(row: Row) -> str:
    """With as many digits as tell the two apart."""
    more = next((more for more in range(4) if amount_of(row, "value", more) != amount_of(row, "alert_level", more)), 0)
    value = "no removal" if row["value"] is None else amount_of(row, "value", more)
    window = "" if row["window_months"] == 1 else f"the {row['window_months']} months to "
    so_far = " so far" if row["is_partial"] else ""
    level = amount_of(row, "alert_level", more)
    return f"{value} in {window}{row['month']:%B %Y}{so_far}, against an approved alert level of {level}"
