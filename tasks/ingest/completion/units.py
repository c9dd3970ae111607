"""Completes rows of components and shop visits: which went on, which came off, and which are still on wing."""

import polars as pl

from schemas.feeds.components import AGES_AT_THE_END, COMPONENTS, SERVICEABLE_REMOVALS
from schemas.feeds.serials import own_serial
from tasks.ingest.cells.words import token
from tasks.ingest.columns.recognition import Strength
from tasks.ingest.columns.terms import has_any, words_of
from tasks.ingest.completion.origin import Origin, occurrence
from tasks.ingest.completion.removal_types import with_removal_types
from tasks.ingest.completion.shop_visits import have_ended
from tasks.ingest.completion.whereabouts import with_whereabouts
from tasks.ingest.formats.text_table import Note
from tasks.runtime.errors import RefusedError

# Headers about the row or its paperwork. An export repeats a stay with other values in these.
_ABOUT_THE_ROW = "row line entry unnamed order user export extract revised modified created report date time remarks"
_ROW_NUMBERS = frozenset({"id", "index", "seq", "sequence"})


def complete_components(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    rows = with_whereabouts(rows, origin)
    rows = _with_plain_date_placed(with_removal_types(rows, origin), origin)
    # In a list of removals, a row with only a unit going on is an installation.
    is_only_on = pl.col("serial_number").is_null() & pl.col("serial_number_on").is_not_null()
    rows = rows.with_columns(
        part_number=pl.when(is_only_on).then(pl.coalesce("part_number_on", "part_number")).otherwise("part_number"),
        serial_number=pl.coalesce("serial_number", "serial_number_on"),
        transaction_type=pl.when(is_only_on).then(pl.lit("install")).otherwise("transaction_type"),
        transaction_date=pl.when(is_only_on)
        .then(pl.coalesce("transaction_date", "removed_on"))
        .otherwise("transaction_date"),
        **{name: pl.when(~is_only_on).then(name) for name in ("part_number_on", "serial_number_on")},
    )
    installs, removals = (pl.col("transaction_type").eq_missing(kind) for kind in ("install", "remove"))
    is_placeholder = pl.lit(origin.typed.placeholders.get("removed_on", False))
    time_of_transaction = _telling_time(origin, "transaction_date")
    rows = rows.with_columns(
        installed_on=pl.when(installs).then("transaction_date").otherwise("installed_on"),
        removed_on=pl.when(removals).then("transaction_date").when(~installs).then("removed_on"),
        removal_type=pl.when(~installs & ~is_placeholder).then("removal_type"),
        installed_at=pl.coalesce(
            "installed_at", _telling_time(origin, "installed_on"), pl.when(installs).then(time_of_transaction)
        ),
        removed_at=pl.when(~installs).then(
            pl.coalesce("removed_at", _telling_time(origin, "removed_on"), time_of_transaction)
        ),
        # The age on an install is the age at which observation starts. Systems write 0 there for "not yet known".
        entry_hours=pl.coalesce("entry_hours", pl.when(installs).then(_age_if_given("hours"))),
        entry_cycles=pl.coalesce("entry_cycles", pl.when(installs).then(_age_if_given("cycles"))),
        **{name: pl.when(~installs).then(name) for name in AGES_AT_THE_END},
    )
    if origin.has("removal_type"):
        written = origin.typed.text["removal_type"]
        serviceable = [word for word in written.drop_nulls().unique() if token(word) in SERVICEABLE_REMOVALS]
        rows = rows.with_columns(
            was_serviceable=pl.when(written.is_in(serviceable), removal_type="scheduled").then(True)
        )
    # A list of removals may have no dates at all.
    is_dated = origin.has("removed_on") or origin.has("transaction_date")
    is_removed = pl.col("removed_on" if is_dated else "removal_type").is_not_null()
    # A status is today's. It says nothing of a stay that has ended, nor of an installation long ago.
    rows = rows.with_columns(unit_status=pl.when(~is_removed, ~installs).then("unit_status"))
    rows = _with_standing(rows, is_removed | pl.col("unit_status").eq_missing("removed"), "installed_on")
    return _with_like_units_numbered(rows, origin)


def _with_like_units_numbered(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """Fills `occurrence` for the units that would share a key.

    A serial number in a known position is one unit. Otherwise, any cell that is not loaded may name another. With
    neither, even rows that are alike in every cell are several units.
    """
    is_placed, is_named = pl.col("tail").is_not_null() & pl.col("position").is_not_null(), own_serial().is_not_null()
    of_the_unit = origin.unloaded_values(
        lambda header: not has_any(header, _ABOUT_THE_ROW) and _ROW_NUMBERS.isdisjoint(words_of(header))
    )
    alike = ["part_number", "serial_number", "tail", "position", "installed_on"]
    in_doubt = rows.with_columns(of_the_unit=of_the_unit, unloaded=origin.unloaded_values())
    in_doubt = in_doubt.filter(pl.struct(alike).is_duplicated())
    if in_doubt.is_empty():
        return rows
    difference = (
        pl.when(is_named & is_placed)
        .then(0)
        .when(is_named)
        .then(pl.col("of_the_unit").hash())
        .when(is_placed)
        .then(pl.struct(*COMPONENTS.stored, "unloaded").hash())
        .otherwise(pl.col("row").hash())
    )
    keyed = in_doubt.with_columns(difference=difference, key=COMPONENTS.key, label=COMPONENTS.label)
    state = pl.when(is_named).then("removed_on")  # a status differs between a stay and its later state
    numbered = keyed.select("row", occurrence=occurrence("difference", "key", "label", "tail", "position", state))
    return rows.drop("occurrence").join(numbered, on="row", how="left", maintain_order="left")


def _age_if_given(clock: str) -> pl.Expr:
    age = pl.coalesce(clock, f"{clock}_since_installation")
    return pl.when(age > 0).then(age)


def _telling_time(origin: Origin, name: str) -> pl.Expr:
    """The time written with a date, unless the export puts the same one on every day."""
    if (
        origin.has(name)
        and origin.typed.times[name].drop_nulls().n_unique() == 1 < origin.typed.values[name].n_unique()
    ):
        return pl.lit(None, pl.String)
    return origin.time_after(name)


def _with_plain_date_placed(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """A column headed just Date is the transaction's, or in a list of removals the removal's."""
    place = origin.recognition.places.get("transaction_date")
    if place is None or origin.has("transaction_type"):
        return rows
    headers_off = any(
        origin.has(name) and has_any(origin.recognition.places[name].header, "off out removal")
        for name in ("part_number", "serial_number")
    )
    says_why = [name for name in ("removal_type", "removal_reason") if origin.has(name)]
    is_every_row_removed = bool(says_why) and rows.select(pl.coalesce(says_why).is_not_null().mean() > 0.5).item()
    if not origin.has("removed_on") and (headers_off or is_every_row_removed or origin.has("serial_number_on")):
        return rows.with_columns(removed_on="transaction_date", transaction_date=pl.lit(None, pl.Date))
    if has_any(place.header, "transaction") or place.strength is Strength.MAPPED:
        return rows
    if origin.has("removed_on"):
        origin.notes.append(
            Note("unknown_columns", f"columns not loaded: {place.header}, since the removal has a date of its own")
        )
        return rows.with_columns(transaction_date=pl.lit(None, pl.Date))
    raise RefusedError(
        f"its column {place.header!r} could be the day of removal, of installation, or of the export. Say which in "
        'onwing.toml, with "removed_on", "installed_on", or "" to leave it out:'
        + origin.recognition.scope.mapping({place.header: "removed_on"})
    )


def complete_shop_visits(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    rows = rows.with_columns(planned=pl.coalesce("planned", ~origin.cue("unscheduled")))
    is_removed = pl.col("removed_on").is_not_null() if origin.has("removed_on") else pl.lit(have_ended(rows, origin))
    # An engine on wing has no tick either, and no visit to have planned.
    rows = rows.with_columns(planned=pl.coalesce("planned", pl.when(is_removed).then(~origin.ticks("unscheduled"))))
    return _with_standing(rows, is_removed, "run_started_on")


def _with_standing(rows: pl.DataFrame, is_removed: pl.Expr, start: str) -> pl.DataFrame:
    latest = pl.max_horizontal(pl.col(start).max(), pl.col("removed_on").max())
    return rows.with_columns(
        is_removed=is_removed, listed_on=pl.when(~is_removed & pl.col(start).is_null()).then(latest)
    )
