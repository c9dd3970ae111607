"""The month and the fleets that a report is for. Every section reads the warehouse through it."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from tasks.facts.catalogues.model_names import applicability, plain
from tasks.facts.inputs import Inputs
from tasks.facts.significant_events.accounts import OWN_FLEETS
from tasks.runtime.errors import UsageError
from tasks.runtime.wording import fleet_of
from tasks.warehouse.database import Row, fetch_rows

WINDOWS = {1: "Month", 3: "3 months", 12: "12 months"}
_UNKNOWN = "unknown"
# The SDRs may bring in other airlines' fleets, which have no place in this operator's report.
_FLEETS = f"""
    SELECT DISTINCT operator, model, is_own FROM (
        SELECT operator, model, (operator, model) IN (SELECT (operator, model) FROM ({OWN_FLEETS})) AS is_own
        FROM core.operator_periods
        UNION ALL SELECT operator, model, true FROM results.part_metrics
    ) ORDER BY ALL
"""


class Fleet(NamedTuple):
    operator: str
    model: str

    @classmethod
    def of(cls, row: Row) -> "Fleet":
        return cls(row.get("operator") or _UNKNOWN, row.get("model") or _UNKNOWN)

    @property
    def name(self) -> str:
        return fleet_of(self._asdict())


UNNAMED = Fleet(_UNKNOWN, _UNKNOWN)  # of aircraft that no roster lists


def months_before(month: date, count: int) -> date:
    year, place = divmod(12 * month.year + month.month - 1 - count, 12)
    return date(year, place + 1, 1)


@dataclass(frozen=True)
class Scope:
    """`chosen` are the fleets that the report may show. `is_narrowed` says that others of the operator's are left out."""

    inputs: Inputs
    month: date
    chosen: frozenset[Fleet]
    is_narrowed: bool

    @property
    def last_day(self) -> date:
        return self.month.replace(day=monthrange(self.month.year, self.month.month)[1])

    @property
    def year_start(self) -> date:
        """The first day of the twelve months that end with this one."""
        return months_before(self.month, 11)

    @property
    def name(self) -> str:
        return f"{self.month:%B %Y}"

    @property
    def end(self) -> str:
        """When things are counted, in words."""
        return "the month's end" if self.last_day <= self.inputs.as_of else "the records' date"

    def query(self, sql: str) -> list[Row]:
        """Rows of any fleet. The query may use $month, $last_day and $year_start."""
        for name in ("month", "last_day", "year_start"):
            sql = sql.replace(f"${name}", f"DATE '{getattr(self, name)}'")
        return fetch_rows(self.inputs.db, sql)

    def rows(self, sql: str) -> list[Row]:
        """The chosen fleets' rows, each with its `fleet` and `band`. They come by fleet, and then in the query's order."""
        rows = (row | {"fleet": (fleet := Fleet.of(row)), "band": fleet.name} for row in self.query(sql))
        return sorted((row for row in rows if row["fleet"] in self.chosen), key=lambda row: row["fleet"])

    @cached_property
    def fleets(self) -> list[Fleet]:
        """Those of the chosen that have flying or logbook records in the twelve months."""
        rows = self.rows("""
            SELECT operator, model FROM results.exposure WHERE month BETWEEN $year_start AND $month
            UNION SELECT operator, model FROM results.fleet_metrics WHERE month BETWEEN $year_start AND $month
        """)
        return list(dict.fromkeys(row["fleet"] for row in rows))

    @cached_property
    def feeds(self) -> dict[str, Row]:
        """results.data_quality, for the feeds that have records."""
        return {row["feed"]: row for row in self.query("FROM results.data_quality WHERE records > 0")}


def scope_of(inputs: Inputs, month: date, wanted: str | None) -> Scope:
    known = fetch_rows(inputs.db, _FLEETS)
    own = [Fleet.of(row) for row in known if row["is_own"]] or [Fleet.of(row) for row in known]
    if wanted is None:
        return Scope(inputs, month, frozenset([*own, UNNAMED]), is_narrowed=False)
    chosen = _named(wanted, own)
    if not chosen:
        names = ", ".join(fleet.name for fleet in own if fleet.model != _UNKNOWN) or "none with a model"
        raise UsageError(f"No fleet is called {wanted!r}. The project has: {names}.")
    return Scope(inputs, month, frozenset(chosen), is_narrowed=True)


def _named(wanted: str, fleets: Sequence[Fleet]) -> list[Fleet]:
    """By its model as people write it, which may follow its operator."""

    def is_meant(fleet: Fleet) -> bool:
        words = wanted.strip().upper().removeprefix(f"{fleet.operator.upper()} ")
        models = applicability(words)
        return plain(words) == plain(fleet.model) or (not models.is_for_all and models.fit(fleet.model) is not None)

    return [fleet for fleet in fleets if fleet.model != _UNKNOWN and is_meant(fleet)]
