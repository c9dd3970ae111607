"""Finds the days on which removals were not recorded: for all parts, or for one fleet, part or set of tails.

A silence counts if units went on during it to positions from which nothing came off. Where the positions cannot be
followed, and at the end of the records, it counts if it is far too long for chance. It serves engines too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import polars as pl

from tasks.facts.exposure import DAY
from tasks.facts.odometers import LAG_DAYS, Odometers

_TEXTS: Any = pl.List(pl.String)
GAP = pl.Schema(
    {
        "fitting": pl.String,
        "model": pl.String,
        "tails": _TEXTS,
        "first_day": pl.Date,
        "last_day": pl.Date,
        "missed": pl.Float64,
        "is_proven": pl.Boolean,
    }
)
# None stands for the tails that have unmatched installations.
_SCOPES: tuple[list[str] | None, ...] = ([], ["model"], ["fitting"], ["fitting", "model"], None)
_SHORTEST_DAYS, _FEWEST_UNMATCHED, _FALSE_GAPS = 21, 5, 1e-3
# A silence as long as its twenty nearest removals took comes by chance once in a million times.
_NEIGHBOURS = 20
_USUAL_SHARE_FLOWN = 0.5


@dataclass(frozen=True)
class Moves:
    """Each frame has `fitting`, `model` and `tail`.

    `removals` are on record, each on its `day`. `unmatched` are removals that the positions prove and the records lack,
    each by its `day`. `watches` run from `opens` to `closes`, and say whether the positions can be `followed`.
    """

    removals: pl.DataFrame
    unmatched: pl.DataFrame
    watches: pl.DataFrame


def removal_gaps(moves: Moves, odometers: Odometers) -> pl.DataFrame:
    """Rows of GAP, from the widest scope to the narrowest. An empty `fitting`, `model` or `tails` is all of them."""
    gaps = pl.DataFrame(schema=GAP)
    for keys in _SCOPES:
        left = moves.unmatched.filter(~is_in_a_gap(moves.unmatched, gaps, "day", "day"))
        is_wide = keys in ([], ["model"])
        if not is_wide and left.height < _FEWEST_UNMATCHED:
            break
        own = _on_tails_of(left, moves) if keys is None else Moves(moves.removals, left, moves.watches)
        silences = _silences(own, keys or [])
        too_long = _too_long(silences, moves, keys or [], odometers) if is_wide else ()
        rows = pl.concat([gaps.clear(), _with_unmatched(silences, own, keys or []), *too_long], how="diagonal_relaxed")
        rows = rows.with_columns(tail=pl.lit(None, pl.String), is_proven=pl.col("is_proven").fill_null(True))
        if keys is None:
            rows = rows.with_columns(tails=pl.lit(left["tail"].unique().sort().implode()).first())
        gaps = pl.concat([gaps, _joined_up(rows.filter(~is_in_a_gap(rows, gaps, "first_day", "last_day", share=0.8)))])
    return gaps


def is_in_a_gap(rows: pl.DataFrame, gaps: pl.DataFrame, first: str, last: str, share: float = 0.0) -> pl.Series:
    """Whether a gap that covers a row's `fitting`, `model` and `tail` holds more than that share of its days."""
    pairs = in_scope(rows.select("fitting", "model", "tail", since=first, day=last).with_row_index(), gaps)
    shared = (pl.min_horizontal("day", "last_day") - pl.max_horizontal("since", "first_day")).dt.total_days() + 1
    held = pairs.filter(shared > share * ((pl.col("day") - pl.col("since")).dt.total_days() + 1))
    return pl.int_range(rows.height, eager=True).is_in(held["index"].cast(pl.Int64).implode())


def in_scope(rows: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    """Each row with every gap that covers its `fitting`, `model` and `tail`, at any time."""
    gaps = gaps.rename({"model": "gap_model"})
    pairs = pl.concat(
        [
            rows.join(gaps.drop_nulls("fitting"), on="fitting"),
            rows.join(gaps.filter(pl.col("fitting").is_null()).drop("fitting"), how="cross"),
        ]
    )
    return pairs.filter(
        pl.col("gap_model").is_null() | (pl.col("gap_model") == pl.col("model")),
        pl.col("tails").is_null() | pl.col("tails").list.contains(pl.col("tail")),
    ).drop("gap_model", "tails")


def _on_tails_of(unmatched: pl.DataFrame, moves: Moves) -> Moves:
    removals, watches = (rows.join(unmatched, on="tail", how="semi") for rows in (moves.removals, moves.watches))
    return Moves(removals, unmatched, watches)


def _silences(moves: Moves, keys: list[str]) -> pl.DataFrame:
    """Each group's stretches without a removal, with how long the removals `before` and `after` it took."""
    by = ["all", *keys]
    if "model" in keys:  # a removal with no tail may be of any
        models = moves.watches.select("model").unique()
        untailed = moves.removals.filter(pl.col("tail").is_null()).drop("model").join(models, how="cross")
        moves = replace(moves, removals=pl.concat([moves.removals, untailed], how="diagonal"))
    removals, watches = (rows.drop_nulls(keys).with_columns(all=True) for rows in (moves.removals, moves.watches))
    ends = watches.group_by(by).agg(pl.col("opens").min(), pl.col("closes").max())
    marks = pl.concat(
        [removals.select(*by, "day"), ends.select(*by, day="opens"), ends.select(*by, day=pl.col("closes") + DAY)]
    )
    marks = marks.unique().join(ends, on=by).filter(pl.col("day").is_between("opens", pl.col("closes") + DAY))
    day = pl.col("day")
    silences = marks.sort(*by, "day").with_columns(
        first_day=day + DAY,
        last_day=day.shift(-1).over(by) - DAY,
        before=(day - day.shift(_NEIGHBOURS)).over(by).dt.total_days(),
        after=(day.shift(-1 - _NEIGHBOURS) - day.shift(-1)).over(by).dt.total_days(),
        silences=pl.len().over(by),
    )
    days = (pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1
    return silences.with_columns(days=days).filter(pl.col("days") > 0)


def _with_unmatched(silences: pl.DataFrame, moves: Moves, keys: list[str]) -> pl.DataFrame:
    """The silences with more unmatched installations in a row than their share elsewhere explains."""
    by = ["all", *keys]
    removals, unmatched = (rows.with_columns(all=True) for rows in (moves.removals, moves.unmatched))
    inside = (
        unmatched.select(*by, "day")
        .sort("day")
        .join_asof(
            silences.drop("day").sort("first_day"), left_on="day", right_on="first_day", by=by, check_sortedness=False
        )
        .filter(pl.col("day") <= pl.col("last_day"))
        .group_by(*by, "first_day", "last_day", "days", "silences")
        .agg(missed=pl.len().cast(pl.Float64), on_days=pl.col("day").n_unique())
        .join(removals.group_by(by).agg(removals=pl.len()), on=by, how="left")
    )
    is_a_candidate = (pl.col("on_days") >= _FEWEST_UNMATCHED) & (pl.col("days") >= _SHORTEST_DAYS)
    elsewhere = pl.col("missed").filter(~is_a_candidate).sum().over(by)
    share = (elsewhere + 1) / (elsewhere + pl.col("removals").fill_null(0) + 2)
    return inside.filter(is_a_candidate, pl.col("silences") * share ** pl.col("on_days") < _FALSE_GAPS)


def _too_long(silences: pl.DataFrame, moves: Moves, keys: list[str], odometers: Odometers) -> Iterator[pl.DataFrame]:
    by, is_the_end = ["all", *keys], pl.col("last_day") >= pl.col("closes")
    # Parts that wear out come off in waves, so it must also be far longer than the other silences.
    inner = silences.filter(pl.col("day") > pl.col("opens"))
    others = (
        pl.when(is_the_end)
        .then(pl.col("days").top_k(2).min().over(by))
        .otherwise(pl.col("days").top_k(3).min().over(by))
    )
    nearest = pl.max_horizontal("before", "after")
    long = inner.filter(nearest.is_not_null(), pl.col("days") > pl.max_horizontal(nearest, 2 * others, LAG_DAYS))
    for silence in long.with_columns(is_the_end=is_the_end, nearest=nearest).iter_rows(named=True):
        watches = moves.watches.filter(True, *(pl.col(key) == silence[key] for key in keys))
        is_vouched_for = not silence["is_the_end"] and watches.select(pl.col("followed").mean() >= 0.5).item()
        first, last = silence["first_day"], silence["last_day"]
        if is_vouched_for or not (silence["is_the_end"] or _are_the_same_parts(moves.removals, first)):
            continue
        tails = odometers.fleet.filter(pl.col("source") != "sdr").join(watches, on="tail", how="semi")
        if tails.is_empty() or _went_on_flying(tails, first, last, odometers):
            missed = _NEIGHBOURS * silence["days"] / max(silence["nearest"], 1)
            # Without flying, the fleet may as well have stood.
            gap = {"missed": missed, "is_proven": tails.height > 0 or silence["is_the_end"]}
            yield pl.DataFrame([{key: silence[key] for key in (*keys, "first_day", "last_day")} | gap])


def _are_the_same_parts(removals: pl.DataFrame, day: date) -> bool:
    """Whether most removals on each side of the day are of parts that have some on the other. Else two exports meet there."""
    is_before = pl.col("day") < day
    sides = removals.with_columns(is_shared=is_before.n_unique().over("fitting") == 2).group_by(is_before)
    return bool((sides.agg(pl.col("is_shared").mean())["is_shared"] >= 0.5).all())


def _went_on_flying(tails: pl.DataFrame, first: date, last: date, odometers: Odometers) -> bool:
    """Whether these rows of core.fleet flew about as much as in the year before."""

    def daily(since: pl.Expr, until: pl.Expr) -> float:
        ends = tails.select(
            *(day.clip(pl.col("first_day") - DAY, "last_day").alias(name) for name, day in (("a", since), ("b", until)))
        )
        days = pl.select((until - since).dt.total_days()).item()
        return float(odometers.between(tails["tail"], ends["a"], ends["b"])["hours"].sum() / days)

    eve = pl.lit(first) - DAY
    return daily(eve, pl.lit(last)) >= _USUAL_SHARE_FLOWN * daily(eve - 365 * DAY, eve)


def _joined_up(gaps: pl.DataFrame) -> pl.DataFrame:
    """A stray removal does not end a gap."""
    scope = ["fitting", "model"]
    gaps = gaps.sort(*scope, "first_day", "missed").unique([*scope, "first_day"], keep="last", maintain_order=True)
    goes_on = (pl.col("first_day") - pl.col("last_day").shift().over(scope)).dt.total_days() <= _SHORTEST_DAYS
    return (
        gaps.group_by(*scope, run=(~goes_on.fill_null(False)).cum_sum(), maintain_order=True)
        .agg(
            pl.col("tails").first(),
            pl.col("first_day").min(),
            pl.col("last_day").max(),
            pl.col("missed").sum(),
            pl.col("is_proven").all(),
        )
        .select(list(GAP))
    )
