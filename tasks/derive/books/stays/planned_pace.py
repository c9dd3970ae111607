"""A fleet plan's pace is the flying that its units' ages and removals show."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from analytics.off_plan import Months, Stretch, flown_since_removals, shares_stretch, stretch_off_plan
from analytics.paces import pace_that_fills_positions
from schemas.books import TOLERANCE, Basis, Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.places import IS_USABLE
from tasks.derive.pools.plans import Plan
from tasks.facts.odometers import CLOCKS
from tasks.facts.task_gaps import DAYS_PER_MONTH

_MONTHS, _MOST_STRETCHES = 240, 3
_FEWEST_DATED, _SHORTEST_DATED = 10, 90
# The records alone put a pace within this many times of the truth, even where units lack their successors.
_FAR_OFF = 2.0


@dataclass(frozen=True)
class _Fleet:
    """A plan, and those of its stays that have an `age` on its `clock`, with the `place` of their end. Latest first."""

    plan: Plan
    clock: str
    stays: pl.DataFrame

    @classmethod
    def of(cls, plan: Plan, stays: pl.DataFrame) -> "_Fleet":
        own = stays.filter(IS_USABLE, pl.col("removed_on").is_not_null() | ~pl.col("is_removed"), fleet_plan=plan.name)
        ages = own.select(pl.coalesce(f"{clock}_since_installation", clock).alias(clock) for clock in CLOCKS)
        clock = max(CLOCKS, key=lambda clock: ages[clock].count() * np.isfinite(plan.paces[clock]).all())
        own = own.select(
            *("part_number", "installed_on", "is_removed"),
            age=ages[clock] * (1.0 if np.isfinite(plan.paces[clock]).all() else None),
            place=plan.place_of(own["removed_on"].fill_null(plan.last_day)),
        )
        # A part with no list of its units on wing cannot show when they went on.
        own = own.drop_nulls("age").filter((~pl.col("is_removed")).any().over("part_number"))
        return cls(plan, clock, own.sort("place", "age", descending=[True, False]))

    @property
    def readings(self) -> Floats:
        return np.cumsum(self.plan.paces[self.clock])

    @property
    def edges(self) -> Ints:
        """The places of the last day before each month, and of the last day."""
        return np.asarray(
            len(self.plan.aircraft) - 1 - (np.arange(_MONTHS, -1, -1) * DAYS_PER_MONTH).round().astype(int)
        )

    def months(self) -> Months:
        removed, edges = self.stays.filter("is_removed"), self.edges
        places = removed["place"].to_numpy()[::-1]
        since = flown_since_removals(
            self.stays.filter(~pl.col("is_removed"))["age"].to_numpy(), removed["age"].to_numpy()
        )
        # Between two removals, the flying is spread as the plan spreads it.
        at = self.readings
        shown = -np.diff(np.interp(at[edges], np.append(at[places], at[-1]), np.append(since[::-1], 0)))
        aircraft = self.plan.aircraft[edges[1:]] * (edges[:-1] >= places[0])
        removals = np.diff(np.searchsorted(places, edges, "right")) * (aircraft > 0)
        return Months(removals.astype(float), aircraft * np.diff(at[edges]), aircraft * shown)


def with_paces_checked(plans: list[Plan], stays: pl.DataFrame, end: date) -> tuple[list[Plan], list[Entry]]:
    """The plans as repaired. What one fleet's records plainly show of some months, the others' need only bear out."""
    fleets = {plan.name: _Fleet.of(plan, stays) for plan in plans}
    tested = [name for name, fleet in fleets.items() if fleet.stays["is_removed"].any()]
    entries: list[Entry] = []
    lately: dict[str, float] = {}

    def repair(name: str, stretch: Stretch) -> None:
        fleet = fleets[name]
        first, last = (int(place) for place in fleet.edges[[stretch.first, stretch.end]])
        entries.append(_on_a_stretch(fleet, first + 1, last, stretch.share))
        fleets[name] = _Fleet(fleet.plan.scaled(stretch.share, slice(first + 1, last + 1)), fleet.clock, fleet.stays)
        if stretch.end == _MONTHS and fleet.plan.last_day == end:
            lately[name] = lately.get(name, 1) * stretch.share

    for name in sorted(tested, key=lambda name: -fleets[name].stays["is_removed"].sum()):
        for _ in range(_MOST_STRETCHES):
            if not (stretch := stretch_off_plan(fleets[name].months())):
                break
            repair(name, stretch)
            for other in tested:
                is_alongside = other != name and fleets[other].plan.last_day == fleets[name].plan.last_day
                if is_alongside and (own := shares_stretch(fleets[other].months(), stretch.first, stretch.end)):
                    repair(other, own)
    repaired, far_off = [], {}
    for name, fleet in fleets.items():
        share, is_settled = _steady_share(fleet)
        is_off = is_settled and not 1 / (1 + TOLERANCE) < share < 1 + TOLERANCE
        repaired.append(fleet.plan.scaled(share) if is_off else fleet.plan)
        if is_settled:
            entries.append(_on_a_steady_pace(fleet, share, is_repaired=is_off))
        elif abs(np.log(share)) > np.log(_FAR_OFF):
            far_off[name] = share
    return repaired, [*entries, *_on_the_pace_to_come(stays, lately), *_on_far_off(stays, far_off)]


def _steady_share(fleet: _Fleet) -> tuple[float, bool]:
    """The units' ageing over the plan's flying, and whether the records settle it. NaN if they say nothing."""
    at, stays, plan = fleet.readings, fleet.stays, fleet.plan
    dated = stays.filter("is_removed").drop_nulls("installed_on")
    starts, ends = plan.place_of(dated["installed_on"]), dated["place"].to_numpy()
    if (is_long := (ends - starts >= _SHORTEST_DATED) & (at[ends] > at[starts])).sum() >= _FEWEST_DATED:
        share = float(np.median(dated["age"].to_numpy()[is_long] / (at[ends] - at[starts])[is_long]))
        return (share, True) if share > 0 else (np.nan, False)
    ends, is_removed = stays["place"].to_numpy(), stays["is_removed"].to_numpy()
    if not is_removed.any():
        return np.nan, False
    filling = pace_that_fills_positions(at[ends], stays["age"].to_numpy(), ~is_removed, at[ends[is_removed]])
    # Aircraft that come or go bring units that followed no removal.
    # A plan may not tell of them, so they must be few beside the removals.
    is_steady = np.ptp(plan.aircraft[ends.min() :]) == 0 and 2 * is_removed.sum() >= (~is_removed).sum()
    return filling.pace if filling.is_lined_up or is_steady else np.nan, filling.is_lined_up


def _entry(fleet: _Fleet, planned: float, share: float) -> partial[Entry]:
    figures = round(planned), round(planned * share)
    return partial(Entry, Check.FLYING, "fleet_plan", *figures, operator=fleet.plan.operator, model=fleet.plan.model)


def _on_a_stretch(fleet: _Fleet, first: int, last: int, share: float) -> Entry:
    plan = fleet.plan
    planned = float(plan.paces[fleet.clock][first : last + 1].mean()) * DAYS_PER_MONTH
    said = (
        f"The {plan.name} gives {planned:,.0f} {fleet.clock} a month. In these months, its removals and its units' ages "
        f"both show about {planned * share:,.0f}, and the stays are laid out by that."
    )
    return _entry(fleet, planned, share)(
        said, is_repaired=True, first_day=plan.day_at(first), last_day=plan.day_at(last)
    )


def _on_a_steady_pace(fleet: _Fleet, share: float, *, is_repaired: bool) -> Entry:
    planned = float(np.max(fleet.plan.paces[fleet.clock][fleet.edges[-24] :])) * DAYS_PER_MONTH
    said = f"The {fleet.plan.name} gives {planned:,.0f} {fleet.clock} a month, and its units' ages show {planned * share:,.0f}."
    said += " The stays are laid out by that." if is_repaired else ""
    return _entry(fleet, planned, share)(said, is_repaired=is_repaired)


def _shares_by_part(stays: pl.DataFrame, shares: dict[str, float]) -> list[tuple[str, int, float, str]]:
    """For the parts that these plans carry: their units on wing, the share of the plans that those fly, and the plans."""
    plan = pl.col("fleet_plan")
    parts = (
        stays.filter(IS_USABLE, ~pl.col("is_removed"), plan.is_in(list(shares)).any().over("part_number"))
        .group_by("part_number")
        .agg(
            units=pl.len(),
            share=plan.replace_strict(shares, default=1.0, return_dtype=pl.Float64).mean(),
            plans=plan.filter(plan.is_in(list(shares))).unique().sort().str.join(" and the "),
        )
    )
    return [row for row in parts.rows() if abs(1 - row[2]) >= TOLERANCE]


def _on_the_pace_to_come(stays: pl.DataFrame, lately: dict[str, float]) -> Iterator[Entry]:
    for part, units, share, plans in _shares_by_part(stays, lately):
        said = (
            f"By the {plans}, its units would have flown on as before. Of late they have flown about {share:.0%} of that. "
            "No forecast can know what they will fly next. Add a row to the fleet plan with today's pace."
        )
        doubt = abs(1 - share)
        yield Entry(Check.FLYING, "fleet_plan", units, units * share, said, doubt=doubt, part_number=part)


def _on_far_off(stays: pl.DataFrame, far_off: dict[str, float]) -> Iterator[Entry]:
    for part, units, share, plans in _shares_by_part(stays, far_off):
        said = (
            f"By the {plans}, units went on at quite other times than others came off. That takes {share:.0%} of the "
            "planned flying. Check that the plan gives each aircraft's month, and that no removals or units are missing."
        )
        yield Entry(
            *(Check.FLYING, "fleet_plan", units, units * share, said),
            doubt=abs(1 - share),
            touches=(Basis.FLYING, Basis.AGES),
            part_number=part,
        )
