"""Sums of money in words."""

from dataclasses import dataclass

from tasks.runtime.wording import figure_of, joined
from tasks.warehouse.database import Connection, fetch_rows

_OF_THE_RISKS = (
    "SELECT min(currency) AS currency, bool_or(costs_are_indicative) AS is_indicative FROM results.operational_risk"
)


@dataclass(frozen=True)
class Money:
    """The risk analysis's currency, if it has run, and whether its costs are the defaults."""

    currency: str | None
    is_indicative: bool | None

    @classmethod
    def of(cls, db: Connection) -> "Money":
        return cls(**fetch_rows(db, _OF_THE_RISKS)[0])

    @property
    def caveat(self) -> str:
        return ", at indicative costs" if self.is_indicative else ""

    def titled(self, heading: str) -> str:
        """A column's or an axis's heading, with the currency."""
        return joined(", ", heading, self.currency)

    def about(self, amount: float) -> str:
        """Such as "About 260,000 EUR"."""
        return joined(" ", "About", figure_of(amount, 2), self.currency)
