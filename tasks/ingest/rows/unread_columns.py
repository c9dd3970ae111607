"""Finds the columns that are not loaded, and yet could change what their rows mean: a status, a type, a deleted flag."""

from collections.abc import Iterator

import polars as pl

from schemas import vocabulary
from schemas.table import Kind
from tasks.ingest.cells.words import as_text, token
from tasks.ingest.columns.recognition import Strength
from tasks.ingest.columns.suggestions import toml_text
from tasks.ingest.columns.terms import has_any, is_known, terms_of, words_of
from tasks.ingest.completion.origin import Origin
from tasks.ingest.formats.text_table import Note

# The feeds whose rows are counted, each with the terms by which a header may speak of the row itself.
_OF_THE_ROW = {
    "utilization": "log usage",
    "logbook": "log defect report",
    "interruptions": "delay event interruption",
    "components": "part component unit item serial removal install transaction",
    "shop_findings": "finding report",
    "shop_visits": "engine run removal",
    "task_results": "result",
}
_OF_ANY_ROW = frozenset({"entry", "row", "line", "data", "code", "description", "name", "text"})
_OF_A_MEANING = frozenset({"status", "type", "flag", "deleted", "cancelled"})
_THINGS_WITH_TYPES = frozenset({"defect", "finding", "part", "component", "unit", "item", "engine"})
_VOIDING = frozenset(vocabulary.VOIDING_WORDS.split())
_ONLY_LABELS = frozenset(vocabulary.LABELS.split())
_LEAVE_A_RECORD_STANDING = frozenset(vocabulary.STAGES_OF_PAPERWORK.split())
_FEWEST_ROWS, _SAMPLE_ROWS = 10, 2000
_MOST_VALUES, _MOST_VALUES_UNDER_UNKNOWN_WORDS = 6, 3
# Shifts, bases and shops share the rows out. A status has a usual value, and exceptions.
_USUAL_SHARE = 0.6
_ROWS_TO_A_THING = 3
_THINGS = ("tail", "part_number", "model", "task", "ata", "is_removed", "removal_type", "deferred", "reported_by")


def columns_not_understood(rows: pl.DataFrame, origin: Origin) -> Iterator[Note]:
    """`rows` are the origin's, completed."""
    recognition, places = origin.recognition, origin.typed.values.select("row", "line")
    if recognition.feed.name not in _OF_THE_ROW or rows.height < _FEWEST_ROWS:
        return
    chosen_by = {token(name) for name in origin.options.where}
    for header, cells, says_so in _suspects(origin):
        if token(header) in chosen_by:
            continue
        most = _MOST_VALUES if says_so else _MOST_VALUES_UNDER_UNKNOWN_WORDS
        if _plain(cells.head(_SAMPLE_ROWS)).n_unique() > most:
            continue
        values = _plain(cells)
        counts = values.rename("value").value_counts().sort("count", "value", descending=[True, False])
        if not 2 <= counts.height <= most or not (says_so or _looks_like_a_status(counts)):
            continue
        if (unusual := _unusual(counts)).height and not _follows_from_the_rest(
            places.select("row", value=values), rows
        ):
            yield _note(header, cells, values, counts["value"][0], unusual, places)


def _suspects(origin: Origin) -> Iterator[tuple[str, pl.Series, bool]]:
    """Each header with its cells, and whether it says that they are a status, a type or a flag of the row."""
    recognition, feed = origin.recognition, origin.recognition.feed
    of_the_row = _OF_ANY_ROW | set(_OF_THE_ROW[feed.name].split())
    for header, cells in origin.unloaded_by_header():
        if header in origin.used or recognition.is_set_aside(header):
            continue
        terms = terms_of(header).all
        is_of_a_thing = "type" in terms and bool(terms & _THINGS_WITH_TYPES)
        says_so = bool(terms & _OF_A_MEANING) and terms <= _OF_A_MEANING | of_the_row and not is_of_a_thing
        if (says_so := says_so or not _VOIDING.isdisjoint(words_of(header))) or _is_wholly_unknown(header):
            yield header, cells, says_so
    # A column by which rows are passed over takes any word, and so may be loaded without being understood.
    for name in filter(origin.has, sorted(feed.drops_rows_by)):
        place, reading = recognition.places[name], feed.recognised[name]
        if reading.kind is Kind.OPEN_CHOICE and place.strength is not Strength.MAPPED and has_any(place.header, "type"):
            meanings = origin.typed.values[name].drop_nulls().unique().head(_MOST_VALUES)
            if all(word not in reading.choices and (word.isdigit() or _is_wholly_unknown(word)) for word in meanings):
                yield place.header, origin.typed.text[name], False


def _plain(cells: pl.Series) -> pl.Series:
    return as_text(cells.fill_null("")).str.strip_chars().str.to_lowercase()


def _is_wholly_unknown(header: str) -> bool:
    words = words_of(header)
    is_label = any(word.removesuffix("s") in _ONLY_LABELS or word in _ONLY_LABELS for word in words)
    return bool(words) and not is_label and not any(map(is_known, terms_of(header).all - _OF_A_MEANING))


def _looks_like_a_status(counts: pl.DataFrame) -> bool:
    """Short words or codes, rather than figures, dates or remarks.

    Yes and no answer a header in English, such as Extended, which would be among the known words if it voided a row.
    """
    if set(counts["value"]) <= {"y", "n", "yes", "no", "true", "false", ""}:
        return False
    are_codes = counts["value"].str.contains(r"^(?:\d\d?|\p{L}+\d?(?:[-_ ]\p{L}+)?)?$").all()
    return are_codes and counts["count"][0] >= _USUAL_SHARE * sum(counts["count"])


def _unusual(counts: pl.DataFrame) -> pl.DataFrame:
    """The values besides the commonest. Open and closed entries are both records, so those do not differ."""
    stands = pl.Series([token(value) in _LEAVE_A_RECORD_STANDING for value in counts["value"]])
    if stands.any():
        stands |= counts["value"] == ""
    return counts.filter(~stands) if stands[0] else counts.slice(1)


def _follows_from_the_rest(values: pl.DataFrame, rows: pl.DataFrame) -> bool:
    """Whether it only describes the tail or the part, or says again what a loaded column does."""
    names = [name for name in _THINGS if name in rows]
    rows = rows.select("row", *names).join(values, on="row")
    for name in names:
        things = rows[name].n_unique()
        if things * _ROWS_TO_A_THING <= rows.height and rows.select(name, "value").n_unique() == things:
            return True
    return False


def _note(
    header: str, cells: pl.Series, values: pl.Series, usual: str, unusual: pl.DataFrame, rows: pl.DataFrame
) -> Note:
    def written(value: str) -> str:
        return toml_text(as_text(cells.filter(values == value).head(1).fill_null("")).item().strip())

    records, key = int(unusual["count"].sum()), toml_text(header)
    reason = (
        f"its column {header!r} was not understood, and could change what its rows mean: {records:,} of {len(values):,} "
        f"have {' or '.join(map(written, unusual['value']))}, where the usual is {written(usual)}. In a [[files]] rule, set "
        f'where = {{ {key} = [{written(usual)}] }} to load only such rows, or columns = {{ {key} = "" }} if all are records'
    )
    return Note("column_not_understood", reason, rows["line"].filter(values == unusual["value"][0])[0], records)
