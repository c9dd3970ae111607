"""Work on each cell of a long column. A Series' own methods would use one core."""

import polars as pl

# Below this, sharing the work out costs more than it saves.
_WORTH_SHARING = 100_000


def matches(text: pl.Series, pattern: str) -> pl.Series:
    """Whether each cell holds the regular expression."""
    if len(text) < _WORTH_SHARING:
        return text.str.contains(pattern)
    return _on_all_cores(text, pl.first().str.contains(pattern))


def places_among(known: pl.Series, text: pl.Series) -> pl.Series:
    """The place of each cell among the distinct `known` texts, or NULL."""
    if len(text) < _WORTH_SHARING:
        return text.cast(pl.Enum(known), strict=False).to_physical()
    return _on_all_cores(text, pl.first().cast(pl.Enum(known), strict=False).to_physical())


def _on_all_cores(cells: pl.Series, work: pl.Expr) -> pl.Series:
    return cells.to_frame().lazy().select(work).collect(engine="streaming").to_series()
