"""Keeps the books of the interruptions feed: it has every tail, its delays are in minutes, and its codes say whom to charge."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.books import Basis, Check
from schemas.derived import TailGaps
from schemas.settings import Quality
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import Grid, listed
from tasks.derive.books.logbook.delay_units import NO_DELAYS, find_other_units
from tasks.derive.books.logbook.events_counted import silences
from tasks.derive.books.logbook.fleet_log import FleetLog
from tasks.derive.books.shares import FEWEST_TO_COUNT
from tasks.facts.exposure import cut_to, monthly_flying, spans_of_fleets, within
from tasks.facts.odometers import Odometers
from tasks.facts.operators import PERIODS, by_operator, with_fleet_of_the_day
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Connection, append, fetch


def _by_fleet(db: Connection, rows: pl.DataFrame) -> Iterator[tuple[str, str, pl.DataFrame]]:
    placed = with_fleet_of_the_day(rows, fetch(db, PERIODS)).drop_nulls("operator").sort(FLEET, maintain_order=True)
    for (operator, model), own in placed.group_by(FLEET, maintain_order=True):
        yield str(operator), str(model), own


def in_minutes(db: Connection, rows: pl.DataFrame, quality: Quality) -> tuple[pl.DataFrame, list[Entry]]:
    """The feed's rows, with those delays rescaled that are in another unit."""
    if rows.is_empty() or not quality.checks("interruptions", Check.STEADY_COLUMN):
        return rows, []
    rows = rows.with_columns(id=pl.int_range(pl.len(), dtype=pl.UInt64))
    factors, books = [NO_DELAYS], []
    for operator, model, own in _by_fleet(db, rows):
        rescaled, entries = find_other_units(FleetLog(operator, model, Grid(own), "interruptions"))
        factors.append(rescaled)
        books += entries
    minutes = (pl.col("^delay_minutes.*$") * pl.col("factor").fill_null(1)).round(1)
    return rows.join(pl.concat(factors), on="id", how="left").with_columns(minutes).drop("id", "factor"), books


def on_unknown_codes(db: Connection, interruptions: pl.DataFrame) -> Iterator[Entry]:
    """An interruption with a code that is not known, and no flag, is charged. With no defect either, that is a guess."""
    is_a_guess = pl.col("delay_code").is_not_null() & pl.coalesce("chargeable", "defect_key", "ata").is_null()
    for operator, model, own in _by_fleet(db, interruptions.drop_nulls("counts_as")):
        if (guessed := own.filter(is_a_guess)).height >= FEWEST_TO_COUNT:
            codes = listed(guessed["delay_code"].unique().sort())
            explanation = (
                f"{guessed.height:,} of {own.height:,} delays and cancellations have no chapter, and a code that is not "
                f"IATA's: {codes}. They are counted. List the codes that should be in metrics.technical_delay_codes."
            )
            first, last = guessed.select(first=pl.col("date").min(), last=pl.col("date").max()).row(0)
            yield Entry(
                *(Check.FILE_UNDERSTOOD, guessed["feed"][0], own.height - guessed.height, own.height, explanation),
                doubt=guessed.height / own.filter(pl.col("date").is_between(first, last)).height,
                touches=(Basis.INTERRUPTIONS,),
                operator=operator,
                model=model,
                first_day=first,
                last_day=last,
            )


def write_tails_left_out(db: Connection, odometers: Odometers, coverage: pl.DataFrame, as_of: date) -> list[Entry]:
    """Adds to core.tail_gaps the aircraft that fly with no interruption at all, such as those whose delays another carrier keeps."""
    aircraft = by_operator(odometers.fleet.with_columns(pl.col("last_day").clip(None, as_of)), fetch(db, PERIODS))
    windows = cut_to(aircraft, spans_of_fleets(coverage, "interruptions", "delays"))
    records = within(fetch(db, "SELECT tail, date FROM core.flight_interruptions"), windows, keep=FLEET)
    books = []
    flying = monthly_flying(odometers, windows).rename({"month": "date"}).sort(FLEET)
    for (operator, model), months in flying.group_by(FLEET, maintain_order=True):
        log = FleetLog(
            str(operator),
            str(model),
            Grid(records.filter(operator=operator, model=model), extent=months),
            "interruptions",
        )
        for silence in silences(log.grid, log.grid.sums(), Grid(months).sums(pl.col("flight_hours").clip(0))):
            append(db, TailGaps, silence.spans.with_columns(feed=pl.lit("interruptions")).sort("tail"))
            explanation = f"{silence.explanation} Dispatch reliability leaves out the days in core.tail_gaps."
            observed = log.grid.sums()[silence.block.cells].sum()
            books.append(
                log.entry(
                    Check.EVENTS_COUNTED, silence.expected, observed, explanation, silence.block, is_repaired=True
                )
            )
    return books
