"""Sets the flying against the ages that units gained. Where it alone is out of step, it is corrected from them.

The third record is the fleet's usual pace: the flying is to blame only in months that are odd by that too.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.misrecorded_flying import corrections
from schemas.books import Check
from schemas.registrations import painted
from tasks.derive.books.entries import Entry
from tasks.derive.books.flying.months import by_runs_of_months
from tasks.derive.books.stays.clocks import (
    MOST_A_DAY,
    SLACK,
    USUAL_FACTORS,
    is_a_unit,
    ratio_of,
    steady_factor,
    with_flown,
)
from tasks.facts.odometers import CLOCKS, Odometers
from tasks.facts.row_keys import in_order
from tasks.facts.tails import FLEET, by_airframe
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, fetch

_AGES = ", ".join(f"coalesce(s.{clock}_since_installation, s.{clock})::DOUBLE AS {clock}" for clock in CLOCKS)
_STAYS = f"""
    WITH records AS (FROM {by_airframe("core.component_records")} WHERE tail IS NOT NULL)
    SELECT s.part_number, s.tail, coalesce(s.installed_on, i.installed_on) AS installed_on, s.removed_on, s.is_removed, {_AGES},
        if(s.is_removed, 'removals', 'installed') AS export
    FROM (
        FROM records WHERE entry_hours IS NULL AND transaction_type IS DISTINCT FROM 'install'
            AND coalesce(hours_since_installation, hours, cycles_since_installation, cycles) IS NOT NULL
    ) s ASOF LEFT JOIN (FROM records WHERE transaction_type = 'install') i
        ON i.part_number = s.part_number AND i.serial_number = s.serial_number AND i.tail = s.tail
        AND i.installed_on < s.removed_on
    WHERE coalesce(s.installed_on, i.installed_on) IS NOT NULL
    UNION ALL SELECT model, tail, run_started_on, removed_on, is_removed, hours, cycles, 'engines'
    FROM {by_airframe("core.shop_visits")} WHERE tail IS NOT NULL AND run_started_on IS NOT NULL ORDER BY ALL
"""
_OF_HOURS, _OF_CYCLES = (pl.col(f"ratio_{clock}").median() for clock in CLOCKS)
# Rows of flying that are missing or doubled put both clocks out alike.
_IS_COMMON = ((_OF_HOURS / _OF_CYCLES - 1).abs() < 0.03).fill_null(False)
_FEWEST_VOUCHING, _FEWEST_OFF, _MOST_WITNESSES = 8, 3, 300
_SHORTEST_FLIGHT_HOURS, _USUAL_FLIGHT_HOURS, _LONGEST_FLIGHT_HOURS = 0.3, 2, 19


@dataclass(frozen=True)
class Witnessed:
    """`readings` are for core.odometers. `tails` are those whose flying the units bear out, or have corrected."""

    readings: pl.DataFrame
    tails: pl.Series
    entries: list[Entry]


def witnessed_flying(
    db: Connection, odometers: Odometers, readings: pl.DataFrame, months: pl.DataFrame, records_end: date | None
) -> Witnessed:
    """`months` are as `tail_months` gives them."""
    stays = with_flown(fetch(db, _STAYS), odometers, records_end).drop_nulls("flown_hours")
    stays = stays.join(odometers.fleet.select("tail", *FLEET), on="tail", maintain_order="left")
    stays = stays.with_columns(days=(pl.col("ends") - pl.col("installed_on")).dt.total_days())
    entries: list[Entry] = []
    vouched = stays["tail"].clear()
    for clock in CLOCKS:
        witnesses = _witnesses(stays, clock)
        mended = _corrected_months(witnesses, months, clock)
        if clock == "hours":
            agreeing = witnesses.group_by("tail").agg(share=(~pl.col("is_off")).mean(), stays=pl.len())
            agreeing = agreeing.filter(pl.col("share") >= 0.8, pl.col("stays") >= _FEWEST_OFF)
            vouched = pl.concat([agreeing["tail"], mended["tail"]]).unique()
        if mended.is_empty():
            continue
        readings = _with_months_corrected(readings, mended, clock)
        compared = months.join(mended.select("tail", "month", "added"), on=["tail", "month"], how="left")
        compared = compared.with_columns(observed=clock, expected=pl.col(clock) + pl.col("added").fill_null(0))
        entries += by_runs_of_months(
            compared,
            Check.FLYING,
            lambda run, clock=clock: (  # type: ignore[misc]
                f"The fleet has {run['observed']:,.0f} {clock} on record. The ages of the units on "
                f"{counted(len(run['tails']), 'tail')}, such as {painted(run['tails'][0])}, make it "
                f"{run['expected']:,.0f}, which is used."
            ),
            is_repaired=True,
        )
    return Witnessed(readings, vouched, entries)


def _witnesses(stays: pl.DataFrame, clock: str) -> pl.DataFrame:
    """The stays whose `age` can speak for the flying, each with its `shortfall`, and any `own_pace` of its tail."""
    rows = stays.with_columns(ratio_of(pl.col(name), name).alias(f"ratio_{name}") for name in CLOCKS)
    rows = rows.drop_nulls([clock, f"flown_{clock}"])
    tails = _own_paces(rows, clock)
    rows = rows.filter(pl.col("export") != "engines")
    ratio, flown = pl.col(f"ratio_{clock}"), pl.col(f"flown_{clock}")
    is_block_time = steady_factor(ratio).is_between(*USUAL_FACTORS) & ~_IS_COMMON
    parts = rows.group_by("part_number").agg(
        factor=pl.when(is_block_time).then(steady_factor(ratio)).otherwise(1.0), middle=ratio.median()
    )
    # A part on a clock of its own differs from the others.
    parts = parts.filter(((pl.col("middle") / pl.col("middle").median()).log().abs() < 0.5).fill_null(True))
    rows = rows.join(parts, on="part_number", maintain_order="left").join(
        tails, on="tail", how="left", maintain_order="left"
    )
    age = pl.col(clock) / pl.col("factor")
    rows = rows.with_columns(age=age, shortfall=age - flown, tolerance=SLACK[clock] / 2 + 0.03 * age)
    return rows.with_columns(is_off=pl.col("shortfall").abs() > pl.col("tolerance"))


def _own_paces(stays: pl.DataFrame, clock: str) -> pl.DataFrame:
    """By tail, the `own_pace` that its units show, where the flying as a whole is the likelier to be wrong."""
    ratio = pl.col(f"ratio_{clock}")
    flight = pl.col("flown_hours").sum() / pl.col("flown_cycles").sum()
    is_no_flight = ~flight.is_between(_SHORTEST_FLIGHT_HOURS, _LONGEST_FLIGHT_HOURS).fill_null(True)
    # Of two records that have hours and cycles the other way round, that with flights under an hour is the likelier slip.
    is_swapped = ((_OF_HOURS * _OF_CYCLES - 1).abs() < 0.03) & ((_OF_HOURS * flight - 1).abs() < 0.05) & (flight < 0.9)
    by_the_units = flight * ratio.median() ** (1 if clock == "hours" else -1)
    is_in_another_unit = is_a_unit(ratio.median()) & (
        (by_the_units / _USUAL_FLIGHT_HOURS).log().abs() < (flight / _USUAL_FLIGHT_HOURS).log().abs()
    )
    is_outvoted = ~ratio.median().is_between(*USUAL_FACTORS) & (
        (pl.col("of_engines").first() / ratio.median() - 1).abs() < 0.15
    )
    is_to_blame = ((ratio.median() - 1).abs() > 0.1) & (
        _IS_COMMON | is_no_flight | is_swapped | is_in_another_unit | is_outvoted
    )
    # One export that agrees with the flying makes two records against one.
    is_borne_out = (((ratio - 1).abs() < 0.03).mean() > 0.5) & (ratio.count() >= _FEWEST_VOUCHING)
    of_engines = ratio.filter(pl.col("export") == "engines")
    stays = stays.with_columns(
        of_engines=pl.when(of_engines.count() >= _FEWEST_VOUCHING).then(of_engines.median()).over(FLEET)
    )
    stays = stays.with_columns(is_borne_out=is_borne_out.over(*FLEET, "export").fill_null(False))
    stays = stays.filter(~pl.col("is_borne_out").any().over(FLEET), pl.col("export") != "engines")
    pace = (pl.col(clock) / pl.col("days")).filter(pl.col("days") >= 30).median()
    return stays.group_by("tail").agg(
        own_pace=pl.when(is_to_blame, pace < MOST_A_DAY[clock], pl.len() >= _FEWEST_OFF).then(pace)
    )


def _corrected_months(witnesses: pl.DataFrame, months: pl.DataFrame, clock: str) -> pl.DataFrame:
    """Those of the `months` to which something is `added`."""
    agreeing = witnesses.filter(~pl.col("is_off"), pl.col("days") >= 90).group_by(FLEET)
    vouched = agreeing.agg(
        vouched=pl.when(pl.len() >= _FEWEST_VOUCHING).then((pl.col("age") / pl.col("days")).median())
    )
    # Units on wing that alone fall short of the flying are on an old list.
    tells = pl.col("is_off") & (pl.col("is_removed") | (pl.col("shortfall") > 0))
    suspects = witnesses.filter(((pl.col("is_off").sum() >= _FEWEST_OFF) & tells.any()).over("tail")).partition_by(
        "tail", as_dict=True
    )
    months = months.drop_nulls(clock).join(vouched, on=FLEET, how="left", maintain_order="left")
    months = months.with_columns(usual=pl.coalesce("vouched", (pl.col(clock) / pl.col("days")).median().over(FLEET)))
    mended = [months.clear().with_columns(added=pl.lit(None, pl.Float64))]
    of_suspects = months.filter(pl.col("tail").is_in([str(tail) for (tail,) in suspects]))
    for tail, own in of_suspects.partition_by("tail", as_dict=True).items():
        stays = suspects[tail].gather_every(suspects[tail].height // _MOST_WITNESSES + 1)
        usual = own["days"].to_numpy() * (stays["own_pace"][0] or own["usual"][0])
        shortfall, tolerance = stays["shortfall"].to_numpy(), stays["tolerance"].to_numpy()
        recorded = own[clock].to_numpy()
        # An estimate stands at the usual pace, so if it is wrong, the aircraft stood.
        share_estimated = (own["estimated_hours"] / own["hours"]).fill_nan(0).clip(0, 1).to_numpy()
        instead = np.where(share_estimated > 0, recorded * (1 - share_estimated), usual)
        added = corrections(_overlap(stays, own), shortfall, tolerance, recorded, instead, usual)
        if added is not None:
            mended.append(own.with_columns(added=added).filter(pl.col("added") != 0))
    return pl.concat(mended)


def _overlap(stays: pl.DataFrame, months: pl.DataFrame) -> Floats:
    def days(rows: pl.DataFrame, name: str) -> Floats:
        return rows[name].cast(pl.Int64).to_numpy().astype(float)

    shared = np.minimum(days(stays, "ends")[:, None], days(months, "end")) - np.maximum(
        days(stays, "installed_on")[:, None], days(months, "eve")
    )
    return np.asarray(shared.clip(0) / days(months, "days"))


def _with_months_corrected(readings: pl.DataFrame, mended: pl.DataFrame, clock: str) -> pl.DataFrame:
    """Flying that is added is spread over its month's days. What is taken away comes off each day in proportion."""
    edges = pl.concat([mended.select("tail", date=edge) for edge in ("eve", "end")]).unique()
    own = readings.join(edges, on="tail", how="semi")
    rows = in_order(pl.concat([own, edges.join(own, on=["tail", "date"], how="anti")], how="diagonal"))
    rows = rows.with_columns(pl.col(*CLOCKS, "estimated_hours").interpolate_by("date").over("tail"))
    rows = rows.with_columns(month=pl.col("date").dt.month_start()).join(
        mended.select("tail", "month", "added", "days", recorded=clock),
        on=["tail", "month"],
        how="left",
        maintain_order="left",
    )
    by_days = pl.col("date").diff().dt.total_days() / pl.col("days")
    share = pl.when(pl.col("added") > 0).then(by_days).otherwise(pl.col(clock).diff() / pl.col("recorded"))
    added = pl.when(pl.col("tail") == pl.col("tail").shift()).then(pl.col("added") * share).fill_null(0)
    rows = rows.with_columns(added=added)
    taken_back = -pl.col("estimated_hours").diff().clip(0).fill_null(0)
    estimated = pl.max_horizontal("added", taken_back).cum_sum().over("tail") if clock == "hours" else 0
    rows = rows.with_columns(
        (pl.col(clock) + pl.col("added").cum_sum().over("tail")).round(6).cum_max().over("tail"),
        pl.col("estimated_hours") + estimated,
    )
    return pl.concat([readings.join(edges, on="tail", how="anti"), rows.select(readings.columns)])
