"""How a table is read: its feed, and where each of the feed's columns is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from schemas.feeds.feed import Feed
from tasks.ingest.columns.suggestions import Scope

SET_ASIDE = "the settings leave it out"


class Strength(IntEnum):
    """How good a header's claim to a column is. A `LIKELY` one is proposed, and the stronger ones are used."""

    LIKELY = 0
    LAST_RESORT = 1
    CERTAIN = 2
    OWN_NAME = 3
    KEPT = 4
    MAPPED = 5


@dataclass(frozen=True)
class Place:
    """Where a column is in the file, and why. Hours may have their minutes in a second column, at `minutes_index`."""

    index: int
    header: str
    strength: Strength
    reason: str
    minutes_index: int | None = None


@dataclass(frozen=True)
class Recognition:
    """`unknown` are the headers that are not loaded. Some have a column in `proposed`, and some an `objections` entry."""

    feed: Feed
    places: dict[str, Place]
    unknown: list[str]
    scope: Scope
    proposed: Mapping[str, Place] = field(default_factory=dict)
    objections: Mapping[str, str] = field(default_factory=dict)

    def is_set_aside(self, header: str) -> bool:
        return self.objections.get(header) == SET_ASIDE

    @property
    def by_values(self) -> list[str]:
        """The columns that their headers alone would not have given."""
        return [name for name, place in self.places.items() if place.strength in (Strength.LAST_RESORT, Strength.KEPT)]

    @property
    def proposals(self) -> dict[str, str]:
        """As a mapping in the settings has them."""
        return {place.header: name for name, place in self.proposed.items()}
