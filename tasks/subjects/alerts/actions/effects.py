"""Whether each corrective action worked."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import polars as pl

from analytics.action_effects import ACTED, AFTER, MONTHS, WORTHWHILE, effects_of
from analytics.arrays import Floats
from analytics.rates import poisson_bounds
from schemas.results.alerts import ActionEffects
from schemas.table import conform
from tasks.analysis.declarations import AlertKind, Nature
from tasks.facts.inputs import Inputs
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.alerts.actions.cures import cure_of
from tasks.subjects.alerts.actions.scopes import load_series, monthly_events
from tasks.warehouse.database import Row, fetch_rows, with_text

_WORKING = ("record_key", "observed", "expected", "exposure", "worth", "dispersion")
_LAST_VERDICT = "SELECT verdict, meaning, events_after FROM results.action_effects WHERE action_id = ? AND alert_id = ?"
_VERDICTS = {
    "worked": "It worked",
    "back_to_normal": "The rate is back to its earlier level, as it may have been without the action",
    "did_not_work": "It did not work",
    "too_early": "It is too early to tell",
}


def effect_rows(
    inputs: Inputs, kinds: Mapping[str, AlertKind], fixes: pl.DataFrame, alerts: pl.DataFrame, records: pl.DataFrame
) -> pl.DataFrame:
    """The fixes, each with its verdict. A rise is judged by its rate, and all else by the alert's own `records`."""
    by_id, cures = {alert["alert_id"]: alert for alert in alerts.iter_rows(named=True)}, []
    for fix in fixes.filter(pl.col("kind").is_in(list(kinds))).iter_rows(named=True):
        nature = kinds[fix["kind"]].nature
        if nature is not Nature.RISE or not fix["series"]:
            own = records.filter(pl.col("folded_from").is_null(), alert_id=fix["alert_id"])
            alert = by_id.get(fix["alert_id"])
            # Its records go when the alert does, so the last verdict stands.
            last = None if alert else fetch_rows(inputs.db, _LAST_VERDICT, fix["action_id"], fix["alert_id"])
            cures.append(fix | (last[0] if last else asdict(cure_of(inputs, nature, fix, alert, own))))
    of_rates = fixes.filter(~pl.col("record_key").is_in([cure["record_key"] for cure in cures]))
    judged = (
        pl.DataFrame(cures, infer_schema_length=None),
        rate_effects(inputs, of_rates) if of_rates.height else of_rates,
    )
    effects = pl.concat(conform(rows.drop(_WORKING, strict=False), ActionEffects) for rows in judged)
    return effects.sort("action_date", "action_id", maintain_order=True)


def rate_effects(inputs: Inputs, actions: pl.DataFrame) -> pl.DataFrame:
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
    # A rare event gives a year too little power to show a fall. Yet none at all is no failure, and is all that an alert asked.
    has_none = (pl.col("verdict") == "did_not_work") & (pl.col("observed") == 0)
    of_none = first_that_holds(worked=pl.col("kind").is_not_null(), too_early=True)
    verdict = pl.when(pl.col("status").is_null()).then(pl.when(has_none).then(of_none).otherwise("verdict"))
    return with_text(rows.with_columns(verdict=verdict, events_after="observed").fill_nan(None), "meaning", _in_words)


def _in_words(effect: Row) -> str:
    if effect["verdict"] is None:
        return "It cannot be judged."
    if effect["rate_after"] is None:
        return f"{_VERDICTS[effect['verdict']]}."
    verdict = _VERDICTS[effect["verdict"]]
    is_unclear = effect["ratio_lower"] is not None and effect["ratio_lower"] <= WORTHWHILE and effect["ratio"] < 1
    is_a_year_on = effect["verdict"] == "too_early" and effect["months_after"] >= AFTER
    if is_a_year_on or (effect["verdict"] == "did_not_work" and is_unclear):
        verdict = "A year has not shown that it worked"
    return (
        f"{verdict}: {effect['events_after']:,.0f} {effect['series'].replace('_', ' ')} since, "
        f"against {effect['expected']:,.1f} at the rate before the months that led to it."
    )
