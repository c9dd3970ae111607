"""The share of removals that are scheduled keeps steady, over time and across tails.

One part's share may change with its policy. It is a slip when several parts' changes at once, to all or to none.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl
from scipy.special import xlogy

from analytics.arrays import Floats
from schemas.books import Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.tallies import doubts_by_period

# In log-likelihood, which allows for all the spans and sets of tails that are tried.
_EVIDENCE, _LEAST_STEP, _FEWEST_PARTS = 15.0, 0.35, 2
_MONTHS = 240


def on_removal_types(stays: pl.DataFrame, end: date) -> Iterator[Entry]:
    removals = stays.filter(pl.col("problem").is_null(), pl.col("left_by").ne_missing("swap")).drop_nulls(
        ["removed_on", "removal_type"]
    )
    removals = removals.select(
        *("part_number", "fitting", "record_key", "tail"),
        day="removed_on",
        month=((end - pl.col("removed_on")).dt.total_days() // 30).clip(0, _MONTHS),
        is_scheduled=pl.col("removal_type") == "scheduled",
    )
    if removals["is_scheduled"].n_unique() < 2:
        return
    # Against each part's own share, so that a change in the mix of parts is none.
    removals = removals.with_columns(usual=pl.col("is_scheduled").mean().over("part_number"))
    for is_odd, where in ((_odd_span(removals), "for a time"), (_odd_tails(removals), "on some tails")):
        rows = _with_doubts(removals.with_columns(is_odd=is_odd))
        if rows.height:
            yield from doubts_by_period(
                rows,
                Check.STEADY_COLUMN,
                lambda part, where=where: (  # type: ignore[misc]
                    f"The share of removals that are scheduled changes sharply {where}, and for others too. About "
                    f"{part['doubtful']:,.0f} of these {part['whole']:,.0f} may have the wrong type."
                ),
                end,
            )
            return


def _tallied(removals: pl.DataFrame, by: str) -> pl.DataFrame:
    return (
        removals.group_by(by).agg(excess=(pl.col("is_scheduled") - pl.col("usual")).sum(), removals=pl.len()).sort(by)
    )


def _contrast(excess: Floats, removals: Floats, of_all: float) -> Floats:
    return np.asarray(excess**2 / np.maximum(removals * (of_all - removals), 1))


def _odd_span(removals: pl.DataFrame) -> pl.Expr:
    months = _tallied(removals, "month")
    excess, count = (np.append(0, months[name].to_numpy().cumsum()).astype(float) for name in ("excess", "removals"))
    first, last = np.triu_indices(len(count), 1)
    best = _contrast(excess[last] - excess[first], count[last] - count[first], removals.height).argmax()
    return pl.col("month").is_between(months["month"][int(first[best])], months["month"][int(last[best]) - 1])


def _odd_tails(removals: pl.DataFrame) -> pl.Expr:
    """Tails with few removals would sort themselves by chance."""
    tails = _tallied(removals.drop_nulls("tail"), "tail").filter(pl.col("removals") >= 8)
    if tails.is_empty():
        return pl.lit(False)
    tails = tails.sort(pl.col("excess") / pl.col("removals"), "tail", descending=[True, False])
    excess, count = (tails[name].to_numpy().cumsum().astype(float) for name in ("excess", "removals"))
    return (
        pl.col("tail")
        .is_in(tails["tail"].head(int(_contrast(excess, count, removals.height).argmax()) + 1).implode())
        .fill_null(False)
    )


def _with_doubts(removals: pl.DataFrame) -> pl.DataFrame:
    """None of the rows, unless the odd ones differ from the rest alike for several parts."""
    odd, scheduled = pl.col("is_odd"), pl.col("is_scheduled")
    parts = removals.group_by("part_number").agg(
        pl.col("fitting").first(),
        inside=odd.sum(),
        outside=(~odd).sum(),
        share=scheduled.filter(odd).mean(),
        other_share=scheduled.filter(~odd).mean(),
        usual=scheduled.mean(),
    )
    parts = parts.drop_nulls().with_columns(step=pl.col("share") - pl.col("other_share"))

    def fit(count: pl.Series, share: pl.Series) -> Floats:
        hits, misses = (count * share).to_numpy(), (count * (1 - share)).to_numpy()
        return np.asarray(xlogy(hits, share.to_numpy()) + xlogy(misses, 1 - share.to_numpy()))

    gain = fit(parts["inside"], parts["share"]) + fit(parts["outside"], parts["other_share"])
    parts = parts.with_columns(gain=gain - fit(parts["inside"] + parts["outside"], parts["usual"]))
    # Units reach a hard time in waves, and some fail between them. A wrong type leaves next to no failures on one side.
    stepped = parts.filter(
        pl.col("step").abs() >= _LEAST_STEP, pl.col("gain") > 2, pl.max_horizontal("share", "other_share") >= 0.6
    )
    # A campaign to replace one number by another moves both their shares.
    is_widespread = stepped["fitting"].n_unique() >= _FEWEST_PARTS and 2 * stepped.height >= parts.height
    if not is_widespread or stepped["gain"].sum() < _EVIDENCE + stepped.height:
        return removals.clear()
    # The smaller side is likelier to be the wrong one.
    is_inside_wrong = stepped["inside"].sum() <= stepped["outside"].sum()
    rows = removals.join(stepped.select("part_number", "step"), on="part_number")
    return rows.with_columns(whole=1.0, doubtful=(odd == is_inside_wrong) * pl.col("step").abs())
