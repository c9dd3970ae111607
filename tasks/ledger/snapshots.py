"""Puts each source's files in order, and judges whether they are snapshots, and whole ones."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from functools import reduce
from itertools import pairwise

import polars as pl

from schemas.settings import Settings, SourceOptions
from tasks.ingest.inbox.sources import in_order, source_of, times_named
from tasks.ledger.comparisons import Comparer, Delivery, FileComparison
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows, registered, scalar
from tasks.warehouse.row_versions import Span

# Fewer missing records than this are no sign of a broken export, whatever their share.
_FEWEST_MISSING = 3
_FEWEST_MISSING_AT_THE_END = 5
# Records are deleted a few at a time. Where no setting says that a file is a snapshot, more are a sign of a filter.
_MANY_MISSING, _SHARE_DELETED = 10, 0.1
_FEWEST_NIGHTS_OF_CLOSING = 3


@dataclass(frozen=True)
class _Place:
    """A reading's columns in audit.files."""

    file_id: int
    source: str
    position: int
    mode: str | None
    snapshot: str | None
    exported_at: datetime | None


def arrange_sources(db: Connection, settings: Settings, feed: str, retired: Sequence[int]) -> list[int]:
    """Writes the place of each reading of a feed in its source. Returns the readings whose records need ranking because of that.

    It goes by tonight's settings, so a mode also holds for files that have left the inbox. `retired` are the readings
    that were retracted, restored or read again tonight.
    """
    readings = fetch_rows(
        db,
        "SELECT * EXCLUDE (layout), min(file_id) OVER (PARTITION BY run_id) AS night FROM audit.files "
        "WHERE feed = ? AND chain_id IS NOT NULL ORDER BY file_id",
        feed,
    )
    options = {name: settings.source_options(name) for name in {reading["file"] for reading in readings}}
    sources = {name: source_of(name, chosen) for name, chosen in options.items()}
    incomplete = set(fetch(db, "SELECT file, revision FROM audit.files WHERE status = 'refused'").rows())
    by_source = defaultdict(list)
    for reading in readings:
        by_source[sources[reading["file"]]].append(reading)

    comparer, moved, changed = Comparer(db), [], []
    for source, of_source in by_source.items():
        deliveries = _deliveries(of_source, incomplete)
        rules = options[deliveries[-1].file]
        loaded = [delivery for delivery in deliveries if delivery.file_ids]
        # What leaves a list of open deferrals was closed, and stays on record.
        is_an_open_list = feed == "deferrals" and not _has_closed_records(db, of_source)
        has_open_records = feed in ("components", "shop_visits", "deferrals")
        verdicts = {} if is_an_open_list else _verdicts(loaded, rules, comparer, has_open_records=has_open_records)
        times = times_named(_latest_dates(deliveries))
        positions = {(delivery.file, delivery.revision): number for number, delivery in enumerate(deliveries, 1)}
        places = [
            _Place(
                row["file_id"],
                source,
                positions[key := (row["file"], row["revision"])],
                rules.mode,
                verdicts.get(key),
                times.get(row["file"]),
            )
            for row in of_source
        ]
        moved += [place for place, row in zip(places, of_source, strict=True) if asdict(place).items() - row.items()]
        changed += _to_rank(of_source, places, retired)
        if rules.max_withdrawn_share == 1:
            _let_through(db, [place.file_id for place in places if place.snapshot == "whole"])
    if moved:
        with registered(db, "moved", pl.DataFrame([asdict(place) for place in moved], infer_schema_length=None)):
            db.execute(
                "UPDATE audit.files f SET source = m.source, position = m.position, mode = m.mode, snapshot = m.snapshot, "
                "exported_at = m.exported_at FROM moved m WHERE f.file_id = m.file_id"
            )
    return changed


def _has_closed_records(db: Connection, readings: Sequence[Row]) -> bool:
    closed = "SELECT bool_or(NOT is_open) FROM audit.sightings WHERE file_id IN (SELECT unnest(?::BIGINT[]))"
    return bool(scalar(db, closed, [reading["file_id"] for reading in readings]))


def _let_through(db: Connection, file_ids: list[int]) -> None:
    """So that the setting is needed for only the night of a purge."""
    db.execute("UPDATE audit.files SET is_let_through = true WHERE file_id IN (SELECT unnest(?::BIGINT[]))", [file_ids])


def _to_rank(readings: Sequence[Row], places: Sequence[_Place], retired: Sequence[int]) -> list[int]:
    """A new delta bears only on its own records. A new snapshot, or another mode or order, bears on all its source's."""
    pairs = list(zip(readings, places, strict=True))
    new = [place.file_id for row, place in pairs if row["source"] is None]
    known = sorted(
        ((row, place) for row, place in pairs if row["source"] is not None), key=lambda pair: pair[0]["position"]
    )
    is_reordered = any(earlier.position > later.position for (_, earlier), (_, later) in pairwise(known))
    is_rejudged = any(
        (row["source"], row["mode"], row["snapshot"]) != (place.source, place.mode, place.snapshot)
        for row, place in known
    )
    has_news = bool(new) or any(place.file_id in retired for place in places)
    if is_reordered or is_rejudged or (has_news and any(place.snapshot for place in places)):
        return [place.file_id for place in places]
    return new


def _deliveries(readings: Sequence[Row], incomplete: set[tuple[str, int]]) -> list[Delivery]:
    by_file: dict[str, dict[int, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for reading in readings:
        by_file[reading["file"]][reading["revision"]].append(reading)
    of_files: dict[str, list[Delivery]] = {}
    for name, revisions in by_file.items():
        of_files[name] = []
        for revision, parts in sorted(revisions.items()):
            loaded = [part for part in parts if part["status"] == "loaded"]
            spans = [Span(part["first_date"], part["earliest_date"], part["latest_date"]) for part in loaded]
            of_files[name].append(
                Delivery(
                    name,
                    revision,
                    tuple(part["file_id"] for part in loaded),
                    reduce(Span.joined, spans, Span()),
                    loaded[-1]["last_record_key"] if loaded else None,
                    is_complete=(name, revision) not in incomplete,
                    is_let_through=any(part["is_let_through"] for part in parts),
                )
            )
    latest_dates = _latest_dates([delivery for own in of_files.values() for delivery in own])
    arrivals = {reading["file"]: reading["night"] for reading in reversed(readings)}
    return [delivery for name in in_order(latest_dates, arrivals) for delivery in of_files[name]]


def _latest_dates(deliveries: Sequence[Delivery]) -> dict[str, date | None]:
    """By file."""
    in_order_of_reach = sorted(deliveries, key=lambda delivery: delivery.span.latest_date or date.min)
    return {delivery.file: delivery.span.latest_date for delivery in in_order_of_reach}


def _verdicts(
    deliveries: Sequence[Delivery], rules: SourceOptions, comparer: Comparer, *, has_open_records: bool
) -> dict[tuple[str, int], str]:
    """whole or cut_short, by file and revision; nothing for a delta."""
    if not deliveries or rules.mode == "delta":
        return {}
    whole, cut_short, dropped, restating = [deliveries[0]], [], [], 0
    previous, count = deliveries[0], 0
    for delivery in deliveries[1:]:
        earlier, is_declared, is_restating = whole, rules.mode == "snapshot", False
        if not is_declared:
            if delivery.last_record_key is None:  # an empty file shows nothing
                continue
            last, previous, count = previous, delivery, count + 1
            if last.span.is_apart_from(delivery.span):
                continue
            is_lost = whole[-1].span.is_apart_from(delivery.span) or whole[-1].last_record_key is None
            earlier = [*whole, last] if is_lost else whole
            # A delta may correct most of a few days' records. A snapshot has most of its own as they were.
            step = comparer.compare([last], delivery)
            is_restating = _restates(step) and 2 * step.rewritten <= step.repeated
            restating += is_restating
        comparison = comparer.compare(earlier, delivery)
        most_withdrawn = 1 if delivery.is_let_through else rules.max_withdrawn_share
        # It is plainly a snapshot if it restates the last, and at least half of the source's files so far have done so.
        is_plain = is_restating and _restates(comparison) and 2 * restating >= count and not comparison.missing_earlier
        if not (is_declared or is_plain or delivery.is_let_through):
            continue
        is_filtered = not is_declared and most_withdrawn < 1 and _has_shrunk(comparison)
        if not delivery.is_complete or is_filtered or _is_cut_short(comparison, most_withdrawn):
            cut_short.append(delivery)
        else:
            whole.append(delivery)
            dropped.append(comparison)
    if rules.mode is None and (
        len(whole) + len(cut_short) == 1 or (not has_open_records and _lists_open_items(dropped))
    ):
        return {}
    verdicts = {"whole": whole, "cut_short": cut_short}
    return {(delivery.file, delivery.revision): verdict for verdict, alike in verdicts.items() for delivery in alike}


def _restates(comparison: FileComparison) -> bool:
    """Whether a file repeats most of what the earlier one had for the same days."""
    is_all_there = comparison.repeated > 0 and comparison.repeated + comparison.altered == comparison.in_span
    return comparison.in_span > 1 and (2 * comparison.repeated > comparison.in_span or is_all_there)


def _has_shrunk(comparison: FileComparison) -> bool:
    lost = comparison.expected - comparison.held
    return lost >= _MANY_MISSING and lost > _SHARE_DELETED * comparison.expected


def _lists_open_items(comparisons: Sequence[FileComparison]) -> bool:
    """A list of open defects drops some night after night. Those were closed, and not deleted."""
    losses = [
        comparison.missing - comparison.altered for comparison in comparisons if comparison.missing > comparison.altered
    ]
    return len(losses) >= _FEWEST_NIGHTS_OF_CLOSING and 2 * sum(losses) > comparisons[-1].held


def _is_cut_short(comparison: FileComparison, most_withdrawn: float) -> bool:
    if comparison.held == 0:
        return True
    if most_withdrawn == 1:
        return False
    lacks_too_many = comparison.missing >= _FEWEST_MISSING and comparison.missing > most_withdrawn * comparison.expected
    has_shrunk_by_half = comparison.missing > 1 and 2 * comparison.held < comparison.expected and most_withdrawn <= 0.5
    stops_early = comparison.lacks_last_row and comparison.missing >= _FEWEST_MISSING_AT_THE_END
    return lacks_too_many or has_shrunk_by_half or stops_early
