"""Links supplements to their originals, folds reports into events, and flags odometer slips."""

import numpy as np
import polars as pl

from analytics.arrays import is_repeated
from analytics.odometer import find_slips
from schemas import codes
from schemas.feeds.sdr import SdrEvents
from tasks.derive.sdr.models import models_of
from tasks.derive.sdr.serials import known_serial, successions, with_airframes
from tasks.facts.exposure import DAY
from tasks.facts.row_keys import in_order
from tasks.warehouse.database import Connection, fetch, registered, rewrite

# "SUPPLEMENTAL REPORT WILL BE SUBMITTED" and plain references to other reports replace nothing.
_CITATION = r"(?i)SUPPLEMENTAL\s+REPORT\s+FOR\s*[(\[]?\s*([A-Z0-9]*[0-9]{4}[A-Z0-9]*)"
_KINDS = ["unscheduled_landing", "in_service", "unknown", "maintenance"]
_LIMITS = {"hours": (24, 200_000), "cycles": (40, 200_000)}  # most in a day, and in a life
_LINKED = ["supplement_to", "superseded_by", "event_id", "model_series", "is_odometer_slip", "is_cycles_slip"]


def link_reports(db: Connection) -> None:
    reports = fetch(
        db,
        """
        SELECT rowid AS row, control_number, difficulty_date AS date, submitted_at, operator, tail, aircraft_serial_number, model, ata,
            engine_model, airframe_hours AS hours, airframe_cycles AS cycles, is_unscheduled_landing, stage_of_operation_code AS stage,
            list_has_any(
                [precautionary_procedure_a, precautionary_procedure_b, precautionary_procedure_c, precautionary_procedure_d],
                ['B', 'C', 'D', 'E', 'G', 'I', 'J', 'L', 'R']
            ) AS has_procedure_of_a_flight,
            CASE WHEN discrepancy ILIKE '%supplemental%' THEN nullif(regexp_extract(discrepancy, ?, 1), '') END AS cited
        FROM core.sdr
        """,
        _CITATION,
    )
    reports = _with_airframes(_with_supplements(reports))
    reports = _with_slips(_with_slips(reports, "hours", "is_odometer_slip"), "cycles", "is_cycles_slip")
    reports = _with_events(_with_series(reports))
    with registered(db, "links", reports.select("row", *_LINKED)):
        db.execute(
            f"UPDATE core.sdr s SET {', '.join(f'{name} = l.{name}' for name in _LINKED)} FROM links l "
            f"WHERE s.rowid = l.row AND "
            f"({' OR '.join(f's.{name} IS DISTINCT FROM l.{name}' for name in _LINKED)})"
        )
    rewrite(db, SdrEvents, _events(reports))


def _with_supplements(reports: pl.DataFrame) -> pl.DataFrame:
    number = pl.col("control_number")
    stem = number.str.strip_suffix("S")
    by_suffix = pl.when(number.str.ends_with("S") & stem.is_in(number.implode())).then(stem)
    reports = reports.with_columns(
        supplement_to=pl.coalesce(pl.when(pl.col("cited") != number).then("cited"), by_suffix)
    )

    parent = dict(reports.drop_nulls("supplement_to").select(number, "supplement_to").iter_rows())
    families = pl.DataFrame(
        [(name, *_chain(name, parent)) for name in parent],
        {"control_number": pl.String, "family": pl.String, "depth": pl.Int64},
        orient="row",
    )
    reports = reports.join(families, on="control_number", how="left", maintain_order="left")
    reports = reports.with_columns(pl.col("depth").fill_null(0), family=pl.coalesce("family", number))
    related = reports.filter(pl.col("family").is_in(families["family"].implode())).filter(
        pl.col("family").is_duplicated()
    )
    latest = related.sort(pl.col("depth") > 0, "submitted_at", "depth", number).group_by("family").last()
    latest = latest.select("family", latest=number, latest_tail="tail", latest_date="date")
    return reports.join(latest, on="family", how="left", maintain_order="left").with_columns(
        superseded_by=pl.when(pl.col("latest") != number).then("latest")
    )


def _chain(name: str, parent: dict[str, str]) -> tuple[str, int]:
    """The original that a supplement leads back to, and how many steps away it is."""
    path = {name: None}
    while name in parent:
        name = parent[name]
        if name in path:  # reports that cite each other
            seen = list(path)
            return min(seen[seen.index(name) :]), 1
        path[name] = None
    return name, len(path) - 1


def _with_airframes(reports: pl.DataFrame) -> pl.DataFrame:
    """A reissued registration has several aircraft, each with a model and an odometer of its own."""
    reports = reports.with_columns(serial=known_serial("aircraft_serial_number"))
    current = reports.filter(pl.col("superseded_by").is_null())
    return with_airframes(reports, successions(current).with_columns(last_day=pl.col("next_report") - DAY))


def _with_series(reports: pl.DataFrame) -> pl.DataFrame:
    reports = reports.with_columns(
        airframe=pl.coalesce("airframe", pl.format("{} sn {}", "model", "serial"), "control_number"),
        hours=pl.when(~pl.col("is_odometer_slip")).then("hours"),
        cycles=pl.when(~pl.col("is_cycles_slip")).then("cycles"),
    )
    return reports.join(models_of(reports), on="airframe", how="left", maintain_order="left")


def _with_events(reports: pl.DataFrame) -> pl.DataFrame:
    # A supplement may correct the tail or the day, and takes its original along.
    reports = reports.with_columns(
        event_tail=pl.coalesce("latest_tail", "tail"), event_date=pl.coalesce("latest_date", "date")
    )
    aircraft = pl.coalesce("event_tail", pl.format("{} sn {}", "model_series", "aircraft_serial_number"), "family")
    stage = pl.col("stage")
    kind = (
        pl.when("is_unscheduled_landing")
        .then(pl.lit("unscheduled_landing"))
        .when(stage.is_in(list(codes.IN_SERVICE_STAGES)) | pl.col("has_procedure_of_a_flight"))
        .then(pl.lit("in_service"))
        .when(stage.is_in(list(codes.MAINTENANCE_STAGES)))
        .then(pl.lit("maintenance"))
        .otherwise(pl.lit("unknown"))
    )
    return reports.with_columns(event_id=pl.format("{}/{}", aircraft, "event_date"), kind=kind.cast(pl.Enum(_KINDS)))


def _events(reports: pl.DataFrame) -> pl.DataFrame:
    """Most events have one report, and need no gathering."""
    as_event = {"tail": "event_tail", "date": "event_date", "model": "model_series"}
    kept = ["event_id", "ata", "control_number", "operator", "kind", "is_unscheduled_landing"]
    has_others = pl.Series(is_repeated(reports["event_id"].hash().to_numpy().view(np.int64)))
    alone = reports.select(*kept, **as_event, reports=pl.lit(1, pl.UInt32)).filter(~has_others)
    # A landing that only the original records still happened, so the kind passes to its supplement.
    gravest = pl.col("kind").to_physical().min().over("family")
    gathered = (
        reports.filter(has_others)
        .sort(pl.col("superseded_by").is_not_null(), gravest, "submitted_at", "control_number")
        .group_by("event_id")
        .agg(
            pl.col("ata", "control_number").first(),
            pl.col("operator").drop_nulls().first(),
            pl.col("kind").min(),
            pl.col("is_unscheduled_landing").any(),
            tail=pl.col("event_tail").first(),
            date=pl.col("event_date").first(),
            model=pl.col("model_series").drop_nulls().first(),
            reports=pl.len(),
        )
    )
    # An event with a tail is the only one of its day, which spares millions of them a sort by text.
    events, has_tail = pl.concat([alone, gathered]), pl.col("tail").is_not_null()
    return pl.concat([events.filter(~has_tail).sort("event_id"), in_order(events.filter(has_tail))])


def _with_slips(reports: pl.DataFrame, clock: str, flag: str) -> pl.DataFrame:
    per_day, per_life = _LIMITS[clock]
    # Forty reports from one heavy check repeat one reading; they are not forty witnesses.
    read = reports.select("date", clock, tail="airframe").drop_nulls().filter(pl.col(clock) <= per_life)
    read = in_order(read.group_by("tail", clock).agg(pl.col("date").min()).sort(clock))
    day, value = (read[name].cast(pl.Float64).to_numpy() for name in ("date", clock))
    slips = read.filter(find_slips(read["tail"].rle_id().cast(pl.Int64).to_numpy(), day, value, per_day))
    slip_of = reports.select(clock, tail="airframe").join(slips, on=["tail", clock], how="left", maintain_order="left")
    return reports.with_columns(
        (slip_of["date"].is_not_null() | (reports[clock] > per_life).fill_null(False)).alias(flag)
    )
