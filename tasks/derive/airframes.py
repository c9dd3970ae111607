"""Which aircraft is which: each tail's fleet, and the registrations that are one airframe."""

import re
from dataclasses import dataclass

import polars as pl

from schemas.feeds.feed import plain_serial
from tasks.derive.coverage import Limits
from tasks.derive.record_warnings import NO_WARNINGS, warn_about
from tasks.derive.sdr_links import model_series
from tasks.warehouse.database import Connection, fetch, with_text

FLEET = ["operator", "model"]
# Monthly rows, and reports filed late, make two registrations of one aircraft overlap a little.
_OVERLAP_DAYS = 45

_TAILS = """
    SELECT * FROM (
        SELECT tail, record_key, operator, model, serial_number, joined_on, retired_on, true AS is_listed FROM core.aircraft
    ) FULL JOIN (
        SELECT tail, min(date) AS first_flown, max(date) AS last_flown FROM core.utilization
        WHERE date <= $2 AND coalesce(flight_hours > 0, true) GROUP BY tail
    ) USING (tail) FULL JOIN (SELECT DISTINCT tail, true AS has_rows FROM core.utilization WHERE date <= $2) USING (tail)
    FULL JOIN (
        SELECT tail, arg_max(operator, (difficulty_date, operator)) AS sdr_operator,
            arg_max(model_series, (difficulty_date, model_series)) AS sdr_model,
            CASE WHEN min(ltrim(aircraft_serial_number, '0')) = max(ltrim(aircraft_serial_number, '0'))
                THEN min(aircraft_serial_number) END AS sdr_serial,
            min(difficulty_date) AS first_report, max(difficulty_date) AS last_report
        FROM core.sdr WHERE tail IS NOT NULL AND superseded_by IS NULL AND difficulty_date <= $1 GROUP BY tail
    ) USING (tail) ORDER BY tail
"""


def by_airframe(table: str) -> str:
    """A subquery for a table with a `tail`, in which every aircraft goes by its latest registration."""
    return f"(SELECT t.* REPLACE (coalesce(latest_tail, t.tail) AS tail) FROM {table} t LEFT JOIN core.registrations USING (tail))"


def with_joining_days(db: Connection, stays: pl.DataFrame) -> pl.DataFrame:
    """Adds the day that each stay's tail `joined_on`, by the roster."""
    # A new registration has a day of its own, which is not when the aircraft came.
    first_days = f"""
        SELECT tail, min(joined_on) AS joined_on FROM {by_airframe("core.aircraft")}
        GROUP BY tail HAVING count(joined_on) = count(*)
    """
    joined = fetch(db, first_days)
    return stays.join(joined, on="tail", how="left", maintain_order="left")


@dataclass(frozen=True)
class Airframes:
    """`names` has each `tail` with its `operator`, `model` and `is_own`."""

    names: pl.DataFrame
    registrations: pl.DataFrame
    warnings: pl.DataFrame


def identify_airframes(db: Connection, limits: Limits) -> Airframes:
    tails = _with_names(fetch(db, _TAILS, limits.as_of, limits.horizon))
    if tails["is_own"].any() and tails["sdr_model"].count():
        tails, warnings = _reconciled(tails)
    else:
        warnings = NO_WARNINGS
    names = tails.select("tail", pl.col(FLEET).fill_null("unknown"), "is_own")
    return Airframes(names, _registrations(tails), warnings)


def _with_names(tails: pl.DataFrame) -> pl.DataFrame:
    """The operator's own tails are named alike whether or not they have SDRs.

    Sorting them into fleets by having reported would put all the events in one fleet and the quiet aircraft in another.
    """
    is_own = pl.coalesce("is_listed", "has_rows", False)

    def name(field: str) -> pl.Expr:
        of_unnamed = pl.col(f"sdr_{field}").filter(is_own & pl.col(field).is_null())
        shared = pl.when(of_unnamed.drop_nulls().n_unique() == 1).then(of_unnamed.min())
        own_name = pl.coalesce(field, pl.when(of_unnamed.null_count() == 0).then(f"sdr_{field}"), shared)
        return pl.when(is_own).then(own_name).otherwise(f"sdr_{field}").alias(field)

    return tails.with_columns(name("operator"), name("model"), is_own=is_own)


def _series_of(model: str) -> str:
    """A roster's name for a model as the SDRs' series: B737-800PAX, 737-8H4 and B738 are all 737-800."""
    code = re.sub(r"^(?:BOEING|AIRBUS)|(?:PAX|WL|\(W\)|\(WL\)|NG)$", "", re.sub(r"[-\s]", "", model.upper()))
    if short := re.fullmatch(r"B?7(\d)([1-68-9])", code):
        return f"7{short[1]}7-{short[2]}00"
    return model_series(code)


def _one_name_for(models: list[str]) -> str | None:
    """The series, if these are only spellings of it. An Airbus's last digits name its engines, and so a true subfleet."""
    series = {_series_of(model) for model in models}
    engine_codes = {found[1] for model in models if (found := re.search(r"A3\d\d\W*\d((?!00)\d\d)", model.upper()))}
    return series.pop() if len(series) == 1 and len(engine_codes) <= 1 else None


def _reconciled(tails: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Keeps a fleet of the SDRs in one piece, where the roster lists only some of it or spells its model several ways."""
    sdr_fleet = ["sdr_operator", "sdr_model"]
    reported = tails.drop_nulls(sdr_fleet)
    split = reported.filter(pl.col("is_own").any().over(sdr_fleet), pl.struct(FLEET).n_unique().over(sdr_fleet) > 1)
    notes = []
    for (sdr_operator, sdr_model), members in sorted(split.partition_by(sdr_fleet, as_dict=True).items()):
        own = members.filter("is_own")
        operators, models = (own[name].fill_null("unknown").unique().sort().to_list() for name in FLEET)
        model = models[0] if len(models) == 1 else _one_name_for(models)
        is_joined = len(operators) == 1 and model is not None
        if is_joined:
            is_respelt = (
                pl.col("is_own")
                & pl.col("operator").fill_null("unknown").is_in(operators)
                & pl.col("model").is_in(models)
            )
            belongs = is_respelt | pl.col("tail").is_in(members["tail"].implode())
            tails = tails.with_columns(
                operator=pl.when(belongs).then(pl.lit(operators[0])).otherwise("operator"),
                model=pl.when(belongs).then(pl.lit(model)).otherwise("model"),
                is_own=pl.col("is_own") | belongs,
            )
        if own["record_key"].count() and (own.height < members.height or is_joined):
            notes.append(
                {
                    "record_key": own["record_key"].min(),
                    "sdr_fleet": f"{sdr_operator} {sdr_model}",
                    "names": ", ".join(models),
                    "unlisted": members.height - own.height,
                    "joined_as": f"{operators[0]} {model}" if is_joined else None,
                }
            )
    if not notes:
        return tails, NO_WARNINGS
    worded = with_text(pl.DataFrame(notes), "reason", _split_in_words)
    return tails, warn_about(worded, "aircraft", "roster_splits_fleet", pl.col("reason"))


def _split_in_words(split: dict[str, object]) -> str:
    lacks = f", and lacks {split['unlisted']} of its tails" if split["unlisted"] else ""
    found = f"the roster calls the SDRs' fleet {split['sdr_fleet']} {split['names']}{lacks}"
    if split["joined_as"]:
        return f"{found}; all are analysed as one fleet, {split['joined_as']}. List every tail under one name to say otherwise"
    return f"{found}; they are analysed apart. To join them, list every tail under one operator and model"


def _registrations(tails: pl.DataFrame) -> pl.DataFrame:
    """Tails of one fleet that share a serial number, and were in service one after the other."""
    airframe = [*FLEET, "plain_serial"]
    known = tails.with_columns(serial_number=pl.coalesce("serial_number", "sdr_serial"))
    shared = known.with_columns(plain_serial=plain_serial("serial_number")).filter(
        pl.col("serial_number").str.contains("[1-9]"), pl.struct(airframe).is_duplicated()
    )
    in_order = shared.with_columns(
        first_day=pl.coalesce("first_flown", "first_report", "joined_on"),
        last_day=pl.coalesce("last_flown", "last_report", "retired_on"),
    ).sort(*airframe, pl.col("retired_on").is_null(), "last_day", "first_day", "tail")
    overlap = (pl.col("last_day").shift() - pl.col("first_day")).dt.total_days()
    has_ended = pl.col("last_day").shift().is_not_null() | pl.col("first_day").is_not_null()
    follows = ((overlap <= _OVERLAP_DAYS) & (pl.col("first_day") > pl.col("first_day").shift())).fill_null(has_ended)
    return (
        in_order.filter(follows.slice(1).all().over(airframe))
        .select("tail", "serial_number", latest_tail=pl.col("tail").last().over(airframe))
        .filter(pl.col("tail") != pl.col("latest_tail"))
    )


def one_row_per_airframe(roster: pl.DataFrame, registrations: pl.DataFrame) -> pl.DataFrame:
    """The roster under latest registrations. An aircraft joined as its first, and retires as its last."""
    if registrations.is_empty():
        return roster
    rows = roster.join(registrations.select("tail", "latest_tail"), on="tail", how="left")
    is_latest = pl.col("latest_tail").is_null()
    return (
        rows.sort(is_latest, "retired_on", "tail", nulls_last=True)
        .group_by(airframe=pl.coalesce("latest_tail", "tail"), maintain_order=True)
        .agg(
            pl.col("joined_on", "hours_at_join", "cycles_at_join").first(),
            pl.col("delivered_on").min(),
            pl.col("retired_on").filter(is_latest).first(),
        )
        .rename({"airframe": "tail"})
    )
