"""Which aircraft is which: an aircraft is its serial number, under whatever registration, and in whoever's fleet."""

from dataclasses import dataclass

import polars as pl

from schemas.derived import OperatorPeriods, Registrations, Reissues
from schemas.registrations import painted
from tasks.derive.aircraft.designators import operator_runs
from tasks.derive.aircraft.fleet_names import reconciled, with_names
from tasks.derive.aircraft.operator_periods import periods_of
from tasks.derive.aircraft.registrations import registrations_of
from tasks.derive.aircraft.reissues import find_reissues
from tasks.derive.aircraft.roster_spells import roster_spells
from tasks.derive.date_limits import DateLimits
from tasks.derive.doubts import warn_about
from tasks.derive.sdr.models import models_of, usual
from tasks.derive.sdr.serials import known_serial, name_of_earlier, with_airframes
from tasks.facts.exposure import DAY
from tasks.facts.tails import FLEET, by_airframe
from tasks.warehouse.database import Connection, Row, append, fetch, rewrite, with_text

_REPORTS = """
    SELECT tail, difficulty_date AS date, operator, model, engine_model, aircraft_serial_number AS serial,
        airframe_hours AS hours, airframe_cycles AS cycles, is_odometer_slip, is_cycles_slip, min(record_key) AS record_key
    FROM core.sdr WHERE tail IS NOT NULL AND superseded_by IS NULL AND difficulty_date <= $1 GROUP BY ALL
"""
_FLOWN = f"""
    SELECT tail, true AS has_rows, min(date) FILTER (coalesce(flight_hours > 0, true)) AS first_flown,
        max(date) FILTER (coalesce(flight_hours > 0, true)) AS last_flown
    FROM {by_airframe("core.utilization")} WHERE date <= $1 GROUP BY tail
"""


@dataclass(frozen=True)
class Airframes:
    """`names` has each `tail` with its `operator`, `model` and `is_own`. `periods` is core.operator_periods.

    `roster` has a row per aircraft. It also says when a reissued registration was `taken_on` and `given_up_on`.
    """

    names: pl.DataFrame
    roster: pl.DataFrame
    periods: pl.DataFrame
    warnings: pl.DataFrame


def identify_airframes(db: Connection, limits: DateLimits) -> Airframes:
    """Writes core.reissues, core.registrations and core.operator_periods."""
    reports, spells = fetch(db, _REPORTS, limits.as_of).with_columns(serial=known_serial("serial")), roster_spells(db)
    reissues = find_reissues(db, reports, spells).with_columns(latest_tail=name_of_earlier())
    # From here on, each aircraft that has had a registration is a tail of its own.
    append(db, Reissues, reissues.rename({"serial": "serial_number"}))
    reports = with_airframes(reports, reissues).with_columns(
        tail="airframe",
        hours=pl.when(~pl.col("is_odometer_slip")).then("hours"),
        cycles=pl.when(~pl.col("is_cycles_slip")).then("cycles"),
    )
    spells, runs = _under_own_names(spells, reissues), operator_runs(reports)
    tails = _listed(spells, limits)
    for more in (fetch(db, _FLOWN, limits.as_of), _reported(reports)):
        tails = tails.join(more, on="tail", how="full", coalesce=True)
    tails, warnings = reconciled(with_names(_with_designators(tails, runs).sort("tail")))
    tails = tails.with_columns(
        serial=pl.coalesce("serial", "sdr_serial"), serial_number=pl.coalesce("serial_number", "sdr_serial")
    )

    earlier = registrations_of(tails)
    latest = pl.col("latest_tail").replace(earlier["tail"], earlier["latest_tail"])
    rewrite(db, Reissues, reissues.with_columns(latest).rename({"serial": "serial_number"}))
    registrations = earlier.join(reissues, left_on="tail", right_on="latest_tail", how="anti", maintain_order="left")
    append(db, Registrations, registrations.drop("is_a_slip"))
    tails = tails.join(earlier.filter("is_a_slip"), on="tail", how="anti", maintain_order="left")
    tails = tails.with_columns(latest_tail="tail").with_columns(latest)
    periods = periods_of(tails, runs, spells)
    append(db, OperatorPeriods, periods)
    return Airframes(
        tails.select("tail", pl.col(FLEET).fill_null("unknown"), "is_own"),
        _with_tenures(_one_row_per_airframe(spells, earlier), reissues, earlier),
        periods,
        pl.concat([warnings, _on_models(tails)]),
    )


def _under_own_names(spells: pl.DataFrame, reissues: pl.DataFrame) -> pl.DataFrame:
    """A row of the roster is of the aircraft with its serial number, or else of its day."""
    dated = with_airframes(spells.with_columns(date=pl.coalesce("retired_on", "begins")), reissues)
    named = dated.join(reissues, on=["tail", "serial"], how="left", maintain_order="left")
    is_in_service = pl.col("retired_on").is_null() & pl.col("serial").is_not_null()
    name = pl.coalesce("latest_tail", pl.when(is_in_service).then("tail"), "airframe")
    return named.with_columns(tail=name).select(spells.columns)


def _listed(spells: pl.DataFrame, limits: DateLimits) -> pl.DataFrame:
    """A tail goes by the names of the spell that it is in."""
    has_begun = (pl.col("begins") <= limits.as_of).fill_null(True) | pl.col("tail").is_first_distinct()
    return spells.group_by("tail").agg(
        pl.col("record_key", "operator", "model", "serial_number", "serial").filter(has_begun).last(),
        pl.col("joined_on").first(),
        pl.col("retired_on").last(),
        is_listed=True,
    )


def _reported(reports: pl.DataFrame) -> pl.DataFrame:
    tails = reports.group_by("tail").agg(
        sdr_serial=usual("serial"),
        sdr_key=pl.col("record_key").min(),
        first_report=pl.col("date").min(),
        last_report=pl.col("date").max(),
        days_reported=pl.col("date").n_unique(),
        hours=pl.col("hours").median(),
        read_on=pl.col("date").filter(pl.col("hours").is_not_null()).median().cast(pl.Date),
    )
    return tails.join(
        models_of(reports).select("rival", tail="airframe", sdr_model="model_series"), on="tail", how="left"
    )


def _with_designators(tails: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """Adds `sdr_operator`: the latest, but for one of the operator's own tails the one under which it flew for them."""
    own = tails.select("tail", named="operator", until=pl.coalesce("retired_on", "last_flown"))
    is_named = pl.col("operator").eq_missing(pl.col("named"))
    ranked = runs.join(own, on="tail").sort(
        is_named, (pl.col("first_report") <= pl.col("until")).fill_null(True), "first_report"
    )
    return tails.join(ranked.group_by("tail").agg(sdr_operator=pl.col("operator").last()), on="tail", how="left")


def _one_row_per_airframe(spells: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """The roster under latest registrations. An aircraft joined as its first, and retires as its last."""
    rows = spells.join(earlier.select("tail", "latest_tail"), on="tail", how="left")
    is_latest = pl.col("latest_tail").is_null()
    return (
        rows.sort(is_latest, "retired_on", "tail", nulls_last=True)
        .group_by(airframe=pl.coalesce("latest_tail", "tail"), maintain_order=True)
        .agg(
            pl.col("joined_on", "hours_at_join", "cycles_at_join").first(),
            pl.col("delivered_on").min(),
            pl.col("retired_on").filter(is_latest).last(),
        )
        .rename({"airframe": "tail"})
    )


def _with_tenures(roster: pl.DataFrame, reissues: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """These bound an aircraft's flying, unless it had another registration before or after."""
    given_up = reissues.select(tail="latest_tail", given_up_on="last_day")
    taken = reissues.select(
        tail=pl.coalesce(pl.col("latest_tail").shift(-1).over("tail"), "tail"), taken_on=pl.col("last_day") + DAY
    ).join(earlier.filter(~pl.col("is_a_slip")), left_on="tail", right_on="latest_tail", how="anti")
    for days in (given_up, taken):
        roster = roster.join(days, on="tail", how="full", coalesce=True)
    return roster.sort("tail")


def _on_models(tails: pl.DataFrame) -> pl.DataFrame:
    def reason(tail: Row) -> str:
        return (
            f"the reports of {painted(tail['tail'])} do not settle whether it is a {tail['sdr_model']} or a {tail['rival']}; "
            f"it counts as a {tail['sdr_model']}. To settle it, list it in the roster, or correct its reports"
        )

    in_doubt = tails.filter(
        pl.col("rival").is_not_null(), pl.col("is_listed").is_null(), pl.col("model") == pl.col("sdr_model")
    )
    rows = with_text(in_doubt.with_columns(record_key="sdr_key", records="days_reported"), "reason", reason)
    return warn_about(rows, "sdr", "model_in_doubt", pl.col("reason"))
