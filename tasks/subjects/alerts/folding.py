"""Folds alerts that have one cause into one."""

import polars as pl
from scipy.special import gammainc

# A broad alert gives way to a narrower one that explains this share of its excess, or to several steeper ones that explain more.
_EXPLAINED_BY_ONE, _EXPLAINED_BY_SEVERAL = 0.5, 0.8
# Otherwise the rise is the whole's, and so is that of each part of it, unless it is this many times steeper.
_STEEPER = 2.5
# A part of a rise has most of its records within it.
_WITHIN = 0.5
# An alert that is off the list stands for another only while the rest of that one's events have at least this p-value.
_REST_BY_CHANCE = 0.001
_FOLDED_TOLD = 3


def folds(alerts: pl.DataFrame, records: pl.DataFrame, kept: set[str]) -> dict[str, str]:
    """For each alert that is folded, the one that stands for it. Those that are `kept` are never folded.

    Alerts have one cause if they rest on the same events. One that `is_off_the_list` has been dealt with, or has ended.
    Its events raise no other alert, but it hides no more than those, and nothing that `was_open`.
    """
    into: dict[str, str] = {}
    for (broad,), overlaps in _overlaps(alerts, records).group_by("alert_id", maintain_order=True):
        others = _may_stand_for_it(overlaps.filter(~pl.col("alert_id_narrow").is_in(set(into))))
        if broad in into or others.is_empty():
            continue
        is_steeper = (pl.col("rise_narrow") > _STEEPER * pl.col("rise")).fill_null(True)
        together = others.select(
            (pl.col("explained") * is_steeper).sum().over("kind_narrow", "series_narrow").max()
        ).item()
        if others["explained"][0] >= _EXPLAINED_BY_ONE or together >= _EXPLAINED_BY_SEVERAL:
            into |= {} if broad in kept else {str(broad): others["alert_id_narrow"][0]}
        else:
            is_a_part = (pl.col("kind") == pl.col("kind_narrow")) & (pl.col("breadth") > pl.col("breadth_narrow"))
            parts = others.filter(is_a_part, ~is_steeper, pl.col("shared_narrow") >= _WITHIN * pl.col("size_narrow"))
            into |= dict.fromkeys(set(parts["alert_id_narrow"]) - kept, str(broad))
    return {folded: _standing_for(folded, into) for folded in into}


def _may_stand_for_it(overlaps: pl.DataFrame) -> pl.DataFrame:
    """Of one alert's overlaps."""
    hidden = overlaps.filter("is_off_the_list_narrow")
    if hidden.is_empty():
        return overlaps
    size, excess_share, was_open = hidden.select("size", "excess_share", "was_open").row(0)
    rest = size - hidden.select(pl.col("shared").sum().over("kind_narrow", "series_narrow").max()).item()
    # A past with no such event does not make a single one remarkable.
    usual = max(size * (1 - excess_share), 1)
    has_another_cause = rest > 0 and gammainc(rest, usual) < _REST_BY_CHANCE
    return overlaps.filter(~pl.col("is_off_the_list_narrow")) if was_open or has_another_cause else overlaps


def _shared(events: pl.DataFrame) -> pl.DataFrame:
    """Two records of one feed are two events. Those of two feeds are one if they have the same tail, day and chapter."""
    events = events.with_row_index("event")
    same = events.join(events, on=["feed", "record_key"], suffix="_narrow")
    across = events.join(events, on=["tail", "date", "ata"], suffix="_narrow").filter(
        pl.col("feed") != pl.col("feed_narrow")
    )
    return (
        pl.concat(pairs.select("alert_id", "alert_id_narrow", "event", "event_narrow") for pairs in (same, across))
        .filter(pl.col("alert_id") != pl.col("alert_id_narrow"))
        .group_by("alert_id", "alert_id_narrow")
        .agg(shared=pl.col("event").n_unique(), shared_narrow=pl.col("event_narrow").n_unique())
    )


def _overlaps(alerts: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """Each alert beside each `_narrow` one that shares events with it, and the share of its excess that this `explained`.

    The broadest alerts come first, so that of two which explain each other, the narrower stays.
    """
    events = (
        records.join(alerts.select("alert_id", "since"), on="alert_id")
        .filter((pl.col("date") >= pl.col("since")).fill_null(True))
        .select("alert_id", "feed", "record_key", "tail", "date", "ata")
    )
    sized = alerts.join(events.group_by("alert_id").len("size"), on="alert_id").select(
        *("alert_id", "kind", "series", "size", "is_off_the_list", "was_open"),
        breadth=pl.col("size") + 0.5 * pl.coalesce("ata", "serial_number").is_null(),
        rise=pl.col("observed") / pl.col("expected") - 1,
        excess_share=(1 - pl.col("usual_share").fill_null(0)).clip(0.01),
    )
    return (
        _shared(events)
        .join(sized, on="alert_id")
        .join(sized.select(pl.all().name.suffix("_narrow")), on="alert_id_narrow")
        # One tail's trouble is tested against its fleet's, so a fleet's alert cannot stand for it.
        .filter((pl.col("breadth_narrow") <= pl.col("breadth")) | (pl.col("kind_narrow") == pl.col("kind")))
        .with_columns(
            explained=pl.col("shared") * pl.col("excess_share_narrow") / (pl.col("size") * pl.col("excess_share"))
        )
        .sort("breadth", "alert_id", "explained", "alert_id_narrow", descending=[True, False, True, False])
    )


def _standing_for(folded: str, into: dict[str, str]) -> str:
    while folded in into:
        folded = into[folded]
    return folded


def standing_alerts(alerts: pl.DataFrame, folded: dict[str, str]) -> pl.DataFrame:
    """The alerts that are not folded. Each tells of those that it stands for."""
    is_folded = pl.col("alert_id").is_in(set(folded))
    others = (
        alerts.filter(is_folded)
        .sort("order")
        .group_by(pl.col("alert_id").replace(folded))
        .agg(folded=pl.len(), also=pl.col("message").head(_FOLDED_TOLD).str.join(" "))
    )
    return (
        alerts.filter(~is_folded)
        .join(others, on="alert_id", how="left", maintain_order="left")
        .with_columns(
            pl.col("folded").fill_null(0),
            message=pl.concat_str("message", "also", separator=" With the same cause: ", ignore_nulls=True),
        )
        .drop("also")
    )
