"""Sets a night's forecasts beside what the simulated airline went on to do."""

from datetime import timedelta

import polars as pl

from benchmarks.validation.scoring import TrialNight

DAYS = 90
_TURNAROUND_DAYS = 30


def _count(outcome: TrialNight, after: int, until: int) -> pl.Expr:
    """Of the removals in that span of days from the night's date."""
    night = outcome.scenario.last_day - timedelta(days=DAYS)
    return pl.col("removed_on").is_between(night + timedelta(days=after), night + timedelta(days=until), "right").sum()


def _beside(outcome: TrialNight, removals: pl.DataFrame, forecasts: pl.DataFrame, quantity: str) -> pl.DataFrame:
    counts = removals.group_by("seed", "subgroup").agg(
        truth=_count(outcome, 0, DAYS), last_quarter=_count(outcome, -DAYS, 0)
    )
    return forecasts.join(counts, on=["seed", "subgroup"], how="left", maintain_order="left").with_columns(
        pl.col("truth", "last_quarter").fill_null(0).cast(pl.Float64), quantity=pl.lit(quantity)
    )


def _forecast(name: str) -> str:
    return (
        f"{name} AS estimate, {name}_lower AS lower, {name}_upper AS upper, life_model_count AS by_life_model, "
        "status = 'ok' AS is_ok"
    )


def _stays(outcome: TrialNight) -> pl.DataFrame:
    return outcome.true(lambda airline: airline.stays.select("removed_on", "removal_type", subgroup="part_number"))


def removals(outcome: TrialNight) -> pl.DataFrame:
    forecasts = outcome.published(
        f"SELECT part_number, {_forecast('expected_removals')} FROM results.removal_forecasts WHERE horizon_days = {DAYS}"
    )
    return _beside(outcome, _stays(outcome).filter(removal_type="unscheduled"), forecasts, "Removals in 90 days")


def spares(outcome: TrialNight) -> pl.DataFrame:
    """The service level is 95%, so a shortage should come in at most one turnaround in twenty."""
    held = outcome.published("SELECT part_number, spares FROM results.removal_forecasts WHERE horizon_days = 30")
    demand = _stays(outcome).group_by("seed", "subgroup").agg(demand=_count(outcome, 0, _TURNAROUND_DAYS))
    return held.join(demand, on=["seed", "subgroup"], maintain_order="left").with_columns(
        quantity=pl.lit("Ran short of spares"), said=pl.col("demand") > pl.col("spares"), is_so=False
    )


def shop_visits(outcome: TrialNight) -> pl.DataFrame:
    forecasts = outcome.published(
        f"SELECT family, {_forecast('unplanned_visits')} FROM results.engine_forecast WHERE quarter = 1"
    )
    visits = outcome.true(
        lambda airline: airline.feeds["shop_visits"].filter(planned="no").select("removed_on", subgroup="family")
    )
    return _beside(outcome, visits, forecasts, "Unplanned visits in a quarter")
