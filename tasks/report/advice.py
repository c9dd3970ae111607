"""Something to do, with its reason, its stake and how far to trust it; and the order of such things."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum
from typing import Literal

from schemas.results.result import STATUSES
from tasks.report.things import Thing
from tasks.runtime.wording import joined
from tasks.warehouse.database import Row

_OLD_DAYS = 180
# The to-do list names so many things of a kind, and only counts the rest.
MOST_OF_A_KIND = 2


class Urgency(IntEnum):
    """Significant events lead. Then come alerts on tasks, feeds and engines, and safety tasks in doubt. None is priced."""

    LEADING = 0
    FIRST = 1
    IN_DOUBT = 2
    PRICED = 3
    ROUTINE = 4


@dataclass(frozen=True)
class Trust:
    level: Literal["high", "fair", "low"]
    reason: str

    @classmethod
    def of(cls, basis: str, *cautions: object, status: str = "ok") -> "Trust":
        """High with no caution, fair with any, and low if the result's status is not ok. Empty cautions do not count."""
        if status != "ok":
            doubt = (
                "An analysis failed, so this may be from an earlier night." if status == "stale" else STATUSES[status]
            )
            return cls("low", joined(" ", doubt, basis, *cautions))
        return cls("fair" if any(cautions) else "high", joined(" ", basis, *cautions))

    def by_age(self, last_day: date | None, as_of: date) -> "Trust":
        """However sound, evidence that ends on so early a day may no longer describe the fleet."""
        if last_day is None or (as_of - last_day).days <= _OLD_DAYS:
            return self
        return Trust("low", f"Its evidence ends on {last_day}. {self.reason}")


@dataclass(frozen=True)
class Advice:
    """Within an urgency, the greater `worth` comes first. The action links to the first thing that it is `about`.

    `section` is the report's section with the evidence. `others` counts those of its `kind` that were left off a list.
    """

    kind: str
    action: str
    why: str
    stake: str
    trust: Trust
    section: str
    about: tuple[Thing, ...] = ()
    urgency: Urgency = Urgency.ROUTINE
    worth: float = 0.0
    fleet: str = ""
    is_new: bool = False
    others: int = 0


def ranked(advice: Iterable[Advice]) -> list[Advice]:
    return sorted(advice, key=lambda one: (one.urgency, -one.worth))


def with_events_on_top(advice: Iterable[Advice], others: int) -> int:
    """How much of a ranked list to show. A busy week's events must not push all else out of sight."""
    return others + sum(one.urgency == Urgency.LEADING for one in advice)


def first_few(rows: Sequence[Row], advise: Callable[[Row], Advice], most: int = MOST_OF_A_KIND) -> list[Advice]:
    """Advice on the first rows alone, so that no kind crowds out the others. The last tells how many are left off."""
    kept = [advise(row) for row in rows[:most]]
    return [*kept[:-1], replace(kept[-1], others=len(rows) - len(kept))] if kept else []
