"""The commonest complaints and fixes of each system and part, and which fixes held."""

from datetime import timedelta

import polars as pl

from analytics.rates import share_bounds
from analytics.text.chronic import WINDOWS
from analytics.text.likeness import Wordings, commonest
from schemas.results.narratives import CommonComplaints, CommonFixes
from tasks.analysis.declarations import Results
from tasks.facts.tails import FLEET

_COMPLAINTS_A_CHAPTER, _MOST_LISTED, _FEWEST = 40, 10, 2
_SCOPE = [*FLEET, "kind", "ata", "part_number"]


def complaint_rows(entries: pl.DataFrame, wordings: Wordings, repeat_days: int) -> Results:
    """A fix held if the same complaint did not come again on that tail within `repeat_days`."""
    days = min(repeat_days, WINDOWS[-1] - 1)
    is_judged = pl.col("date") <= pl.col("date").max().over(FLEET) - timedelta(days=days)
    recent = entries.filter("is_recent").with_columns(
        since=pl.col("date").min(), has_held=pl.when(is_judged).then(pl.col("days_until_repeat") > days)
    )
    if recent.filter("has_words").is_empty():
        return {}
    named = pl.concat(_with_names(own, wordings) for own in recent.filter("has_words").partition_by("ata"))
    scoped = pl.concat(
        [
            named.drop_nulls("ata").with_columns(kind=pl.lit("system"), part_number=None),
            named.drop_nulls("part_number").with_columns(kind=pl.lit("part"), ata=None),
        ],
        how="vertical_relaxed",
    ).with_columns(of_scope=pl.len().over(_SCOPE))
    complaints = _ranked(scoped.with_columns(complaint="name"), "complaint", tails=pl.col("tail").n_unique())
    fixes = _ranked(
        scoped.with_columns(fix="fix_name"),
        "fix",
        complaint=pl.col("name").drop_nulls().mode().min(),
        judged=pl.col("has_held").count(),
        held=pl.col("has_held").sum(),
    )
    lower, upper = share_bounds(fixes["held"].to_numpy().astype(float), fixes["judged"].to_numpy().astype(float))
    held_share = pl.col("held") / pl.col("judged")
    return {
        CommonComplaints: complaints,
        CommonFixes: fixes.with_columns(held_share=held_share, held_share_lower=lower, held_share_upper=upper),
    }


def _with_names(entries: pl.DataFrame, wordings: Wordings) -> pl.DataFrame:
    """Names each complaint of one chapter by the commonest short way in which it is written."""
    leaders = commonest(wordings, entries["row"].to_numpy(), _COMPLAINTS_A_CHAPTER)
    entries = entries.with_columns(leader=leaders, written=pl.col("complaint").str.strip_chars(" .,;"))
    names = (
        entries.filter(pl.col("leader") >= 0)
        .group_by("leader", "written")
        .len()
        .sort(-pl.col("len").cast(pl.Int64), pl.col("written").str.len_chars(), "written")
        .unique("leader", keep="first")
        .select("leader", name="written")
    )
    return entries.join(names, on="leader", how="left", maintain_order="left")


def _ranked(scoped: pl.DataFrame, what: str, **more: pl.Expr) -> pl.DataFrame:
    return (
        scoped.drop_nulls(what)
        .group_by(*_SCOPE, what)
        .agg(pl.col("since").first(), entries=pl.len(), share=pl.len() / pl.col("of_scope").first(), **more)
        .filter(pl.col("entries") >= _FEWEST)
        .sort([*_SCOPE, "entries", what], descending=[False] * len(_SCOPE) + [True, False])
        .with_columns(rank=pl.int_range(1, pl.len() + 1).over(_SCOPE))
        .filter(pl.col("rank") <= _MOST_LISTED)
    )
