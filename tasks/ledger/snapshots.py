"""Puts each source's files in order, and judges whether they are snapshots, and whole ones."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import reduce
from itertools import pairwise

import polars as pl

from schemas.settings import Settings, SourceOptions
from tasks.ingest.inbox.sources import in_order, source_of
from tasks.ledger.comparisons import Comparer, Delivery, FileComparison
from tasks.warehouse.database import Connection, Row, fetch_rows, registered
from tasks.warehouse.row_versions import Span

# Fewer missing records than this are no sign of a broken export, whatever their share.
_FEWEST_MISSING = 3
_FEWEST_MISSING_AT_THE_END = 5
# In these, a corrected serial number is all that may tell a one-row snapshot from the last.
_LISTS_OF_UNITS = ("components", "shop_findings")


@dataclass(frozen=True)
class _Place:
    """A reading's columns in audit.files."""

    file_id: int
    source: str
    position: int
    mode: str | None
    snapshot: str | None


def arrange_sources(db: Connection, settings: Settings, retired: Sequence[int]) -> list[int]:
    """Writes each reading's place in its source. Returns the readings whose records need ranking because of that.

    It goes by tonight's settings, so a mode also holds for files that have left the inbox. `retired` are the readings
    that were retracted, restored or read again tonight.
    """
    readings = fetch_rows(
        db, "FROM audit.files WHERE status IN ('loaded', 'refused', 'retracted', 'reread') ORDER BY file_id"
    )
    options = {name: settings.source_options(name) for name in {reading["file"] for reading in readings}}
    sources = {name: source_of(name, chosen) for name, chosen in options.items()}
    incomplete = {(reading["file"], reading["revision"]) for reading in readings if reading["status"] == "refused"}
    by_source = defaultdict(list)
    for reading in readings:
        if reading["chain_id"] is not None:
            by_source[sources[reading["file"]], reading["feed"]].append(reading)

    comparer, moved, changed = Comparer(db), [], []
    for (source, feed), of_source in by_source.items():
        deliveries = _deliveries(of_source, incomplete)
        rules = options[deliveries[-1].file]
        loaded = [delivery for delivery in deliveries if delivery.file_ids]
        verdicts = _verdicts(loaded, feed, rules, comparer)
        positions = {(delivery.file, delivery.revision): number for number, delivery in enumerate(deliveries, 1)}
        places = [
            _Place(
                row["file_id"], source, positions[key := (row["file"], row["revision"])], rules.mode, verdicts.get(key)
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
                "UPDATE audit.files f SET source = m.source, position = m.position, mode = m.mode, snapshot = m.snapshot "
                "FROM moved m WHERE f.file_id = m.file_id"
            )
    return changed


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
    latest_dates = {
        name: max(filter(None, (delivery.span.latest_date for delivery in own)), default=None)
        for name, own in of_files.items()
    }
    return [delivery for name in in_order(latest_dates) for delivery in of_files[name]]


def _verdicts(
    deliveries: Sequence[Delivery], feed: str, rules: SourceOptions, comparer: Comparer
) -> dict[tuple[str, int], str]:
    """whole or cut_short, by file and revision; nothing for a source of deltas."""
    if not deliveries or rules.mode == "delta":
        return {}
    if rules.mode is None and not _looks_like_snapshots(deliveries, feed, comparer):
        return {}
    whole = [deliveries[0]]
    for delivery in deliveries[1:]:
        most_withdrawn = 1 if delivery.is_let_through else rules.max_withdrawn_share
        if delivery.is_complete and not _is_cut_short(comparer.compare(whole, delivery), most_withdrawn):
            whole.append(delivery)
    return {
        (delivery.file, delivery.revision): "whole" if delivery in whole else "cut_short" for delivery in deliveries
    }


def _looks_like_snapshots(deliveries: Sequence[Delivery], feed: str, comparer: Comparer) -> bool:
    """Whether at least half of the files repeat most of what the one before had for the same days."""
    restating = 0
    for earlier, later in pairwise(deliveries):
        if earlier.span.is_apart_from(later.span):
            continue
        comparison = comparer.compare([earlier], later)
        is_all_there = comparison.repeated + comparison.altered == comparison.in_span > 0 and (
            comparison.repeated > 0 or feed in _LISTS_OF_UNITS
        )
        restating += 2 * comparison.repeated > comparison.in_span or is_all_there
    return restating > 0 and 2 * restating >= len(deliveries) - 1


def _is_cut_short(comparison: FileComparison, most_withdrawn: float) -> bool:
    if comparison.held == 0:
        return True
    if most_withdrawn == 1:
        return False
    lacks_too_many = comparison.missing >= _FEWEST_MISSING and comparison.missing > most_withdrawn * comparison.expected
    has_shrunk_by_half = comparison.missing > 1 and 2 * comparison.held < comparison.expected and most_withdrawn <= 0.5
    stops_early = comparison.lacks_last_row and comparison.missing >= _FEWEST_MISSING_AT_THE_END
    return lacks_too_many or has_shrunk_by_half or stops_early
