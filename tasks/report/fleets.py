"""The fleets that a reader may choose between."""

from dataclasses import dataclass

from tasks.runtime.wording import fleet_of
from tasks.warehouse.database import Connection, Row, fetch_rows

# What a chart's rows for all fleets together go by.
ALL_FLEETS = "All fleets"
# A page carries its own rows, so its menu has only the largest fleets. The explorer's filters reach the others.
MOST_OFFERED = 40
# The airline's own fleets come before those known only from SDRs.
FLEETS = """
    SELECT operator, model FROM (
        SELECT operator, model, is_own, 1 AS aircraft, 0 AS events
        FROM core.operator_periods JOIN (SELECT tail, is_own FROM core.fleet) USING (tail)
        UNION ALL SELECT operator, model, is_own, 0, 0 FROM core.fleet
        UNION ALL SELECT operator, model, false, 0, events FROM results.sdr_rates
        UNION ALL SELECT DISTINCT operator, model, true, 0, 0 FROM core.components
    ) WHERE operator IS NOT NULL AND model IS NOT NULL GROUP BY operator, model
    ORDER BY bool_or(is_own) DESC, sum(aircraft) FILTER (is_own) DESC, sum(events) DESC, sum(aircraft) DESC, operator, model
"""
_SPAN = "min(first_day) AS first_day, least(max(last_day), (SELECT arg_max(as_of, rowid) FROM warehouse.audit.runs)) AS last_day"


@dataclass(frozen=True)
class Fleet:
    """`period` is that of its records, in words."""

    operator: str
    model: str
    period: str = ""

    @property
    def name(self) -> str:
        return fleet_of(vars(self))


def known_fleets(db: Connection) -> list[Fleet]:
    """The largest first."""
    spans = fetch_rows(db, f"SELECT operator, model, {_SPAN} FROM core.fleet_coverage GROUP BY operator, model")
    periods = {(span["operator"], span["model"]): _in_words(span) for span in spans}
    return [Fleet(**row, period=periods.get((row["operator"], row["model"]), "")) for row in fetch_rows(db, FLEETS)]


def period_of_records(db: Connection) -> str:
    return _in_words(fetch_rows(db, f"SELECT {_SPAN} FROM core.coverage")[0])


def _in_words(span: Row) -> str:
    first, last = span["first_day"], span["last_day"]
    return f"Records from {first.day} {first:%B %Y} to {last.day} {last:%B %Y}" if first and last else ""
