"""Proposes settings, as TOML that is ready to paste."""

import glob
import json
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from fnmatch import fnmatchcase

from schemas.feeds.feed import Feed
from schemas.table import Kind, Reading
from tasks.ingest.columns.header_names import words_in

_LIKELY = 0.7
_SHORTEST_STEM = 4
# Words that headers use for the same thing.
_KIN = {
    "off": "removed",
    "out": "removed",
    "fitted": "installed",
    "text": "description",
    "day": "date",
    "datum": "date",
}


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def file_rule(file_name: str, setting: str) -> str:
    """A `[[files]]` rule for this file, on lines of its own."""
    return f"\n[[files]]\nmatch = {toml_text(glob.escape(file_name))}\n{setting}"


def source_rule(source: str, file_name: str, setting: str) -> str:
    """A `[[files]]` rule for every file of a source, whose name has a * for each date. `file_name` is one of them."""
    pattern = "*".join(map(glob.escape, source.split("*")))
    if not fnmatchcase(file_name.lower(), pattern):  # as a browser names a download that it already has
        pattern = "*.".join(pattern.rsplit(".", 1))
    is_a_pattern = fnmatchcase(file_name.lower(), pattern.lower())
    return f"\n[[files]]\nmatch = {toml_text(pattern)}\n{setting}" if is_a_pattern else file_rule(file_name, setting)


def column_mapping(feed: Feed, mapping: Mapping[str, str]) -> str:
    """A `[columns]` table, on lines of its own; nothing for an empty mapping."""
    lines = [f'{toml_text(header)} = "{column}"' for header, column in mapping.items()]
    return "\n".join(["", f"[columns.{feed.name}]", *lines]) if lines else ""


def likely_columns(feed: Feed, headers: Sequence[str], wanted: Iterable[str]) -> dict[str, str]:
    """For each of the `wanted` columns that one of these unknown headers resembles, that header."""
    readings = feed.readings
    likenesses = [
        (max(_likeness(header, name) for name in _telling_names(column, readings[column])), header, column)
        for column in wanted
        for header in headers[:200]
        if _could_hold(header, readings[column].kind)
    ]
    mapping: dict[str, str] = {}
    for likeness, header, column in sorted(likenesses, key=lambda candidate: -candidate[0]):
        if likeness >= _LIKELY and header not in mapping and column not in mapping.values():
            mapping[header] = column
    return {header: mapping[header] for header in headers if header in mapping}


def _telling_names(column: str, reading: Reading) -> list[str]:
    """A last resort such as `time` is part of too many headers to make one likely."""
    return [column, *(alias for alias in reading.aliases if alias not in reading.last_resorts)]


def _could_hold(header: str, kind: Kind) -> bool:
    return "date" not in words_in(header) or kind in (Kind.DATE, Kind.TIMESTAMP)


def _likeness(header: str, name: str) -> float:
    """From 0 to 1: by the words that the two share, or by their letters where a header is misspelt."""
    ours, theirs = ([_KIN.get(word, word)[:_SHORTEST_STEM] for word in words_in(text)] for text in (name, header))
    if not ours or not theirs:
        return 0
    shared = len(set(ours) & set(theirs))
    by_words = 0.6 * shared / len(set(ours)) + 0.4 * shared / len(set(theirs))
    our_letters, their_letters = ("".join(words_in(text)) for text in (name, header))
    is_long_enough = min(len(our_letters), len(their_letters)) > _SHORTEST_STEM
    by_letters = SequenceMatcher(None, our_letters, their_letters).ratio() if is_long_enough else 0
    return max(by_words, by_letters - 0.08)
