"""What a reader may narrow a table to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl

from tasks.report.fleets import Fleet
from tasks.warehouse.database import among, literal

Facet = Literal["fleet", "tail", "ata", "date"]
# The fields that each facet goes by. A row is within dates if any of its own is.
Facets = Mapping[Facet, Sequence[str]]

IS_FOR_ALL = pl.col("operator").is_null() | pl.col("model").is_null()
OF_THINGS: tuple[Facet, ...] = ("tail", "ata")
_DATED_BY = ("date", "last_date", "opened_on", "action_date", "first_raised_on", "last_removed_on", "month")


@dataclass(frozen=True)
class Filters:
    """None asks for nothing. `tails` are the registrations of one aircraft."""

    fleets: tuple[Fleet, ...] | None = None
    tails: tuple[str, ...] | None = None
    ata: str | None = None
    first_day: date | None = None
    last_day: date | None = None

    @property
    def asked(self) -> list[Facet]:
        values: dict[Facet, object] = {"fleet": self.fleets, "tail": self.tails, "ata": self.ata}
        values["date"] = self.first_day or self.last_day
        return [facet for facet, value in values.items() if value is not None]

    @property
    def fleet_names(self) -> list[str]:
        return [fleet.name for fleet in self.fleets or ()]

    def conditions(self, facets: Facets) -> Iterator[str]:
        """SQL, for those that the rows have."""
        for facet in (facet for facet in self.asked if facet in facets):
            if facet == "fleet":
                choices = [
                    f"(coalesce(operator, 'unknown') = {literal(one.operator)} AND model = {literal(one.model)})"
                    for one in self.fleets or ()
                ]
            elif facet == "date":
                span = f"BETWEEN DATE '{self.first_day or date.min}' AND DATE '{self.last_day or date.max}'"
                choices = [f"{name} {span}" for name in facets[facet]]
            else:
                wanted = self.tails if facet == "tail" else [self.ata or ""]
                choices = [among(name, wanted) for name in facets[facet] if wanted]
            yield f"({' OR '.join(choices) or 'false'})"


def facets_of(frame: pl.DataFrame) -> Facets:
    """One quantity has one name in every table, so a frame's columns say what it can be narrowed by."""
    facets: dict[Facet, Sequence[str]] = {}
    if {"operator", "model"} <= set(frame.columns) and frame.select((~IS_FOR_ALL).any()).item():
        facets["fleet"] = ("operator", "model")
    facets |= {facet: (facet,) for facet in OF_THINGS if facet in frame}
    if dates := [name for name in _DATED_BY if frame.schema.get(name) == pl.Date]:
        facets["date"] = dates[:1]
    return facets
