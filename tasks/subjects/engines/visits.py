"""Shop visits by quarter, from the life model and recent experience."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.copula.outlook import chance_by_month, simulate_visits
from analytics.forecast.blend import LifeForecast
from analytics.forecast.counts import split_variance
from analytics.forecast.season import PERIOD_DAYS
from schemas.books import TOLERANCE
from tasks.facts.stay_history import StayHistory
from tasks.modelling.periods import DatedStays, on_the_calendar
from tasks.modelling.seeding import generator_for
from tasks.modelling.tracked_forecasts import BACKTEST_DAYS, Outlook, TrackedForecasts, tracked_forecasts
from tasks.subjects.engines.families import MONTH_ENDS, Family
from tasks.subjects.engines.runs import HAS_RUN
from tasks.warehouse.database import Row

_QUARTERS = 4
_DRAWS, _BACKTEST_DRAWS, _REPEATS = 400, 150, 2
_HARDLY_A_VISIT = 0.1
_OMITTED = "Only visits at a cycle limit are counted. Unplanned visits are not, since no life could be fitted."


@dataclass(frozen=True)
class Correction:
    """By quarter, the factor on a family's hazard that its forecast implies, and the variance of its logarithm."""

    factor: Floats
    variance: Floats
    has_failed: bool


@dataclass(frozen=True)
class Visits:
    rows: pl.DataFrame
    scores: pl.DataFrame
    corrections: dict[str, Correction]


def forecast_visits(by_day: Sequence[Sequence[Family]], history: StayHistory) -> Visits:
    """`by_day` has the families on each day of `forecast_days`."""
    today = by_day[-1]
    # A list of removed engines has none flying today, and so gets no forecast and no backtest.
    names = [family.name for family in today if family.fits and family.flying]
    unfitted = (row for family in today if family.name not in names for row in _without_a_life_model(family))
    blank = pl.DataFrame(list(unfitted), infer_schema_length=None)
    if not names:
        return Visits(blank, pl.DataFrame(), {})

    runs, calendar = on_the_calendar(history.now.filter(HAS_RUN), history.odometers, history.last_day)
    dated = {}
    for name in names:
        own = runs.filter(family=name)
        dated[name] = DatedStays.of(own, np.zeros(own.height, dtype=int), 1, calendar, "hours")
    outlooks = [
        [
            _outlook(family, dated[family.name], history)
            for family in families
            if family.name in dated and family.fits and family.flying
        ]
        for families in by_day
    ]
    joined = [Outlook.joined(own) for own in outlooks if own]
    tracked, families = tracked_forecasts(joined, "constant_rate"), joined[-1].subjects

    quarters = [_quarter_rows(families, tracked, quarter) for quarter in range(_QUARTERS)]
    factors = np.column_stack([blend.hazard_factor for blend in tracked.blends])
    variances = np.column_stack([blend.factor_variance for blend in tracked.blends])
    corrections = map(Correction, factors, variances, tracked.rows[0]["has_failed"])
    rows = pl.concat([*quarters, blank], how="diagonal_relaxed").sort("family", "quarter")
    for family in today:
        if family.name in names and family.at_plausible_paces:
            rows = _allowing_for_its_pace(rows, family)
    return Visits(rows, tracked.scores, dict(zip(names, corrections, strict=True)))


def _allowing_for_its_pace(rows: pl.DataFrame, family: Family) -> pl.DataFrame:
    """Moves each end of the family's intervals as far as its mean moves at the slowest, or the fastest, plausible pace."""
    guessed, slow, fast = (_mean_visits(own) for own in (family, *family.at_plausible_paces))
    is_its = pl.col("family") == family.name

    def moved(name: str, kind: int) -> Iterator[pl.Expr]:
        ratios = (np.array([guessed[kind], slow[kind], fast[kind]]) + _HARDLY_A_VISIT) / (
            guessed[kind] + _HARDLY_A_VISIT
        )
        least, most = (pl.lit(pl.Series(own)).gather(pl.col("quarter") - 1) for own in (ratios.min(0), ratios.max(0)))
        for end, bound in (
            ("lower", (pl.col(f"{name}_lower") * least).floor()),
            ("upper", (pl.col(f"{name}_upper") * most).ceil()),
        ):
            yield pl.when(is_its).then(bound).otherwise(f"{name}_{end}").alias(f"{name}_{end}")

    is_moved = np.abs(np.array([slow, fast]) - guessed).sum(axis=-1) >= TOLERANCE * guessed.sum(axis=-1)
    return rows.with_columns(
        *moved("unplanned_visits", 0),
        *moved("all_visits", 1),
        status=pl.when(is_its & bool(is_moved.any()), status="ok").then(pl.lit("pace_assumed")).otherwise("status"),
    )


def _mean_visits(family: Family) -> Floats:
    """Unplanned and all visits (2, quarters), by the life model alone."""
    engines, laws = family.engines(), family.draws(family.selected, _BACKTEST_DRAWS)
    monthly = simulate_visits(
        engines, family.replacements(engines), laws, _REPEATS, generator_for("shop visits", family.name)
    )
    by_kind = monthly.mean(axis=(2, 3)).reshape(3, _QUARTERS, 3).sum(axis=2)
    return np.array([by_kind[0], by_kind.sum(axis=0)])


def _without_a_life_model(family: Family) -> Iterator[Row]:
    """The engines on wing that reach their limit in each quarter, where any has one."""
    has_limit = family.on_wing.filter(is_spare=False)["cycle_limit"].count() > 0
    for quarter, due in enumerate(np.diff(family.engines().is_due[2::3].sum(axis=1), prepend=0), 1):
        counts = {"due_visits": float(due), "all_visits": float(due), "omits_unplanned": True, "track_record": _OMITTED}
        yield _label(family) | {"quarter": quarter} | (counts if has_limit else {})


def _quarter_rows(families: pl.DataFrame, tracked: TrackedForecasts, quarter: int) -> pl.DataFrame:
    """Each family's unplanned, due and all visits. `quarter` counts from 0."""
    others, added, due = (families[name].to_numpy()[:, quarter] for name in ("others", "added_variance", "due"))
    every = tracked.blends[quarter].counts.plus(others, added)
    lower, upper = every.interval()
    figures = {"all_visits": every.expected, "all_visits_lower": lower, "all_visits_upper": upper}
    names = {"expected": "unplanned_visits", "lower": "unplanned_visits_lower", "upper": "unplanned_visits_upper"}
    unplanned = tracked.rows[quarter].drop("subject").rename(names)
    return (
        families.hstack(unplanned)
        .with_columns(
            **{name: pl.when("knows_all").then(pl.Series(values)) for name, values in figures.items()},
            due_visits=pl.when("has_limit").then(pl.Series(due)),
            quarter=quarter + 1,
            omits_unplanned=False,
            status=pl.when("has_failed").then(pl.lit("failed_backtests")).otherwise("status"),
        )
        .drop("subject", "others", "added_variance", "due", "has_limit", "knows_all", "has_failed")
    )


def _label(family: Family) -> dict[str, object]:
    return {
        "family": family.name,
        "forecast_from": family.day,
        "engines_on_wing": family.flying,
        "family_failures": family.failures,
        "status": "needs_survivors" if family.fits and not family.flying else family.status,
    }


def _outlook(family: Family, dated: DatedStays, history: StayHistory) -> Outlook:
    is_backtest = family.day < history.last_day
    days = np.linspace(0, BACKTEST_DAYS, 4, dtype=np.float64) if is_backtest else MONTH_ENDS
    engines, laws = family.engines(days), family.draws(family.selected, _BACKTEST_DRAWS if is_backtest else _DRAWS)
    monthly = simulate_visits(
        engines, family.replacements(engines), laws, _REPEATS, generator_for("shop visits", family.name)
    )
    unplanned, planned, due = monthly.reshape(3, -1, 3, *monthly.shape[2:]).sum(axis=2)
    mean, futures = unplanned.mean(axis=(1, 2)), (1, 2)
    # The first quarter's mean is known all but exactly, which spares it the simulation's noise.
    mean[0] = chance_by_month(*map(family.engines(days[:4]).monthly_hazards, laws))[-1].mean(axis=0, dtype=float).sum()
    of_chance, of_fit = split_variance(unplanned[:, None], mean[:, None])
    exposure = PERIOD_DAYS * family.paces.sum(axis=0, keepdims=True)
    life = LifeForecast(days[:-1:3, None], days[3::3, None], mean[:, None], of_chance, of_fit, exposure)

    if is_backtest:
        subjects = _for_a_backtest(family, history, float(engines.flown[-1].sum()))
    else:
        has_limit = family.on_wing["cycle_limit"].count() > 0
        subjects = pl.DataFrame([_label(family)]).with_columns(
            pl.Series("others", (planned + due).mean(axis=futures)[None]),
            pl.Series("due", due.mean(axis=futures)[None]),
            pl.Series(
                "added_variance", ((unplanned + planned + due).var(axis=futures) - unplanned.var(axis=futures))[None]
            ),
            subject="family",
            has_limit=has_limit,
            knows_all=has_limit or family.planned is not None,
        )
    ratio, stratum = (dated.stays["hours"] / dated.stays["cycles"]).to_numpy(), family.strata.codes(dated.stays)
    law = family.selected.law
    expected = dated.gained(lambda run, hours: law.along(ratio[run], stratum[run]).cumulative_hazard(hours))
    return Outlook(family.day, subjects, dated.failures, dated.exposure, expected, life)


def _for_a_backtest(family: Family, history: StayHistory, hours_ahead: float) -> pl.DataFrame:
    quarter, removed = timedelta(days=BACKTEST_DAYS), pl.col("removed_on")
    visits = history.now.filter("is_failure", family=family.name)
    # Engines of aircraft that came later are no error of the model.
    was_forecast = pl.col("record_key").is_in(family.on_wing["record_key"].implode())
    was_forecast |= pl.col("tail").is_in(family.on_wing["tail"].implode()).fill_null(False)
    return visits.select(
        subject=pl.lit(family.name),
        model=pl.lit("combined"),
        is_scored=hours_ahead > 0 and visits["removed_on"].null_count() == 0,
        actual=(removed.is_between(family.day, family.day + quarter, "right") & was_forecast).sum().cast(pl.Int64),
        last_quarter_predicted=removed.is_between(family.day - quarter, family.day, "right").sum().cast(pl.Float64),
        baseline_predicted=pl.lit(hours_ahead * family.failures / family.hours_watched),
    )
