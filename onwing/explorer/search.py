"""The search page: names, and the records whose text has every word."""

import re
from collections.abc import Mapping
from datetime import date

import polars as pl

from onwing.explorer.directory import Directory
from onwing.explorer.name_lists import names_table
from onwing.explorer.records import records
from tasks.report.blocks import Block, Grid, Listing, Section
from tasks.report.columns import Cell
from tasks.report.things import Thing
from tasks.warehouse.database import Connection, fetch

LONGEST_SEARCH, MOST_WORDS = 200, 8
# Reading millions of entries takes most of a second, so a search begins with so many of the latest.
SEARCHED_AT_FIRST = 500_000
_DATED_BY = {"logbook": "date", "sdr": "difficulty_date"}
_WORDS_IN = {
    "logbook": ("discrepancy", "corrective_action", "entry_id"),
    "interruptions": ("description", "entry_id", "flight", "station"),
    "deferrals": ("description", "deferral_id", "mel_item", "entry_id"),
    "sdr": ("discrepancy", "control_number"),
    "shop_findings": ("symptom", "finding", "action"),
    "components": ("removal_reason",),
}


def first_days_searched(db: Connection) -> dict[str, date]:
    """For each feed that is too large to search whole unasked."""
    first_days = {}
    for feed, column in _DATED_BY.items():
        days = fetch(db, f"SELECT {column} AS day, count(*) AS records FROM core.{feed} GROUP BY day ORDER BY day DESC")
        newer = pl.col("records").cum_sum() - pl.col("records")
        searched = days.filter(newer < SEARCHED_AT_FIRST)
        if searched.height < days.height:
            first_days[feed] = searched["day"][-1]
    return first_days


def search_page(directory: Directory, asked: str, first_days: Mapping[str, date]) -> list[Section]:
    """Words in double quotes must stand together. A feed in `first_days` is searched only from that day."""
    wanted = " ".join("".join(letter if letter.isprintable() else " " for letter in asked).split())
    terms = [term for phrase, word in re.findall(r'"([^"]+)"|(\S+)', wanted) if (term := phrase.strip() or word)]
    if not terms:
        hint = "Type a tail, a part number, a serial, a task, an ATA chapter, or words from the records."
        return [Section("search", "Search", [], hint)]
    if len(wanted) > LONGEST_SEARCH or len(terms) > MOST_WORDS:
        refusal = f"That is too long. A search takes up to {MOST_WORDS} words and {LONGEST_SEARCH} characters."
        return [Section("search", "Search", [], refusal)]
    names = names_table("Names", directory.search(" ".join(terms)), of_one_kind=False)
    blocks: list[Block] = [names, *(_matching(feed, terms, first_days.get(feed)) for feed in _WORDS_IN)]
    if first_days:
        left_out = [(feed, Cell(f"Records before {day}")) for feed, day in first_days.items()]
        again = Cell("Search all the records", link=Thing("searches", wanted))
        blocks.insert(0, Listing("Not searched yet", [*left_out, ("", again)]))
    return [Section("search", f"Search for {wanted}", blocks)]


def _matching(feed: str, terms: list[str], first_day: date | None) -> Grid:
    patterns = ["%" + re.sub(r"[%_\\]", r"\\\g<0>", term) + "%" for term in terms]
    conditions = [
        "(" + " OR ".join(_is_like(column, place, pattern) for column in _WORDS_IN[feed]) + ")"
        for place, pattern in enumerate(patterns, 1)
    ]
    if first_day:
        conditions.append(f"{_DATED_BY[feed]} >= DATE '{first_day}'")
    return records(feed, " AND ".join(conditions), patterns)


def _is_like(column: str, place: int, pattern: str) -> str:
    """With an escape character DuckDB is much slower, so only a pattern that has one asks for it."""
    return f"{column} ILIKE ${place}" + (" ESCAPE '\\'" if "\\" in pattern else "")
