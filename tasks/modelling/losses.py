"""What an in-service event did to its flight, and what that cost."""

import numpy as np
import polars as pl

from analytics.event_tree import PROCEDURES, delay_cost
from schemas.sections.risk import Costs, Risk

ABNORMAL = PROCEDURES[1:]
_IS_AN_SDR = pl.col("feed") == "sdr"
# With fewer timed delays than this, the settings say more about an untimed one than their mean does.
_FEWEST_TIMED_DELAYS = 30


def _with_outcomes(events: pl.DataFrame, settings: Risk) -> pl.DataFrame:
    interruption, minutes = pl.col("interruption"), pl.col("delay_minutes")
    is_on_approach = _IS_AN_SDR & pl.col("is_landing") & (interruption == "none")
    is_reported_again = _IS_AN_SDR & ~pl.col("is_landing") & interruption.is_in(["turn_back", "diversion"])
    outcome = (
        pl.when(is_on_approach)
        .then(pl.lit(settings.sdr_landing_on_approach).replace("none", None))
        .when(is_reported_again)
        .then(None)
        .when(interruption.is_in([*ABNORMAL, "cancellation"]))
        .then(interruption)
        .when((minutes > 0) | interruption.is_in(["delay", "return_to_gate"]))
        .then(pl.lit("delay"))
    )
    is_untimed = (pl.col("outcome") == "delay") & minutes.is_null()
    return events.with_columns(outcome=outcome).with_columns(
        is_guessed=pl.any_horizontal(is_on_approach, is_untimed, "is_interruption_guessed").fill_null(False)
    )


def with_losses(events: pl.DataFrame, settings: Risk) -> pl.DataFrame:
    """Adds each event's `outcome`, and its `loss` at its model's costs. `is_guessed` holds where either is a guess."""
    events = _with_outcomes(events, settings)
    is_delay = pl.col("outcome") == "delay"
    all_timed = events.filter(is_delay, pl.col("delay_minutes") > 0)
    losses = np.zeros(events.height)
    disrupted = events.with_row_index().drop_nulls("outcome")
    for (model,), rows in disrupted.partition_by("model", as_dict=True).items():
        costs, _ = settings.costs_of(str(model))
        delays = pl.Series(delay_cost(rows["delay_minutes"].to_numpy(), np.array(costs.gate_delay)), nan_to_null=True)
        untimed = _cost_of_an_untimed_delay(costs, [all_timed.filter(model=model), all_timed])
        prices = {name: float(getattr(costs, name)) for name in (*ABNORMAL, "cancellation")}
        fixed = rows["outcome"].replace_strict(prices, default=None, return_dtype=pl.Float64)
        losses[rows["index"].to_numpy()] = fixed.fill_null(delays).fill_null(untimed).to_numpy()
    return events.with_columns(loss=losses)


def _cost_of_an_untimed_delay(costs: Costs, timed: list[pl.DataFrame]) -> float:
    """The mean cost of the first of these samples that is large enough, unless the settings give a usual length."""
    samples = [rows["delay_minutes"].to_numpy() for rows in timed if rows.height >= _FEWEST_TIMED_DELAYS]
    is_set = "ground_delay_minutes" in costs.model_fields_set
    minutes = np.array([costs.ground_delay_minutes]) if is_set or not samples else samples[0]
    return float(delay_cost(minutes, np.array(costs.gate_delay)).mean())


def once_per_departure(events: pl.DataFrame, *apart: str) -> pl.DataFrame:
    """Leaves each disrupted departure's outcome on its costliest entry, in each group of the columns `apart`.

    A departure is a tail's flight on a day. An entry that names no flight belongs to an earlier one of that day with
    the same outcome, unless their minutes differ.
    """

    def is_first(*alike: str) -> pl.Expr:
        return pl.struct(*apart, "tail", "date", *alike).is_first_distinct()

    is_named, is_timed = pl.col("flight").is_not_null(), pl.col("minutes").is_not_null()
    disrupted = (
        events.with_row_index()
        .drop_nulls("outcome")
        .with_columns(minutes=pl.when(outcome="delay").then("delay_minutes"))
        .sort(~is_named, "is_guessed", -pl.col("loss"), "record_key")
    )
    is_new = (
        pl.when(is_named)
        .then(is_first("flight"))
        .when(is_timed)
        .then(is_first("outcome", "minutes"))
        .otherwise(is_first("outcome"))
    )
    is_repeat = pl.int_range(pl.len()).is_in(disrupted.filter(~is_new)["index"].implode())
    return events.with_columns(
        outcome=pl.when(~is_repeat).then("outcome"), loss=pl.when(is_repeat).then(0.0).otherwise("loss")
    )
