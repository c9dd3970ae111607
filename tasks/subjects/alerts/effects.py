"""Whether each corrective action worked."""

import numpy as np
import polars as pl

from analytics.action_effects import ACTED, MONTHS, WORTHWHILE, effects_of
from analytics.arrays import Floats
from analytics.rates import poisson_bounds
from tasks.facts.inputs import Inputs
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.alerts.scopes import load_series, monthly_events
from tasks.warehouse.database import Row, with_text

_WORKING = ("record_key", "observed", "expected", "exposure", "worth", "dispersion")
_VERDICTS = {
    "worked": "It worked",
    "back_to_normal": "The rate is back to its earlier level, as it may have been without the action",
    "did_not_work": "It did not work",
    "too_early": "It is too early to tell",
}


def effect_rows(inputs: Inputs, actions: pl.DataFrame) -> pl.DataFrame:
    """The actions, each with its rates and its verdict."""
    counts, hours = np.zeros((2, actions.height, MONTHS))
    series = {name: load_series(inputs, name) for name in actions["series"].drop_nulls().unique()}
    for place, action in enumerate(actions.iter_rows(named=True)):
        if action["series"]:
            acted, monthly = action["action_date"], monthly_events(action, series[action["series"]])
            for month, flown, events in monthly.select("month", "flight_hours", "events").iter_rows():
                if 0 <= (column := ACTED + 12 * (month.year - acted.year) + month.month - acted.month) < MONTHS:
                    counts[place, column], hours[place, column] = events, flown
    effects = effects_of(counts, hours / 1000)
    rows = actions.hstack(pl.DataFrame(vars(effects) | {"verdict": effects.verdict.astype(str)}, nan_to_null=True))

    def rate(name: str, estimate: pl.Expr, events: Floats, each: pl.Expr) -> dict[str, pl.Expr]:
        lower, upper = (
            pl.lit(pl.Series(bound * effects.dispersion)) * each
            for bound in poisson_bounds(events / effects.dispersion)
        )
        return {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}

    hourly = pl.when(pl.col("exposure") > 0).then(1 / pl.col("exposure"))
    before = pl.col("expected") * hourly
    status = first_that_holds(
        no_scope=pl.col("series").is_null(),
        no_exposure=pl.Series(hours.sum(axis=1) == 0),
        no_baseline=pl.col("worth").is_null(),
    )
    rows = rows.with_columns(
        pl.when(pl.col("expected") > 0).then(pl.col("ratio", "ratio_lower", "ratio_upper")),
        **rate("rate_before", before, effects.worth, before / pl.col("worth")),
        **rate("rate_after", pl.col("observed") * hourly, effects.observed, hourly),
        status=status,
    )
    rows = rows.with_columns(
        verdict=pl.when(pl.col("status").is_null()).then("verdict"), events_after="observed"
    ).fill_nan(None)
    return with_text(rows, "meaning", _in_words).drop(_WORKING)


def _in_words(effect: Row) -> str:
    if effect["verdict"] is None:
        return "It cannot be judged."
    if effect["rate_after"] is None:
        return f"{_VERDICTS[effect['verdict']]}."
    verdict = _VERDICTS[effect["verdict"]]
    if (
        effect["verdict"] == "did_not_work"
        and effect["ratio_lower"] is not None
        and effect["ratio_lower"] <= WORTHWHILE
        and effect["ratio"] < 1
    ):
        verdict = "A year has not shown that it worked"
    return (
        f"{verdict}: {effect['events_after']:,.0f} {effect['series'].replace('_', ' ')} since, "
        f"against {effect['expected']:,.1f} at the rate before the months that led to it."
    )
