"""Completes `unit_status` from whatever else says where a unit is."""

import polars as pl

from schemas.feeds.components import COMPONENTS, OFF_WING, SERVICEABLE
from schemas.feeds.feed import REGISTRATION
from tasks.ingest.cells.choices import meanings_of, parse_choices
from tasks.ingest.completion.origin import Origin

_READING = COMPONENTS.readings["unit_status"]


def with_whereabouts(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """By a store or a shop in place of the tail or the position; else by the status; else by the sheet or other columns."""
    in_place_of_a_tail = _store_or_shop(origin, "tail")
    rows = rows.with_columns(tail=pl.when(in_place_of_a_tail.is_null()).then("tail"))
    has_tail, status = pl.col("tail").is_not_null(), pl.col("unit_status")
    # A serviceable unit may be anywhere. It is in store if the list shows otherwise which units are on wing.
    is_left_out = status.eq_missing("on_wing").any() | (has_tail.any() & ~has_tail)
    is_on_an_aircraft = pl.col("position").str.contains(f"^(?:{REGISTRATION})$") & ~pl.col("position").str.contains(
        "^[LR]H?-"
    )
    is_elsewhere = origin.cue("store").is_not_null() | ((is_on_an_aircraft.mean() >= 0.2) & ~is_on_an_aircraft)
    sheet = origin.recognition.scope.sheet
    of_the_sheet = meanings_of([sheet], _READING)[sheet]
    return rows.with_columns(
        unit_status=pl.coalesce(
            in_place_of_a_tail,
            pl.when(status != SERVICEABLE).then(status),
            pl.when(~has_tail).then(_store_or_shop(origin, "position")),
            pl.when(~has_tail).then(pl.lit(of_the_sheet if of_the_sheet in OFF_WING else None, pl.String)),
            pl.when(origin.cue("was_removed")).then(pl.lit("removed")),
            pl.when(~origin.ticks("is_installed") | origin.cue("in_stock") | (is_elsewhere & ~has_tail)).then(
                pl.lit("in_store")
            ),
            pl.when(status == SERVICEABLE, is_left_out).then(pl.lit("in_store")),
        )
    )


def _store_or_shop(origin: Origin, name: str) -> pl.Expr:
    if not origin.has(name):
        return pl.lit(None, pl.String)
    text = origin.typed.text[name]
    written = text.drop_nulls().unique()
    statuses = parse_choices(written, _READING)
    is_off_wing = statuses.is_in(OFF_WING).fill_null(False)
    return pl.lit(
        text.replace_strict(
            written.filter(is_off_wing), statuses.filter(is_off_wing), default=None, return_dtype=pl.String
        )
    )
