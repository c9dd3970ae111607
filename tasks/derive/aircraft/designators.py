"""Which operators an aircraft's SDRs show it to have flown for. Other designators on its reports are strays."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import polars as pl

_RUNS = {"tail": pl.String, "operator": pl.String, "first_report": pl.Date, "last_report": pl.Date}
# A repair station reports for weeks from one visit, while the odometer stands. A lease must outlast a season's cover.
_USUAL_VISIT_DAYS, _LONGEST_VISIT_DAYS, _SHORTEST_LEASE_DAYS, _FEWEST_DAYS_OF_A_LEASE = 21, 45, 90, 3
_HOURS_OF_TEST_FLIGHTS, _FEWEST_VISITS = 10, 3
_YEAR = 365


@dataclass(frozen=True)
class _Run:
    """Consecutive `days` with reports under one designator, and the least and most airframe hours in them."""

    operator: str
    first: date
    last: date
    days: int
    low: float | None
    high: float | None

    def until(self, later: "_Run") -> "_Run":
        return replace(
            self, last=later.last, days=self.days + later.days, low=self.low or later.low, high=later.high or self.high
        )

    @property
    def is_long(self) -> bool:
        return self.days >= _FEWEST_DAYS_OF_A_LEASE and (self.last - self.first).days >= _SHORTEST_LEASE_DAYS

    @property
    def shows_service(self) -> bool:
        span = (self.last - self.first).days
        if self.low is None or self.high is None:
            return span > _USUAL_VISIT_DAYS
        return span > _LONGEST_VISIT_DAYS or (span > 0 and self.high - self.low > _HOURS_OF_TEST_FLIGHTS)


@dataclass(frozen=True)
class _Elsewhere:
    """What other aircraft show: the designators that keep aircraft, those that only visit, and `sales` between them."""

    operators: frozenset[str]
    visitors: frozenset[str]
    sales: frozenset[tuple[str, str]] = frozenset()


def operator_runs(reports: pl.DataFrame) -> pl.DataFrame:
    """Each `tail`'s operators in order, with their `first_report` and `last_report`."""
    named = reports.select("tail", "date", "operator", "hours").drop_nulls(["tail", "operator"])
    spans = named.group_by("tail", "operator").agg(first_report=pl.col("date").min(), last_report=pl.col("date").max())
    steady = spans.filter(pl.col("tail").is_unique())
    runs = (
        named.join(steady, on="tail", how="anti")
        .group_by("tail", "date", "operator")
        .agg(pl.col("hours").median())
        .sort("tail", "date", "operator")
        .group_by("tail", "operator", run=pl.struct("tail", "operator").rle_id(), maintain_order=True)
        .agg(
            first=pl.col("date").min(),
            last=pl.col("date").max(),
            days=pl.len(),
            low=pl.col("hours").min(),
            high=pl.col("hours").max(),
        )
    )
    of_tails: dict[str, list[_Run]] = {}
    for tail, *run in runs.drop("run").iter_rows():
        of_tails.setdefault(tail, []).append(_Run(*run))
    in_service = steady.filter((pl.col("last_report") - pl.col("first_report")).dt.total_days() > _LONGEST_VISIT_DAYS)
    elsewhere = _Elsewhere(frozenset(in_service["operator"]), _visitors(of_tails.values(), in_service["operator"]))
    sales = (pair for own in of_tails.values() for pair in pairwise(_without_strays(own, elsewhere)))
    elsewhere = replace(elsewhere, sales=frozenset((seller.operator, buyer.operator) for seller, buyer in sales))
    rows = [
        (tail, run.operator, run.first, run.last)
        for tail, own in of_tails.items()
        for run in _without_strays(own, elsewhere)
    ]
    return pl.concat([steady, pl.DataFrame(rows, _RUNS, orient="row")]).sort("tail", "first_report")


def _visitors(histories: Iterable[list[_Run]], keepers: Iterable[str]) -> frozenset[str]:
    """Designators that turn up amid others' reports more often than they keep an aircraft, as repair stations do."""
    visits, kept = Counter[str](), Counter(keepers)
    for runs in histories:
        kept.update(run.operator for run in runs if run.is_long)
        for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
            visits[run.operator] += before.operator == after.operator and not run.is_long
    return frozenset(name for name, count in visits.items() if count >= _FEWEST_VISITS and count > kept[name])


def _without_strays(runs: list[_Run], elsewhere: _Elsewhere) -> list[_Run]:
    """Drops the weakest stray, and joins what it stood between, until none is left."""
    runs, days = list(runs), Counter[str]()
    for run in runs:
        days[run.operator] += run.days
    while len(runs) > 1 and (strays := [place for place in range(len(runs)) if _is_a_stray(runs, place, elsewhere)]):
        place = min(
            strays, key=lambda at: (runs[at].days, days[runs[at].operator], runs[at].operator in elsewhere.operators)
        )
        del runs[place]
        if 0 < place < len(runs) and runs[place - 1].operator == runs[place].operator:
            runs[place - 1 : place + 1] = [runs[place - 1].until(runs[place])]
    return runs


def _is_a_stray(runs: list[_Run], place: int, elsewhere: _Elsewhere) -> bool:
    run = runs[place]
    if run.operator in elsewhere.visitors:
        return not run.is_long
    if 0 < place < len(runs) - 1:
        return not (run.is_long if runs[place - 1].operator == runs[place + 1].operator else run.shows_service)
    seller, buyer = runs[:2] if place == 0 else runs[-2:]
    is_long_apart = (buyer.first - seller.last).days > _YEAR and run.operator in elsewhere.operators
    return not (run.shows_service or is_long_apart or (seller.operator, buyer.operator) in elsewhere.sales)
