"""Each aircraft's heavy checks: recorded, else inferred from time out of service, else the default cycle."""

import polars as pl

from tasks.facts.events import LIGHT_CHECK
from tasks.facts.inputs import Inputs
from tasks.facts.tails import FLEET, by_airframe

SOURCES = ["recorded", "inferred", "default_cycle"]


def heavy_checks(inputs: Inputs) -> pl.DataFrame:
    """`operator`, `model`, `tail`, `date`, `age` and `source`, sorted by tail and age."""
    fleet = inputs.odometers.fleet.filter("is_age_known")
    recorded = _recorded(inputs, fleet)
    inferred = _standstills(inputs).join(fleet.join(recorded, on=FLEET, how="anti").select("tail", *FLEET), on="tail")
    known = pl.concat([recorded, inferred], how="diagonal")
    return (
        pl.concat([known, _default_cycle(inputs, fleet, known)], how="diagonal")
        .filter(pl.col("age") > 0)
        .unique(["tail", "age"], keep="first", maintain_order=True)
        .sort("tail", "age")
    )


def _recorded(inputs: Inputs, fleet: pl.DataFrame) -> pl.DataFrame:
    checks = inputs.frame(
        f"SELECT tail, check_type, started_on AS date FROM {by_airframe('core.heavy_checks')} WHERE started_on <= $1 ORDER BY ALL"
    )
    checks = checks.join(fleet.select("tail", *FLEET), on="tail", maintain_order="left")
    kind, named = pl.col("check_type"), [name.upper() for name in inputs.settings.aging.heavy_check_types]
    is_d = kind.str.contains(r"^(?:\d*D\d*|HMV)$")
    by_default = pl.when(is_d.any().over(FLEET)).then(is_d).otherwise(~kind.str.contains(f"^(?:{LIGHT_CHECK})$"))
    checks = checks.filter(kind.is_in(named) if named else by_default)
    ages = inputs.odometers.at(checks["tail"], checks["date"], beyond_days=90)["hours"]
    return checks.select("tail", *FLEET, "date", age=ages, source=pl.lit("recorded")).drop_nulls("age")


def _standstills(inputs: Inputs) -> pl.DataFrame:
    idle = inputs.frame(f"""
        SELECT tail, min(date) + 1 AS date, hours AS age, 'inferred' AS source FROM core.odometers WHERE date <= $1
        GROUP BY tail, hours HAVING max(odometers.date) - min(odometers.date) >= {inputs.settings.aging.out_of_service_days}
        ORDER BY ALL
    """)
    unlisted_flying = inputs.frame("SELECT tail, first_day AS date FROM core.tail_gaps WHERE feed = 'utilization'")
    return idle.join(unlisted_flying, on=["tail", "date"], how="anti", maintain_order="left")


def _default_cycle(inputs: Inputs, fleet: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """For the years that nothing else speaks for."""
    rule = inputs.settings.aging
    first = inputs.odometers.at(fleet["tail"], fleet["first_day"])["hours"]
    last = inputs.odometers.at(fleet["tail"], fleet["last_day"].clip(upper_bound=inputs.as_of))["hours"]
    tails = (
        fleet.with_columns(first_age=first, last_age=last)
        .join(inputs.odometers.paces(inputs.as_of), on="tail")
        .join(
            inputs.frame(
                f"SELECT tail, min(delivered_on) AS delivered_on FROM {by_airframe('core.aircraft')} GROUP BY tail"
            ),
            on="tail",
            how="left",
        )
        .join(known.group_by("tail").agg(first_known=pl.col("age").min()), on="tail", how="left")
        .join(known.group_by(FLEET).agg(records_begin=pl.col("date").min()), on=FLEET, how="left")
    )
    days_old = (pl.col("first_day") - pl.col("delivered_on")).dt.total_days()
    per_year = 365.25 * pl.coalesce(
        pl.when(days_old > 365).then(pl.col("first_age") / days_old), pl.col("pace_hours").median().over(FLEET)
    )
    due = pl.DataFrame({"years": [rule.first_check_years + rule.later_check_years * later for later in range(8)]})
    # A list of checks that reaches back before the flying records covers those years too.
    listed_years = ((pl.col("first_day") - pl.col("records_begin")).dt.total_days() / 365.25).clip(0)
    unknown_until = (
        pl.when(listed_years.is_null())
        .then("last_age")
        .otherwise(pl.col("first_age") - listed_years * pl.col("per_year"))
    )
    return (
        tails.with_columns(per_year=per_year)
        .join(due, how="cross")
        .with_columns(age=pl.col("years") * pl.col("per_year"))
        .filter(
            pl.col("age") < unknown_until,
            (pl.col("age") < pl.col("first_known") - rule.later_check_years / 2 * pl.col("per_year")).fill_null(True),
        )
        .select("tail", *FLEET, "age", source=pl.lit("default_cycle"))
    )
