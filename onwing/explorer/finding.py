"""The pages that help to find a thing: lists, search, and what is said of a name that nothing has."""

import re

import polars as pl

from onwing.explorer.directory import Directory
from onwing.explorer.records import records
from onwing.explorer.thing_pages import NOUNS
from tasks.report.blocks import Grid, Section, grid
from tasks.report.columns import Cell, Column, text
from tasks.report.things import Kind, Thing
from tasks.warehouse.database import Connection, Row

LONGEST_SEARCH, MOST_WORDS = 200, 8
_WORDS_IN = {
    "logbook": ("discrepancy", "corrective_action", "entry_id"),
    "sdr": ("discrepancy", "control_number"),
    "shop_findings": ("symptom", "finding", "action"),
    "components": ("removal_reason",),
}


def _name(entry: Row) -> Cell:
    thing = Thing(entry["kind"], entry["key"], entry["within"])
    return Cell(thing.name, link=thing)


def _entries(title: str, entries: pl.DataFrame, *, of_one_kind: bool = True) -> Grid:
    kind = [] if of_one_kind else [Column("Kind", "kind", lambda entry: Cell(NOUNS[entry["kind"]]))]
    columns = [Column("Name", "key", _name), *kind, text("About", "about", wide=True)]
    return grid(title, entries.select("kind", "key", "within", "about"), columns, "")


def list_page(directory: Directory, kind: Kind) -> list[Section]:
    entries = directory.of_kind(kind)
    intro = "" if entries.height else f"The warehouse has no {kind}."
    return [Section("list", kind.capitalize(), [_entries(f"All {kind}", entries)], intro)]


def search_page(directory: Directory, asked: str) -> list[Section]:
    """A record matches if each word is somewhere in its text. Words in double quotes must stand together."""
    wanted = " ".join("".join(letter if letter.isprintable() else " " for letter in asked).split())
    terms = [term for phrase, word in re.findall(r'"([^"]+)"|(\S+)', wanted) if (term := phrase.strip() or word)]
    if not terms:
        hint = "Type a tail, a part number, a serial, a task, an ATA chapter, or words from the records."
        return [Section("search", "Search", [], hint)]
    if len(wanted) > LONGEST_SEARCH or len(terms) > MOST_WORDS:
        refusal = f"That is too long. A search takes up to {MOST_WORDS} words and {LONGEST_SEARCH} characters."
        return [Section("search", "Search", [], refusal)]
    patterns = ["%" + re.sub(r"[%_\\]", r"\\\g<0>", term) + "%" for term in terms]
    blocks = [_entries("Names", directory.search(" ".join(terms)), of_one_kind=False)]
    for feed, columns in _WORDS_IN.items():
        has_term = [
            "(" + " OR ".join(_is_like(column, place, pattern) for column in columns) + ")"
            for place, pattern in enumerate(patterns, 1)
        ]
        blocks.append(records(feed, " AND ".join(has_term), patterns))
    return [Section("search", f"Search for {wanted}", blocks)]


def _is_like(column: str, place: int, pattern: str) -> str:
    """With an escape character DuckDB is much slower, so only a pattern that has one asks for it."""
    return f"{column} ILIKE ${place}" + (" ESCAPE '\\'" if "\\" in pattern else "")


def unknown_page(db: Connection, directory: Directory, wanted: Thing) -> list[Section]:
    noun = NOUNS[wanted.kind].lower()
    advice = "Check its spelling, or search for a piece of it above."
    if wanted.kind == "alerts":
        advice = "An alert is kept for 30 days after it clears. The open ones are under Alerts."
    elsewhere = directory.search(wanted.key).head(8) if wanted.key.strip() else directory.entries.clear()
    suggested = pl.concat([elsewhere, directory.nearest(db, wanted)[elsewhere.columns]]).unique(maintain_order=True)
    of_the_part = f" of part {wanted.within}" if wanted.within else ""
    title = f"No {noun} {wanted.key}{of_the_part} is in the warehouse"
    return [Section("unknown", title, [_entries("Did you mean", suggested, of_one_kind=False)], advice)]
