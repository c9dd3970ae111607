"""Completes `removal_type` from whatever else says whether a removal was scheduled."""

import polars as pl

from schemas.feeds.components import COMPONENTS, SERVICEABLE_REMOVALS
from tasks.ingest.cells.choices import meanings_of
from tasks.ingest.cells.words import token
from tasks.ingest.completion.origin import Origin

_READING = COMPONENTS.readings["removal_type"]
# A single letter may be any code, and a swap or a robbery is known by its reason already.
_SCHEDULED = {token(word) for word in ("scheduled", *_READING.choices["scheduled"]) if len(word) > 2} - {
    *SERVICEABLE_REMOVALS
}


def with_removal_types(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """By a yes/no column; else by a reason that says nothing but that it was due; else by the sheet's name."""
    is_scheduled = pl.coalesce(origin.ticks("scheduled"), ~origin.ticks("unscheduled"))
    due = [reason for reason in rows["removal_reason"].drop_nulls().unique() if token(reason) in _SCHEDULED]
    sheet = origin.recognition.scope.sheet
    # In a table without dates, a type would make a removal of a unit on wing.
    has_ended = pl.coalesce("removed_on", "transaction_date").is_not_null()
    is_stated = has_ended | pl.coalesce(origin.cue("scheduled"), origin.cue("unscheduled")).is_not_null()
    return rows.with_columns(
        removal_type=pl.coalesce(
            "removal_type",
            pl.when(is_stated & is_scheduled).then(pl.lit("scheduled")),
            pl.when(is_stated & ~is_scheduled).then(pl.lit("unscheduled")),
            pl.when(has_ended, pl.col("removal_reason").is_in(due)).then(pl.lit("scheduled")),
            pl.when(has_ended).then(
                pl.lit(meanings_of([sheet], _READING)[sheet] if len(sheet) > 3 else None, pl.String)
            ),
        )
    )
