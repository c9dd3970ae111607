"""Leaves out the rows that the settings do not want, and those that say that they are no records."""

import polars as pl

from schemas.feeds.feed import Feed
from schemas.settings import Excluded, ReadOptions
from schemas.table import columns_of
from tasks.ingest.cells import words
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.formats.text_table import Note
from tasks.runtime.errors import RefusedError
from tasks.runtime.wording import counted


def wanted_rows(
    cells: pl.DataFrame, header: list[str], recognition: Recognition, options: ReadOptions
) -> tuple[pl.DataFrame, list[Note]]:
    """Those that meet all of `where`. Its keys are headers, or else the feed's columns."""
    if not options.where:
        return cells, []
    indexes = {words.token(name): place.index for name, place in recognition.places.items()}
    indexes |= {words.token(cell): index for index, cell in enumerate(header)}
    is_wanted = pl.repeat(True, cells.height, eager=True)
    for name, wanted in options.where.items():
        if (index := indexes.get(words.token(name))) is None:
            raise RefusedError(
                f"the settings choose its rows by {name!r}, which is not among its columns ({', '.join(header)[:200]}); "
                "correct `where` in its [[files]] rule"
            )
        listed = wanted.other_than if isinstance(wanted, Excluded) else wanted
        texts = words.as_text(cells[f"c{index}"].fill_null("")).str.strip_chars().str.to_lowercase()
        is_wanted &= texts.is_in([text.strip().lower() for text in listed]) != isinstance(wanted, Excluded)
    if cells.height and not is_wanted.any():
        reason = (
            f"none of its {counted(cells.height, 'row')} meets `where` in its [[files]] rule; check that rule's values"
        )
        return cells.clear(), [Note("no_row_wanted", reason, cells["line"][0])]
    left_out = cells["line"].filter(~is_wanted)
    reason = f"passed over {counted(len(left_out), 'row')} that `where` in the settings leaves out"
    return cells.filter(is_wanted), [Note("not_a_record", reason, line) for line in left_out.head(1)]


def passed_over(values: pl.DataFrame, feed: Feed) -> tuple[pl.Series, list[Note]]:
    """Marks the typed rows that are no records, such as cancelled flights."""
    is_passed_over, notes = pl.repeat(False, values.height, eager=True), []
    declared = {**columns_of(feed.table), **columns_of(feed.cues)}
    for rule in feed.passes_over:
        if lacking := set(names := rule.holds.meta.root_names()) - set(values.columns):
            if lacking == set(names):
                continue
            values = values.with_columns(pl.lit(None, declared[name].dtype).alias(name) for name in lacking)
        is_met = values.select(rule.holds.fill_null(False)).to_series()
        if lines := values["line"].filter(is_met).to_list():
            notes.append(Note("not_a_record", f"passed over {counted(len(lines), rule.reason)}", lines[0]))
        is_passed_over |= is_met
    return is_passed_over, notes
