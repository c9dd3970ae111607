"""Writes the data dictionary from the declarations. `make docs` saves it."""

from collections.abc import Iterator, Sequence

from schemas.audit import SET_ASIDE
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from schemas.results.result import STATUSES, Result
from schemas.table import Column, Table, columns_of, description_of, sql_type
from schemas.warning_kinds import WARNING_KINDS, Checked, Consequence, Repaired, Weighed, Withheld

_ON_PHRASES = (
    "A feed's column is [found](columns.md) by its name, or by one of its phrases in any of the vocabulary's spellings. "
    "`a/b` is either term. A phrase after `~` counts only where the values bear it out, and one after `?` is only proposed."
)
_ON_WARNINGS = (
    "Each `kind` in `audit.warnings` was repaired, or touches facts that results rest on. One that is entered in the books "
    "is in doubt by the share of its part's, fleet's or feed's records that it concerns. From a tenth, and five records, "
    "the results that rest on them are `unreconciled`."
)


def data_dictionary(tables: Sequence[type[Table]]) -> str:
    lines = ["# Data dictionary", "", "Generated from `schemas/` by `make docs`.", ""]
    lines += [_ON_PHRASES, ""]
    lines += ["## Every result table", "", *_table(list(columns_of(Result).values()), None), ""]
    lines += ["| Status | Meaning |", "|---|---|", *[f"| `{name}` | {words} |" for name, words in STATUSES.items()], ""]
    feeds = {feed.table: feed for feed in FEEDS.values()}
    for table in tables:
        if table in SET_ASIDE.values():  # they repeat the columns of their feeds
            continue
        feed = feeds.get(table)
        shared = columns_of(Result) if issubclass(table, Result) else {}
        lines += [f"## {table.__table__}", "", description_of(table), ""]
        if feed:
            either = f", and so is one of {' and '.join(feed.one_of)}" if feed.one_of else ""
            lines += [f"Feed `{feed.name}`. Key: {feed.key_words}. Bold columns are required{either}.", ""]
        lines += [*_table([column for name, column in columns_of(table).items() if name not in shared], feed), ""]
        if feed and (cues := list(columns_of(feed.cues).values())):
            lines += ["These say what a row means, and are not stored:", "", *_table(cues, feed), ""]
    lines += ["## Kinds of warning", "", _ON_WARNINGS, "", "| Kind | Touches | Consequence |", "|---|---|---|"]
    lines += [f"| `{kind}` | {_touched(its)} | {_in_words(its)} |" for kind, its in WARNING_KINDS.items()]
    return "\n".join(lines) + "\n"


def _touched(consequence: Consequence) -> str:
    if isinstance(consequence, Repaired):
        return "Nothing"
    return ", ".join(consequence.touches or ["All that rests on its feed"])


def _in_words(consequence: Consequence) -> str:
    match consequence:
        case Repaired(how):
            return f"Repaired. {how}"
        case Withheld(_, how):
            return f"Withheld. {how}"
        case Checked(_, check):
            return f"The books weigh the same records, chiefly under `{check}`."
        case Weighed(check=check, feeds=feeds, elsewhere=elsewhere):
            only = f", for {' and '.join(feeds)}. In other feeds {elsewhere}" if feeds else ""
            return f"Entered in the books under `{check}`{only}."


def _table(columns: list[Column], feed: Feed | None) -> Iterator[str]:
    yield "| Column | Type | Meaning |" + (" Phrases |" if feed else "")
    yield "|---|---|---|" + ("---|" if feed else "")
    for column in columns:
        name = f"**{column.name}**" if feed and column.name in feed.required else column.name
        meaning, phrases = column.description, "(computed)"
        if column.reading:
            phrases = ", ".join(f"`{phrase.partition(' [')[0]}`" for phrase in column.reading.means)
            if column.reading.choices:
                values = [f"`{value or 'empty'}` ({', '.join(also)})" for value, also in column.reading.choices.items()]
                meaning += f" Values: {'; '.join(values)}."
        yield f"| {name} | {sql_type(column.dtype)} | {meaning} |" + (f" {phrases} |" if feed else "")
