"""Names what was done about each entry."""

import polars as pl

from analytics.text.lexicon import FIXES
from tasks.subjects.narratives.terms import words_of

_NAMING_WORDS = 3
_NAMES_NO_THING = ("reset", "deferred", "tested with no fault found")


def fixes_of(texts: pl.Series) -> pl.Series:
    """Such as "replaced flow control valve": the kind of fix, and the words after it, or else those before."""
    fix = pl.col("fix")
    kind = pl.coalesce(
        pl.when(fix.str.contains(rf"\b(?:{pattern})\b")).then(pl.lit(name)) for name, pattern in FIXES.items()
    )
    clause = r"[^.,;:]*?"
    ends = r"(?:[.,;:(]|\b(?:PER|IAW|THROUGH|TO|AND|WITH|REF|AT|ON|IN|OPS|P/?N)\b|$)"
    of_kind = {name: pl.when(pl.col("kind") == name) for name in FIXES if name not in _NAMES_NO_THING}
    after = pl.coalesce(
        is_so.then(fix.str.extract(rf"\b(?:{FIXES[name]})\b({clause}){ends}")) for name, is_so in of_kind.items()
    )
    before = pl.coalesce(
        is_so.then(fix.str.extract(rf"([^.,;:]*)\b(?:{FIXES[name]})\b")) for name, is_so in of_kind.items()
    )
    distinct = texts.drop_nulls().unique().sort().to_frame("fix").with_columns(kind=kind)
    distinct = distinct.with_columns(
        thing=pl.coalesce(after.str.strip_chars().replace("", None), before)
    ).with_row_index("row")
    things = (
        words_of(distinct["thing"], splits_compounds=False)
        .group_by("row")
        .agg(pl.col("word").tail(_NAMING_WORDS).str.join(" ").str.to_lowercase())
    )
    named = distinct.join(things, on="row", how="left").drop_nulls("kind")
    names = named.select("fix", name=pl.concat_str("kind", "word", separator=" ", ignore_nulls=True))
    return texts.to_frame("fix").join(names, on="fix", how="left", maintain_order="left")["name"]
