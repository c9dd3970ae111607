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
    """Safety comes before money, and a loss that is running before a saving that may be had."""

    LEADING = 0  # significant events
    FIRST = 1  # alerts on tasks, engines and feeds
    IN_DOUBT = 2  # safety tasks in doubt, and overdue deferrals
    COSTLY = 3  # alerts whose records have cost something
    NOTABLE = 4  # other alerts on systems that bear on safety, crossed levels, and overdue work
    SAVING = 5
    MINOR = 6
    ROUTINE = 7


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
    """The action links to the first thing that it is `about`. `cost_kind` says what the sum `worth` is a sum of.

    `section` is the report's section with the evidence. `others` counts those of its `kind` that were left off a list.
    Advice on an alert has the fields from `alert_id` on, as in results.alerts.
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
    cost_kind: str | None = None
    alert_id: str | None = None
    work_state: str | None = None
    owner: str | None = None
    due_on: date | None = None
    is_overdue: bool = False
    work: str = ""


def ranked(advice: Iterable[Advice]) -> list[Advice]:
    """The greater saving comes first. All else keeps its order within an urgency."""
    return sorted(advice, key=lambda one: (one.urgency, -one.worth if one.urgency is Urgency.SAVING else 0))


def with_events_on_top(advice: Iterable[Advice], others: int) -> int:
    """How much of a ranked list to show. A busy week's events must not push all else out of sight."""
    return others + sum(one.urgency == Urgency.LEADING for one in advice)


def first_few(rows: Sequence[Row], advise: Callable[[Row], Advice], most: int = MOST_OF_A_KIND) -> list[Advice]:
    """Advice on the first rows alone, so that no kind crowds out the others. The last tells how many are left off."""
    kept = [advise(row) for row in rows[:most]]
    return [*kept[:-1], replace(kept[-1], others=len(rows) - len(kept))] if kept else []
