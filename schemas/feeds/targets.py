"""Approved alert levels, targets and world-fleet figures."""

from typing import Any

import polars as pl

from schemas.feeds.feed import (
    Feed,
    Record,
    Rule,
    ata_column,
    deleted_column,
    in_order,
    key,
    operator_column,
    part_column,
)
from schemas.table import Frame, Kind, read

FIGURES = ("alert_level", "target", "world_fleet")


def _figure(description: str, means: str, also: str = "") -> Any:
    return read(Kind.NUMBER, description, means, also=f"approved rate figure percent {also}", unit_words="%", ge=0)


class Targets(Record):
    """What the review board has approved. A figure stands until a later row for the same thing gives another."""

    __table__ = "core.targets"
    metric: str = read(
        Kind.TEXT,
        "The figure that it is for, by the name of its result column.",
        "metric, kpi, parameter, measure, indicator, performance standard, figure",
        also="name performance reliability key",
        nullable=False,
    )
    operator: str = operator_column("The operator; empty for all.")
    model: str = read(
        Kind.IDENTIFIER,
        "The aircraft models, such as A320 or 737-700/800; empty for all.",
        "model, fleet, aircraft type, type, aircraft, family, applicability, effectivity",
        also="aircraft type name fleet model",
    )
    ata: str = ata_column(nullable=True)
    part_number: str = part_column(nullable=True)
    alert_level: float = _figure(
        "Crossing it raises an alert.",
        "alert level, alert, ucl, control limit, limit, threshold, level",
        "alert upper lower control limit threshold",
    )
    target: float = _figure("What the operator aims for.", "target, goal, objective", "level company")
    world_fleet: float = _figure(
        "The figure of all operators.", "world fleet, world, worldwide, industry, global, benchmark", "fleet average"
    )
    window_months: int = read(
        Kind.COUNT,
        "The months over which the figure is judged: 1, 3 or 12. If empty, the metric's usual window.",
        "window, rolling months, months",
        also="months rolling average",
        unit_words="months month",
    )
    valid_from: pl.Date = read(
        Kind.DATE,
        "The first day on which it stands; empty if it always has.",
        "start, effective, from, since, applicable from, ~approved/approval date, ~revised, ~date",
        also="from valid",
    )
    valid_until: pl.Date = read(
        Kind.DATE,
        "The last; empty if it stands until it is replaced.",
        "end, expiry, expires, ~to",
        also="valid effective to",
    )
    remarks: str = read(Kind.TEXT, "How it was arrived at, or who approved it.", "remarks, basis")
    is_deleted: bool = deleted_column()


class _Cues(Frame):
    unit: str = read(Kind.TEXT, "Such as per 100 departures.", "unit, uom, unit measure")


TARGETS = Feed(
    name="targets",
    table=Targets,
    key=key("metric", "operator", "model", "ata", "part_number", "valid_from"),
    key_words="metric, operator, model, ata, part_number and valid_from",
    dated_by=("valid_from",),
    is_a_list=True,
    identified_by=("metric", "model", "ata", "part_number"),
    one_of=FIGURES,
    marked_by=("metric",),
    ruled_out_by=("tail", "registration", "serial"),
    cues=_Cues,
    usual_decimal_mark=".",
    rules=(
        in_order("valid_from", "valid_until"),
        Rule(
            pl.coalesce(FIGURES).is_not_null(),
            "it has no alert_level, target or world_fleet; fill one in, or take the row out",
        ),
    ),
)
