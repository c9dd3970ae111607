"""Tables of names: all those of a kind, those that a search finds, and those that are like a name that nothing has."""

from collections.abc import Sequence

import polars as pl

from onwing.explorer.directory import Directory
from onwing.explorer.search_terms import Term, terms_in
from onwing.explorer.word_patterns import pattern_of
from tasks.report.blocks import Grid, Section, grid
from tasks.report.columns import Cell, ShownColumn, text
from tasks.report.things import NOUNS, Kind, Thing
from tasks.warehouse.database import Connection, Row


def _name(entry: Row) -> Cell:
    thing = Thing(entry["kind"], entry["key"], entry["within"])
    return Cell(thing.name, link=thing)


def names_table(title: str, entries: pl.DataFrame, *, of_one_kind: bool = True) -> Grid:
    kind = [] if of_one_kind else [ShownColumn("Kind", "kind", lambda entry: Cell(NOUNS[entry["kind"]]))]
    columns = [ShownColumn("Name", "key", _name), *kind, text("About", "about", wide=True)]
    return grid(title, entries.select("kind", "key", "within", "about"), columns, "")


def names_matching(directory: Directory, terms: Sequence[Term]) -> pl.DataFrame:
    if not terms:
        return directory.entries.clear()
    return directory.search(" ".join(term.words for term in terms), pl.all_horizontal(map(_is_described_by, terms)))


def _is_described_by(term: Term) -> pl.Expr:
    pattern = pattern_of(term.spellings, is_a_beginning=term.is_a_beginning)
    is_named = [(pl.col("kind") == thing.kind) & pl.col("key").is_in([thing.key, *thing.also]) for thing in term.things]
    return pl.any_horizontal(pl.col("key", "about").str.contains(pattern), *is_named)


def list_page(directory: Directory, kind: Kind) -> list[Section]:
    entries = directory.of_kind(kind)
    intro = "" if entries.height else f"The warehouse has no {kind}."
    return [Section("list", kind.capitalize(), [names_table(f"All {kind}", entries)], intro)]


def unknown_page(db: Connection, directory: Directory, wanted: Thing) -> list[Section]:
    noun = NOUNS[wanted.kind].lower()
    advice = "Check its spelling, or search for a piece of it above."
    if wanted.kind == "alerts":
        advice = "An alert is kept for as long as history is. The open ones are under Alerts."
    terms = terms_in(directory, wanted.key) or []
    elsewhere = names_matching(directory, terms).head(8)
    suggested = pl.concat([elsewhere, directory.nearest(db, wanted)[elsewhere.columns]]).unique(maintain_order=True)
    of_the_part = f" of part {wanted.within}" if wanted.within else ""
    title = f"No {noun} {wanted.spelling}{of_the_part} is in the warehouse"
    return [Section("unknown", title, [names_table("Did you mean", suggested, of_one_kind=False)], advice)]
