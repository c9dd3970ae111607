"""Gives each aircraft one model, whatever its reports call it."""

import polars as pl

from analytics.twins import Aircraft, odds_of_newer
from tasks.derive.sdr.series import TWINS, Twins, model_series

# Over years, no airliner averages more flight hours a day than the first, and none in airline service fewer than the second.
_MOST_HOURS_A_DAY, _FEWEST_HOURS_A_DAY = 13, 4
_SHORTEST_FLIGHT_HOURS = 0.3
_SURE_LOG_ODDS = 3


def usual(name: str) -> pl.Expr:
    """A group's commonest value, whatever the order of its rows."""
    return pl.col(name).drop_nulls().mode().max()


def models_of(reports: pl.DataFrame) -> pl.DataFrame:
    """For each `airframe`: its `model_series`, and the `rival` that the records cannot rule out, if there is one.

    `reports` have `airframe`, `date`, `operator`, `model`, `engine_model`, `serial`, and `hours` and `cycles` without slips.
    """
    series = {code: model_series(code) for code in reports["model"].drop_nulls().unique()}
    reports = reports.drop_nulls(["airframe", "model"]).with_columns(series=pl.col("model").replace(series))
    # Forty reports from one heavy check are one clerk's word. A bare 737 or A320 yields to any series.
    votes = (
        reports.group_by("airframe", "series")
        .agg(days=pl.col("date").n_unique().cast(pl.Int64), latest=pl.col("date").max())
        .with_columns(is_full=pl.col("series").str.contains("-", literal=True))
        .sort("is_full", "days", "latest", "series", descending=True)
    )
    is_a_tie = (pl.col("days") == pl.col("days").first()) & (pl.col("is_full") == pl.col("is_full").first())
    models = votes.group_by("airframe").agg(
        model_series=pl.col("series").first(), rival=pl.col("series").filter(is_a_tie).slice(1, 1).first()
    )
    for twins in TWINS:
        either = models.filter(pl.col("model_series").is_in([twins.newer, *twins.older]))
        if either.height:
            own_reports, own_votes = (rows.join(either, on="airframe", how="semi") for rows in (reports, votes))
            others = either.filter(~pl.col("rival").is_in([twins.newer, *twins.older])).drop("model_series")
            told = _told_apart(own_reports, own_votes, twins).update(others, on="airframe")
            models = pl.concat([models.join(either, on="airframe", how="anti"), told])
    return models


def _told_apart(reports: pl.DataFrame, votes: pl.DataFrame, twins: Twins) -> pl.DataFrame:
    is_newer, is_older = pl.col("series") == twins.newer, pl.col("series").is_in(twins.older)
    codes = votes.group_by("airframe").agg(
        as_newer=pl.col("days").filter(is_newer).sum(),
        as_older=pl.col("days").filter(is_older).sum(),
        older=pl.col("series").filter(is_older).first(),
    )
    aircraft = _evidence(reports, twins).join(codes, on="airframe").sort("airframe")
    proof = (
        pl.when(pl.col("too_many_hours") > 0.5)
        .then(-1)
        .when(pl.col("engines") != 0)
        .then(pl.col("engines").sign())
        # A business jet flies as little, so few hours only bear out a code.
        .when(pl.col("too_few_hours") > 0.5, pl.col("as_newer") > 0)
        .then(1)
        .otherwise(0)
    )
    columns = aircraft.select(
        "as_newer",
        "as_older",
        "serial",
        "hours",
        proof=proof,
        operator=pl.col("operator").fill_null("").rank("dense").cast(pl.Int64) - 1,
    )
    odds = odds_of_newer(Aircraft(**{column.name: column.to_numpy() for column in columns}))
    older = pl.coalesce("older", usual("older").over("operator"), pl.lit(twins.older[0]))
    has_won, newer = pl.col("odds") > 0, pl.lit(twins.newer)
    is_contradicted = pl.when(has_won).then("as_older").otherwise("as_newer") > 0
    # Where an operator has mixed up no code, there is no reason to doubt one.
    is_open = (pl.col("odds").abs() < _SURE_LOG_ODDS) & is_contradicted.any().over("operator")
    return aircraft.with_columns(odds=odds).select(
        "airframe",
        model_series=pl.when(has_won).then(newer).otherwise(older),
        rival=pl.when(is_open).then(pl.when(has_won).then(older).otherwise(newer)),
    )


def _evidence(reports: pl.DataFrame, twins: Twins) -> pl.DataFrame:
    """For each aircraft: the shares of its readings that rule out either series, and its reports' balance of `engines`."""
    engine, hours = pl.col("engine_model").str.to_uppercase(), pl.col("hours")
    is_credible = (hours > 0) & (hours >= _SHORTEST_FLIGHT_HOURS * pl.col("cycles").fill_null(0))
    days_since = (pl.col("date") - twins.newer_since).dt.total_days().clip(0)
    return (
        reports.with_columns(hours=pl.when(is_credible).then(hours))
        .with_columns(
            too_many_hours=(hours > _MOST_HOURS_A_DAY * days_since) | (days_since == 0),
            too_few_hours=hours < _FEWEST_HOURS_A_DAY * (pl.col("date") - twins.older_until).dt.total_days(),
            engines=engine.str.contains(twins.newer_engines).cast(pl.Int64)
            - engine.str.contains(twins.older_engines).cast(pl.Int64),
        )
        .group_by("airframe")
        .agg(
            pl.col("too_many_hours", "too_few_hours").mean(),
            pl.col("engines").sum(),
            hours.median(),
            usual("operator"),
            usual("serial").str.extract(r"^(\d{1,9})").cast(pl.Float64),
        )
    )
