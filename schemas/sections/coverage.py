"""`[[coverage]]`: corrects what was inferred about when records were kept."""

from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from schemas.sections.base import SettingsSection

# The logbook's optional columns whose emptiness would otherwise read as "nothing happened".
OptionalColumn = Literal["interruption", "engine_shutdown", "reported_by", "deferred", "restriction"]


class CoverageRule(SettingsSection):
    """Holds for every fleet that `operator` and `model` match. What it leaves unsaid stays as inferred."""

    feed: Literal["utilization", "logbook", "interruptions", "sdr"]
    operator: str | None = None
    model: str | None = None
    column: OptionalColumn | None = None
    first_day: date | None = None
    last_day: date | None = None
    gaps: tuple[tuple[date, date], ...] | None = None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.column and self.feed != "logbook":
            raise ValueError("only the logbook has columns with a coverage of their own; leave out column")
        if self.first_day is None and self.last_day is None and self.gaps is None:
            raise ValueError("give first_day, last_day or gaps")
        for first, last in ((self.first_day, self.last_day), *(self.gaps or ())):
            if first and last and last < first:
                raise ValueError(f"{last} is before {first}; give the earlier day first")
        return self

    def matches(self, operator: str, model: str) -> bool:
        asked = ((self.operator, operator), (self.model, model))
        return all(wanted is None or wanted.casefold() == name.casefold() for wanted, name in asked)
