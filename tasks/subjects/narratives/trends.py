"""Wording that is new or rising across a fleet."""

from datetime import timedelta

import numpy as np
import polars as pl

from analytics.false_alarms import significant_after_fdr
from analytics.rate_watch import rise_p_value
from tasks.facts.tails import FLEET
from tasks.subjects.narratives.terms import pairs_of

RECENT_DAYS = 60
_FEWEST_TAILS, _FEWEST_EARLIER, _LEAST_RISE = 4, 200, 2.0
# Words come in runs, from one crew or one campaign, so they scatter more than independent entries would.
_DISPERSION = 1.5
_MOST_LISTED = 20


def rising_wording(entries: pl.DataFrame, words: pl.DataFrame, false_share: float) -> pl.DataFrame:
    """Each word or pair's share of the latest entries, against the greater of its earlier share and that of a year ago.

    It counts once for each tail and day, and must show on several tails. The entries are in order of fleet, tail and date.
    """
    ago = (pl.col("date").max().over(FLEET) - pl.col("date")).dt.total_days()
    dated = entries.filter("has_words").with_columns(
        pl.col(FLEET).fill_null("unknown"),
        is_now=ago < RECENT_DAYS,
        is_earlier=ago >= RECENT_DAYS,
        is_a_year_ago=ago.is_between(350, 380 + RECENT_DAYS),
        since=pl.col("date").max().over(FLEET) - timedelta(days=RECENT_DAYS - 1),
    )
    periods = ("is_now", "is_earlier", "is_a_year_ago")
    # Numbers stand for the fleet and for the tail's day, since there are many words to an entry.
    dated = dated.with_columns(fleet=pl.struct(FLEET).rle_id(), tail_day=pl.struct(*FLEET, "tail", "date").rle_id())
    totals = dated.group_by("fleet").agg(pl.col(periods).sum().name.prefix("all_"), pl.col(*FLEET, "since").first())
    counted = dated.select("row", "fleet", "tail_day", pl.col("tail").rle_id(), *periods)
    used = pl.concat([words, pairs_of(words)]).join(counted, on="row", maintain_order="left")
    terms = (
        used.filter(pl.struct("word", "tail_day").is_first_distinct())
        .group_by("fleet", "word")
        .agg(
            pl.col(periods).sum(), tails=pl.col("tail").filter("is_now").n_unique(), rows=pl.col("row").filter("is_now")
        )
        .join(totals, on="fleet")
        .filter(pl.col("tails") >= _FEWEST_TAILS, pl.col("all_is_earlier") >= _FEWEST_EARLIER)
    )
    now, earlier, last_year = (
        (terms[name].to_numpy().astype(float), terms[f"all_{name}"].to_numpy().astype(float)) for name in periods
    )
    p_values = rise_p_value(*now, *earlier, np.full(1, _DISPERSION), np.full(1, np.inf))
    # A year ago there are few entries, so it only excuses a wording that was about as common then.
    is_seasonal = (last_year[0] / np.maximum(last_year[1], 1)) * _LEAST_RISE > now[0] / now[1]
    rising = terms.with_columns(
        wording=pl.col("word").str.to_lowercase(),
        entries="is_now",
        expected=pl.col("is_earlier") / pl.col("all_is_earlier") * pl.col("all_is_now"),
        p_value=p_values,
        is_new=pl.col("is_earlier") == 0,
    ).filter(
        significant_after_fdr(p_values, terms.height, 0.0, false_share) & ~is_seasonal,
        pl.col("entries") >= _LEAST_RISE * pl.col("expected"),
    )
    return _one_for_each_cause(
        rising.sort("p_value", -pl.col("wording").str.len_chars().cast(pl.Int64), "wording", *FLEET), entries
    )


def _one_for_each_cause(rising: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """Leaves out a term that mostly comes in the entries of a surer one, and adds a `complaint` that has each."""
    explained: set[int] = set()
    kept = []
    for place, rows in enumerate(rising["rows"].to_list()):
        if len(explained.intersection(rows)) < len(rows) / 2:
            kept.append(place)
            explained.update(rows)
    listed = (
        rising[kept]
        .with_columns(row=pl.col("rows").list.max())
        .filter(pl.int_range(pl.len()).over(FLEET) < _MOST_LISTED)
    )
    listed = listed.join(entries.select("row", "complaint"), on="row", maintain_order="left")
    return listed.select(*FLEET, "wording", "complaint", "since", "entries", "tails", "expected", "p_value", "is_new")
