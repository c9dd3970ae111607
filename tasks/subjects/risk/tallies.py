"""Sums over the entries of a failure mode, or of a wider group."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.event_tree import BRANCHES
from analytics.recorded_losses import CANCELLATION, DELAY, OUTCOMES, RecordedOutcomes

_TELLS = {name: f"tells_{name}" if name in ("cancellation", "delay") else "tells_procedure" for name in OUTCOMES}
_OF_THE_LOSS = ("outcome", "loss", "is_guessed", "is_last_year")
_IS_ON_THE_GROUND = pl.col("outcome").is_in(["cancellation", "delay"])


def _nothing() -> Floats:
    return np.zeros(len(OUTCOMES))


def _no_counts() -> dict[str, Floats]:
    return {name: np.zeros(len(ways)) for name, ways in BRANCHES.items()}


@dataclass(frozen=True)
class Tally:
    """`counts` holds the entries that went each way at each branch. The arrays run over `OUTCOMES`.

    `recorded` is more than the evidence where an SDR shows a landing that the logbook would not have.
    `certain_loss` leaves out what is guessed. The `ground` sums are of delays and cancellations.
    """

    entries: int = 0
    counts: dict[str, Floats] = field(default_factory=_no_counts)
    evidence: RecordedOutcomes = field(default_factory=RecordedOutcomes.none)
    recorded: Floats = field(default_factory=_nothing)
    untold: Floats = field(default_factory=_nothing)
    loss: float = 0.0
    squared_loss: float = 0.0
    certain_loss: float = 0.0
    deferred_ground_loss: float = 0.0
    squared_ground_loss: float = 0.0
    entries_last_year: int = 0
    loss_last_year: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        sums = {name: value + getattr(other, name) for name, value in vars(self).items() if name != "counts"}
        return Tally(counts={name: self.counts[name] + other.counts[name] for name in BRANCHES}, **sums)

    def ground_loss(self, cancellation_cost: float) -> float:
        return float(self.recorded[CANCELLATION] * cancellation_cost + self.recorded[DELAY])


Tallies = dict[tuple[object, ...], Tally]


def tallies(entries: pl.DataFrame, by: list[str]) -> Tallies:
    """From priced entries, which also have `is_last_year`."""
    # Most entries are alike in all that is summed, and summing them as one is many times quicker.
    alike = entries.group_by(*by, *BRANCHES, *dict.fromkeys(_TELLS.values()), *_OF_THE_LOSS).agg(weight=pl.len())
    loss, amounts = pl.col("loss"), {name: _amount(name) for name in OUTCOMES}
    sums = alike.group_by(by).agg(
        *[_listed([pl.col(name) == way for way in ways]).alias(name) for name, ways in BRANCHES.items()],
        entries=pl.col("weight").sum(),
        told=_listed([pl.col(tells) for tells in _TELLS.values()]),
        shown=_listed([amounts[name] * pl.col(tells) for name, tells in _TELLS.items()]),
        recorded=_listed(list(amounts.values())),
        untold=_listed([~pl.col(tells) & _may_hide(name) for name, tells in _TELLS.items()]),
        loss=_total(loss),
        squared_loss=_total(loss**2),
        certain_loss=_total(loss * ~pl.col("is_guessed")),
        deferred_ground_loss=_total(loss * _IS_ON_THE_GROUND * (pl.col("deferrable") == "yes")),
        squared_ground_loss=_total(loss**2 * _IS_ON_THE_GROUND),
        entries_last_year=(pl.col("weight") * pl.col("is_last_year")).sum(),
        loss_last_year=_total(loss * pl.col("is_last_year")),
    )
    by_key = {}
    for row in sums.sort(by).iter_rows(named=True):
        key = tuple(row.pop(name) for name in by)
        counts = {name: np.array(row.pop(name)) for name in BRANCHES}
        told, shown, recorded, untold = (np.array(row.pop(name)) for name in ("told", "shown", "recorded", "untold"))
        by_key[key] = Tally(
            counts=counts, evidence=RecordedOutcomes(told, shown), recorded=recorded, untold=untold, **row
        )
    return by_key


def summed(by_key: Tallies, depth: int) -> Tallies:
    """Adds up the tallies whose keys agree in their first `depth` parts."""
    sums: Tallies = {}
    for key, tally in by_key.items():
        sums[key[:depth]] = sums.get(key[:depth], Tally()) + tally
    return sums


def _amount(outcome: str) -> pl.Expr:
    is_so = (pl.col("outcome") == outcome).fill_null(False)
    return is_so * pl.col("loss") if outcome == "delay" else is_so.cast(pl.Float64)


def _may_hide(outcome: str) -> pl.Expr:
    """Whether what an entry shows leaves room for this outcome. Minutes of delay say nothing of graver ones."""
    shown = pl.col("outcome")
    return shown.is_null() if outcome == "delay" else shown.is_null() | (shown == "delay")


def _total(values: pl.Expr) -> pl.Expr:
    # Sorted, so that the order in which the entries came cannot show in the last digit.
    return (values.cast(pl.Float64) * pl.col("weight")).sort().sum()


def _listed(values: list[pl.Expr]) -> pl.Expr:
    return pl.concat_list(_total(value) for value in values).explode()
