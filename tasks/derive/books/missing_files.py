"""Enters in the books the refused and held files whose records are missing from days that results take as covered."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import groupby

from schemas.books import BASES_OF_FEEDS, Check
from schemas.settings import Settings
from tasks.derive.books.entries import Entry
from tasks.derive.books.shares import weight_of
from tasks.ingest.inbox.sources import source_of, times_named
from tasks.runtime.wording import counted, joined
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_DAY = timedelta(days=1)
_FILES = """
    SELECT file_id, file, feed, status, first_date, latest_date, rows_loaded, rows_unread,
        CASE WHEN status = 'refused' AND bool_or(status = 'loaded') OVER (PARTITION BY file, revision) THEN part END AS own_sheet
    FROM audit.files
    WHERE status = 'loaded' OR (status IN ('refused', 'held') AND is_open)
"""


def on_missing_files(db: Connection, settings: Settings) -> Iterator[Entry]:
    files = fetch_rows(db, _FILES)
    if all(file["status"] == "loaded" for file in files):
        return
    by_source = defaultdict(list)
    for file in files:
        # A sheet that is refused beside others that load has records of its own, and leaves no hole among theirs.
        source = source_of(file["file"], settings.source_options(file["file"]))
        by_source[joined(", ", source, file["own_sheet"])].append(file)
    for source, of_source in sorted(by_source.items()):
        for feed in sorted({file["feed"] for file in of_source} & BASES_OF_FEEDS.keys()):
            # A file that could not be recognised is taken to hold what its export always does.
            own = [file for file in of_source if file["feed"] in (feed, None)]
            in_feed = _rows_loaded([file for file in files if file["feed"] == feed])
            if any(file["status"] == "loaded" for file in own):
                yield from _on_holes(db, feed, source, own, in_feed)
            elif in_feed:
                yield from _on_a_new_export(feed, source, own, in_feed)


def _rows_loaded(files: list[Row]) -> int:
    return sum(file["rows_loaded"] or 0 for file in files)


def _on_a_new_export(feed: str, source: str, files: list[Row], in_feed: int) -> Iterator[Entry]:
    """Its days are unknown, and its files may repeat each other. If it is held, that is for doubling what is on record."""
    largest = max(files, key=lambda file: file["rows_unread"] or 0)
    if rows := largest["rows_unread"]:
        yield Entry(
            Check.EVENTS_COUNTED,
            feed,
            expected=in_feed + rows,
            observed=in_feed,
            explanation=f"{largest['file']} was refused, with {counted(rows, 'row')} beside the {in_feed:,} that loaded. "
            "Mend it, or set ignore = true for it if it adds nothing.",
            doubt=weight_of(feed, rows, rows / (in_feed + rows)),
            sources=source,
        )


def _on_holes(db: Connection, feed: str, source: str, files: list[Row], in_feed: int) -> Iterator[Entry]:
    """The export's share of the feed is missing between the files that loaded before and after."""
    times = times_named({file["file"]: file["latest_date"] for file in files})
    files = sorted(files, key=lambda file: (times.get(file["file"], datetime.min), file["file_id"]))
    covered = fetch(db, "SELECT first_day, last_day FROM core.coverage WHERE feed = ? ORDER BY 1", feed).rows()
    share = _rows_loaded(files) / max(in_feed, 1)
    for is_loaded, run in groupby(enumerate(files), key=lambda placed: placed[1]["status"] == "loaded"):
        if is_loaded:
            continue
        places, missing = zip(*run, strict=True)
        first = max(_days(files[: places[0]], "latest_date"), default=date.min) + _DAY
        last = min(_days(files[places[-1] :], "first_date"), default=date.max) - _DAY
        what = f"{missing[0]['file']} was {missing[0]['status']}"
        what += f", and {counted(len(missing) - 1, 'more file')} did not load" if missing[1:] else ""
        rows = sum(file["rows_unread"] or _rows_loaded(files) / len(files) for file in missing)
        for start, end in ((max(first, start), min(last, end)) for start, end in covered):
            if start <= end:
                yield Entry(
                    Check.EVENTS_COUNTED,
                    feed,
                    expected=None,
                    observed=None,
                    explanation=f"{what}, and no other file of its export has the days from {start} to {end}. "
                    f"That export brings {share:.0%} of the {feed} records.",
                    doubt=weight_of(feed, rows, share),
                    sources=source,
                    first_day=start,
                    last_day=end,
                )


def _days(files: list[Row], name: str) -> list[date]:
    return [file[name] for file in files if file["status"] == "loaded" and file[name]]
