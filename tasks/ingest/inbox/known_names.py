"""The tails, parts, serials and entry numbers that a project has on record, as far as its files ask about them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import polars as pl

from schemas.feeds.catalogue import FEEDS
from tasks.ingest.cells.conventions import IS_KNOWN, ON_THE_ROSTER, question_on
from tasks.warehouse.database import Connection, fetch

# The FAA's reports are of everyone's aircraft, so a fleet number could match a stranger's tail.
_OWN_FEEDS = {name: feed for name, feed in FEEDS.items() if name != "sdr"}
_ROSTER = "aircraft"


class KnownNames:
    """`answers` has the questions of `Conventions.knows` whose answer is yes.

    It has every tail. Other names may be millions, so they are looked up once a table has asked.
    """

    def __init__(self) -> None:
        self.answers: dict[str, str] = {}

    def _learn(self, name: str, values: Iterable[str]) -> None:
        self.answers |= {question_on(name, value): "yes" for value in values}

    def learn_tails(self, feed: str, tails: Iterable[str]) -> None:
        if feed in _OWN_FEEDS:
            for name in ("tail", ON_THE_ROSTER) if feed == _ROSTER else ("tail",):
                self._learn(name, tails)

    def learn_stored_tails(self, db: Connection) -> None:
        for name, feed in _OWN_FEEDS.items():
            if "tail" in feed.readings:
                self.learn_tails(
                    name, fetch(db, f"SELECT DISTINCT tail FROM {feed.table.__table__}")["tail"].drop_nulls()
                )

    def look_up(
        self,
        asked: Iterable[Mapping[str, str | None]],
        db: Connection | None,
        tables: Iterable[tuple[str, pl.DataFrame]],
    ) -> None:
        """Seeks what was asked in vain: in the warehouse, and in the rows of `tables`, each with its feed."""
        wanted: dict[str, set[str]] = defaultdict(set)
        for question in {question for of_table in asked for question, answer in of_table.items() if answer is None}:
            name, _, value = question.removeprefix(IS_KNOWN).partition(": ")
            if question.startswith(IS_KNOWN) and name not in ("tail", ON_THE_ROSTER):
                wanted[name].add(value)
        for feed_name, rows in tables if wanted else ():
            for name in wanted.keys() & rows.columns if feed_name in _OWN_FEEDS else ():
                self._learn(name, rows[name].filter(rows[name].is_in(wanted[name])).unique())
        for name, values in wanted.items() if db else ():
            assert db is not None
            for table in (feed.table.__table__ for feed in _OWN_FEEDS.values() if name in feed.readings):
                stored = f"SELECT DISTINCT {name} FROM {table} WHERE {name} IN (SELECT unnest(?::VARCHAR[]))"
                self._learn(name, fetch(db, stored, sorted(values))[name])
