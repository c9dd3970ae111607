"""Completes `unit_status` from whatever else says where a unit is."""

import polars as pl

from schemas.feeds.components import COMPONENTS, OFF_WING, SERVICEABLE
from tasks.ingest.cells.choices import parse_choices
from tasks.ingest.completion.origin import Origin


def with_whereabouts(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """By a store or a shop in place of the tail or the position; else by the status; else by a yes/no column."""
    in_place_of_a_tail = _store_or_shop(origin, "tail")
    rows = rows.with_columns(tail=pl.when(in_place_of_a_tail.is_null()).then("tail"))
    has_tail, status = pl.col("tail").is_not_null(), pl.col("unit_status")
    # A serviceable unit may be anywhere. It is in store if the list shows otherwise which units are on wing.
    is_left_out = status.eq_missing("on_wing").any() | (has_tail.any() & ~has_tail)
    return rows.with_columns(
        unit_status=pl.coalesce(
            in_place_of_a_tail,
            pl.when(status != SERVICEABLE).then(status),
            pl.when(~has_tail).then(_store_or_shop(origin, "position")),
            pl.when(origin.cue("removed")).then(pl.lit("removed")),
            pl.when(~origin.cue("installed")).then(pl.lit("in_store")),
            pl.when(status == SERVICEABLE, is_left_out).then(pl.lit("in_store")),
        )
    )


def _store_or_shop(origin: Origin, name: str) -> pl.Expr:
    if not origin.has(name):
        return pl.lit(None, pl.String)
    text = origin.typed.text[name]
    written = text.drop_nulls().unique()
    statuses = parse_choices(written, COMPONENTS.readings["unit_status"])
    is_off_wing = statuses.is_in(OFF_WING).fill_null(False)
    return pl.lit(
        text.replace_strict(
            written.filter(is_off_wing), statuses.filter(is_off_wing), default=None, return_dtype=pl.String
        )
    )
