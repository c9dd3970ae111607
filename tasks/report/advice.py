"""Something to do, with its reason, its stake and how far to trust it; and the order of such things."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum
from functools import partial
from typing import Literal

from schemas.results.result import STATUSES
from tasks.report.things import Thing
from tasks.runtime.wording import fleet_of, joined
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
    Advice that `is_extra` is listed only when its fleet is chosen, and `others_of_fleet` is the count then.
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
    is_extra: bool = False
    others_of_fleet: int = 0

    def under_its_fleet(self) -> "Advice":
        return replace(self, is_extra=False, others=self.others_of_fleet)


def ranked(advice: Iterable[Advice]) -> list[Advice]:
    """The greater saving comes first. All else keeps its order within an urgency."""
    return sorted(advice, key=lambda one: (one.urgency, -one.worth if one.urgency is Urgency.SAVING else 0))


def with_events_on_top(advice: Iterable[Advice], others: int) -> int:
    """How much of a ranked list to show. A busy week's events must not push all else out of sight."""
    return others + sum(one.urgency == Urgency.LEADING for one in advice)


def first_few(
    rows: Sequence[Row], advise: Callable[[Row], Advice], most: int = MOST_OF_A_KIND, *, by_fleet: bool = False
) -> list[Advice]:
    """Advice on the first rows alone, so that no kind crowds out the others."""
    return shortlist([Entrant(partial(advise, row), most, fleet_of(row) if by_fleet else "") for row in rows])


@dataclass(frozen=True)
class Entrant:
    """Advice that is listed if it is among the first `most` of its `rivals`, or if that is None."""

    advise: Callable[[], Advice]
    most: int | None
    fleet: str = ""
    kind: str = ""
    rivals: object = None


def shortlist(entrants: Sequence[Entrant]) -> list[Advice]:
    """Each fleet's own first few are added as extras. The last of a kind tells how many are left off."""
    listed, others = _first_of_each(entrants, lambda _: "")
    of_fleets, others_of_fleet = _first_of_each(entrants, lambda entrant: entrant.fleet)
    return [
        replace(
            entrant.advise(),
            others=others.get(place, 0),
            others_of_fleet=others_of_fleet.get(place, 0),
            is_extra=place not in listed,
        )
        for place, entrant in enumerate(entrants)
        if place in listed or (entrant.fleet and place in of_fleets)
    ]


def _first_of_each(entrants: Sequence[Entrant], list_of: Callable[[Entrant], str]) -> tuple[set[int], dict[int, int]]:
    """The places of those that are listed, and by the place of a kind's last, the number that are not."""
    seen, left_off = Counter[object](), Counter[object]()
    listed: set[int] = set()
    last: dict[object, int] = {}
    for place, entrant in enumerate(entrants):
        kind = (list_of(entrant), entrant.kind)
        seen[kind, entrant.rivals] += 1
        if entrant.most is None or seen[kind, entrant.rivals] <= entrant.most:
            listed.add(place)
            last[kind] = place
        else:
            left_off[kind] += 1
    return listed, {last[kind]: count for kind, count in left_off.items()}
