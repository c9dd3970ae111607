"""One event is on record once.

A twin proves nothing: the same fault does come twice in a day. So the evidence is a set of tails' and a span of
months', in which far more entries have a twin than have a like entry a week later.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats, Ints
from analytics.odd_blocks import Block
from schemas.books import Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import Grid
from tasks.derive.books.logbook.fleet_log import FleetLog
from tasks.runtime.wording import percent_of

NO_REPEATS = pl.DataFrame(schema={"id": pl.UInt64, "repeat_of": pl.UInt64})
_DAY_BITS, _DAYS_AWAY = 20, 7
_FEWEST_TAIL_MONTHS, _MOST_LINES, _MOST_NUMBERINGS = 3, 6, 12
_RARE = 0.1


@dataclass(frozen=True)
class _Likeness:
    """Entries of a tail are alike if they share these `columns`, at most `days` apart.

    They are repeats where at least the share `least` of events, beyond chance, has several.
    """

    columns: tuple[str, ...]
    days: int
    least: float
    words: str
    is_across_numberings: bool = False


_LIKENESSES = (
    _Likeness(("words",), 0, 0.08, "in the same words, on the same day"),
    _Likeness(("words",), 1, 0.35, "in the same words, at most a day apart"),
    _Likeness(("words", "minutes_late"), 1, 0.15, "in the same words and with the same delay, at most a day apart"),
    _Likeness(("ata",), 0, 0.7, "in the same chapter, on the same day"),
    _Likeness(("ata",), 1, 0.7, "in the same chapter, at most a day apart"),
    _Likeness(
        ("ata",), 1, 0.25, "in the same chapter, at most a day apart, in two numberings", is_across_numberings=True
    ),
)


def find_repeats(log: FleetLog) -> tuple[pl.DataFrame, list[Entry]]:
    """The `id` of each repeat, with the entry that it is a `repeat_of`."""
    entries = log.grid.records.with_columns(minutes_late=pl.col("delay_minutes").replace(0, None))
    repeats, books = NO_REPEATS, []
    for likeness in _LIKENESSES:
        alike = entries.drop_nulls(likeness.columns)
        numberings = (
            alike.select(pl.struct("series", "digits").n_unique()).item() if likeness.is_across_numberings else 2
        )
        if alike.is_empty() or not 2 <= numberings <= _MOST_NUMBERINGS:
            continue
        twins = _Twins(alike, likeness, log.grid.records)
        for block, chance in twins.blocks():
            extra = twins.repeats(block, chance).join(repeats, on="id", how="anti")
            if extra.is_empty():
                continue
            # An account that was kept before may now give way itself.
            now_kept = pl.col("repeat_of").replace(extra["id"], extra["repeat_of"])
            repeats = pl.concat([repeats.with_columns(now_kept), extra])
            entries = entries.join(extra, on="id", how="anti")
            on_record = int(log.grid.is_near(block).sum())
            explanation = (
                f"{percent_of(block.mean, 2)} of {'delays' if 'minutes_late' in likeness.columns else 'events'}{log.grid.on(block)}"
                f" have several entries {likeness.words}; "
                f"chance explains {percent_of(chance, 2)}. Each counts once, by its fullest entry; "
                f"core.repeated_entries lists the {extra.height:,} others."
            )
            books.append(
                log.entry(Check.EVENT_ONCE, on_record - extra.height, on_record, explanation, block, is_repaired=True)
            )
    balanced = "Too few entries have a twin on their tail and day to show that events are on record twice."
    return repeats, books or [log.entry(Check.EVENT_ONCE, entries.height, entries.height, balanced)]


def _a_week_on(keys: Ints) -> tuple[Ints, Bools]:
    """The keys of the first day with any entry from a week later on, since some logbooks are dated by the month."""
    day = keys % 2**_DAY_BITS
    first = day.min()
    days = np.flatnonzero(np.bincount(day - first))
    place = np.searchsorted(days, np.arange(days[-1] + 1) + _DAYS_AWAY)[day - first]
    return keys - day + first + days[place.clip(max=len(days) - 1)], place == len(days)


class _Twins:
    """Entries in runs of like ones. The grid has each run's first."""

    def __init__(self, entries: pl.DataFrame, likeness: _Likeness, extent: pl.DataFrame) -> None:
        kind = pl.struct(pl.col("tail", *likeness.columns).to_physical()).hash() // 2 ** (_DAY_BITS + 1)
        day = pl.col("date").to_physical().cast(pl.Int64) + 2 ** (_DAY_BITS - 1)
        keys = entries.select(kind.cast(pl.Int64) * 2**_DAY_BITS + day).to_series().to_numpy()
        self.order = np.argsort(keys)
        keys = keys[self.order]
        is_first = np.diff(keys, prepend=-(2**_DAY_BITS)) > likeness.days
        self.entries, self.likeness, self.run = entries, likeness, is_first.cumsum() - 1
        self.size = np.bincount(self.run)
        self.distinct = self._events_told_apart()
        later, is_last_week = _a_week_on(keys[is_first])
        has_its_like = np.searchsorted(keys, later + likeness.days, "right") > np.searchsorted(keys, later)
        runs = entries.select("tail", "date", "is_in_a_check")[self.order[is_first]].with_columns(
            has_twin=self.size > self.distinct,
            by_chance=pl.when(~pl.Series(is_last_week)).then(pl.Series(has_its_like)),
            is_witness=~pl.col("is_in_a_check") & pl.Series(self.size <= _MOST_LINES),
        )
        self.grid = Grid(runs, extent=extent)

    def _lines(self, is_wanted: Bools) -> pl.DataFrame:
        """The entries of these runs."""
        wanted = is_wanted[self.run]
        lines: pl.DataFrame = self.entries[self.order[wanted]]
        return lines.with_columns(run=self.run[wanted])

    def _events_told_apart(self) -> Floats:
        """How many events each run is at least, by its flights, times and codes."""
        details = pl.col("flight", "time_of_day", "ata", "ata_section").drop_nulls().n_unique()
        events = pl.max_horizontal(details, 1)
        if self.likeness.is_across_numberings:
            is_two_systems = (pl.struct("series", "digits").n_unique() > 1) & (
                pl.col("reported_by").drop_nulls().n_unique() <= pl.len() // 2
            )
            events = pl.when(is_two_systems).then(events).otherwise(pl.len())
        runs = self._lines(self.size > 1).group_by("run").agg(events=events)
        distinct = np.ones(len(self.size))
        distinct[runs["run"].to_numpy()] = runs["events"].to_numpy()
        return distinct

    def blocks(self) -> list[tuple[Block, float]]:
        """Where twins are repeats, each with the share that chance explains there."""
        flag = pl.when("is_witness").then("by_chance")
        usual, least = self.grid.records.select(flag.mean()).item(), self.likeness.least
        if usual is None or usual == 1:
            return []
        blocks = self.grid.scan(pl.when("is_witness").then("has_twin"), against=usual + (1 - usual) * 0.7 * least)
        if not blocks:
            return []
        by_chance, witnesses = (
            self.grid.sums(flag.cast(pl.Float64).fill_null(pl.col("is_witness") * usual)),
            self.grid.sums(pl.col("is_witness")),
        )
        chances = [float(by_chance[block.cells].sum() / block.weight) for block in blocks]
        return [
            (block, chance)
            for block, chance in zip(blocks, chances, strict=True)
            if block.mean - chance > least * (1 - chance)
            and np.count_nonzero(witnesses[block.cells]) >= _FEWEST_TAIL_MONTHS
        ]

    def repeats(self, block: Block, chance: float) -> pl.DataFrame:
        """A run of more lines than an event has there is several events, each of which keeps its fullest line."""
        runs = self.grid.records
        is_repeated = self.grid.is_near(block, int(chance < _RARE)) & runs["has_twin"].to_numpy()
        lines_an_event = self.size[is_repeated & runs["is_witness"].to_numpy()].mean()
        events = np.maximum(np.floor(self.size / lines_an_event + 0.4), self.distinct)
        lines = self._lines(is_repeated).sort(
            "run", "date", "flight", "time_of_day", pl.col("ata", "reported_by").cast(pl.String), "delay_minutes", "id"
        )
        event = (pl.int_range(pl.len()) / pl.len()).over("run") * pl.Series(events[lines["run"].to_numpy()]) + 1e-9
        return (
            lines.with_columns(event=event.floor())
            .sort("fullness", "date", "id", descending=[True, False, False])
            .select("id", repeat_of=pl.col("id").first().over("run", "event"))
            .filter(pl.col("id") != pl.col("repeat_of"))
        )
