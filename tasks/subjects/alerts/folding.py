"""Folds alerts that have one cause into one."""

import polars as pl

# Narrower alerts take the place of a broad one when their excess explains this share of its own.
_EXPLAINED = 0.5
# A rise that many chapters share is the fleet's. One that is this many times steeper still stands by itself.
_MANY, _STEEPER = 4, 1.25
_EVENT = ["tail", "date", "ata"]


def folds(alerts: pl.DataFrame, records: pl.DataFrame) -> dict[str, str]:
    """For each alert that is folded, the one that stands for it. Alerts have one cause if they rest on the same events."""
    events = records.select("alert_id", *_EVENT).drop_nulls(["tail", "date"]).unique()
    sized = alerts.join(events.group_by("alert_id").len("size"), on="alert_id").select(
        "alert_id", "kind", "size", is_excess=(1 - pl.col("expected").fill_null(0) / pl.col("observed")).clip(0.01)
    )
    shared = (
        events.join(events, on=_EVENT, nulls_equal=True, suffix="_narrow")
        .group_by("alert_id", "alert_id_narrow")
        .len("shared")
        .join(sized, on="alert_id")
        .join(sized.select(pl.all().name.suffix("_narrow")), on="alert_id_narrow")
        .filter(pl.col("alert_id") != pl.col("alert_id_narrow"))
        .with_columns(explained=pl.col("shared") * pl.col("is_excess_narrow") / (pl.col("size") * pl.col("is_excess")))
        .sort("explained", "alert_id", "alert_id_narrow", descending=[True, False, False])
    )
    into = _shared_rises(shared)
    pending = shared.filter(~pl.col("alert_id").is_in(set(into.values())), ~pl.col("alert_id_narrow").is_in(set(into)))
    # The broadest come first, so that of two which explain each other the narrower stays.
    for (broad,), others in pending.sort("size", "kind", descending=True, maintain_order=True).group_by(
        "alert_id", maintain_order=True
    ):
        standing = others.filter(~pl.col("alert_id_narrow").is_in(set(into)))
        if (
            broad not in into
            and standing.group_by("kind_narrow")
            .agg(pl.col("explained").sum())
            .filter(pl.col("explained") >= _EXPLAINED)
            .height
        ):
            into[str(broad)] = standing["alert_id_narrow"][0]
    return {folded: _standing_for(folded, into) for folded in into}


def _shared_rises(shared: pl.DataFrame) -> dict[str, str]:
    is_inside = (pl.col("kind") == pl.col("kind_narrow")) & (pl.col("size") > pl.col("size_narrow"))
    is_no_steeper = (1 - pl.col("is_excess")) <= _STEEPER * (1 - pl.col("is_excess_narrow"))
    alike = shared.filter(is_inside, is_no_steeper).filter(pl.len().over("alert_id") >= _MANY).sort("size")
    return dict(alike.select("alert_id_narrow", "alert_id").iter_rows())


def _standing_for(folded: str, into: dict[str, str]) -> str:
    while folded in into:
        folded = into[folded]
    return folded
