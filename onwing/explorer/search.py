"""The search page: names, and the records that match every term."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from onwing.explorer.directory import Directory
from onwing.explorer.name_lists import names_matching, names_table
from onwing.explorer.records import records
from onwing.explorer.search_terms import LONGEST_SEARCH, MOST_WORDS, Term, on_one_line, terms_in
from onwing.explorer.word_patterns import sql_finding
from tasks.facts.tails import by_airframe
from tasks.report.blocks import Block, Grid, Listing, Section
from tasks.report.columns import Cell
from tasks.report.things import Thing
from tasks.warehouse.database import Connection, fetch, literal

# Reading millions of entries takes a second or more, so a search begins with so many of the latest.
SEARCHED_AT_FIRST = 500_000
_DATED_BY = {"logbook": "date", "sdr": "difficulty_date"}
_WORDS_IN = {
    "logbook": "discrepancy corrective_action entry_id tail part_number engine_serial flight station",
    "interruptions": "description entry_id tail part_number engine_serial flight station",
    "deferrals": "description deferral_id mel_item entry_id tail",
    "sdr": """
        discrepancy control_number operator tail aircraft_serial_number engine_serial_number part_name part_number
        part_serial_number component_name component_part_number component_serial_number
    """,
    "shop_findings": "symptom finding action part_number serial_number",
    "components": "removal_reason description tail part_number serial_number",
    "shop_visits": "removal_reason tail engine_serial",
    "actions": "description action_id owner tail part_number",
}
# The feeds that have a chapter, with SQL for the section. A record that gives none may be of any.
_SECTION_IN = {
    "logbook": "ata_section",
    "sdr": "nullif(jasc_code[3:4], '00')",
    **dict.fromkeys(("interruptions", "deferrals", "components", "actions"), "NULL"),
}
_HINT = (
    "Type words from the records, a tail, a part number, a serial, a task or an ATA chapter, or several of these. "
    'Words match whole: leak* also finds leaks and leaking. "Words in quotes" must stand together.'
)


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
    """A feed in `first_days` is searched only from that day."""
    terms = terms_in(directory, asked)
    if terms is None:
        refusal = f"That is too long. A search takes up to {MOST_WORDS} words and {LONGEST_SEARCH} characters."
        return [Section("search", "Search", [], refusal)]
    if not terms:
        return [Section("search", "Search", [], _HINT)]
    wanted = on_one_line(asked)
    names = names_table("Names", names_matching(directory, terms), of_one_kind=False)
    blocks: list[Block] = [names, *(_matching(directory, feed, terms, first_days.get(feed)) for feed in _WORDS_IN)]
    if first_days:
        left_out = [(feed, Cell(f"Records before {day}")) for feed, day in first_days.items()]
        again = Cell("Search all the records", link=Thing("searches", wanted))
        blocks.insert(0, Listing("Not searched yet", [*left_out, ("", again)]))
    readings = "; ".join(reading for term in terms if (reading := term.reading))
    return [Section("search", f"Search for {wanted}" + (f" ({readings})" if readings else ""), blocks)]


def _matching(directory: Directory, feed: str, terms: list[Term], first_day: date | None) -> Grid:
    conditions = [f"({' OR '.join(_ways_to_match(directory, feed, term))})" for term in terms]
    if first_day:
        conditions.insert(0, f"{_DATED_BY[feed]} >= DATE '{first_day}'")
    return records(feed, " AND ".join(conditions))


def _ways_to_match(directory: Directory, feed: str, term: Term) -> Iterator[str]:
    columns = _WORDS_IN[feed].split()
    if term.tail and "tail" in columns:
        yield term.tail.condition
        if term.tail.key in directory.reissued:
            yield f"record_key IN (SELECT record_key FROM {by_airframe(f'core.{feed}')} WHERE {term.tail.condition})"
    if term.chapter and feed in _SECTION_IN:
        section = literal(term.section)
        is_of_the_section = f" AND coalesce({_SECTION_IN[feed]}, {section}) = {section}" if term.section else ""
        yield term.chapter.condition + is_of_the_section
    yield sql_finding(columns, term.spellings, is_a_beginning=term.is_a_beginning)
