"""What is left of a part's results where its units' ages on entry are a guess."""

import polars as pl
import polars.selectors as cs

from tasks.facts.inputs import Inputs
from tasks.facts.stay_history import marked_where_entry_is_assumed

_VERDICTS = ("pattern", "meaning", "verdict", "decision", "reason", "replacement_age", "cost_rate", "saving_share")


def without_guessed_verdicts(rows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Result rows by part. A fit on guessed ages keeps its estimates, but not bounds that would take the guess for known."""
    rows = marked_where_entry_is_assumed(rows, inputs)
    if "status" not in rows:
        return rows
    withheld = cs.by_name(*_VERDICTS, require_all=False) | cs.ends_with("_lower", "_upper", "_se")
    return rows.with_columns(pl.when(pl.col("status") != "entry_age_assumed").then(withheld))
