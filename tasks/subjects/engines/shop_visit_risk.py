"""Each engine's chance of a shop visit, and the life that it has left."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.special import ndtri

from analytics.arrays import Floats, as_float32
from analytics.copula.outlook import MONTHS, OnWing, chance_by_month
from analytics.copula.published import Surface
from analytics.copula.rays import KINDS, RayLaw
from analytics.rates import chance_of_any
from schemas.settings import Engines
from tasks.modelling.seeding import generator_for
from tasks.subjects.engines.due_dates import CYCLES_REMAINING
from tasks.subjects.engines.families import MONTH_ENDS, Family
from tasks.subjects.engines.fit_rows import bounded
from tasks.subjects.engines.runs import HAS_RUN
from tasks.subjects.engines.visits import Correction

HORIZONS = (3, 6, 12)
_DRAWS = 400
# Below this standard deviation of log hours per cycle, the two clocks cannot be told apart.
_MIN_RATIO_DEVIATION = 0.05
_MOST_DAYS_AHEAD = 36_500
_OF_AN_ENGINE = (
    *("family", "model", "engine_serial", "tail", "is_spare", "region", "run", "hours", "cycles", "hours_per_cycle"),
    *("is_utilisation_assumed", "is_flying_recorded", "cycle_limit", "limit_basis"),
)


def risk_rows(
    family: Family, surfaces: dict[str, Surface], correction: Correction | None, settings: Engines, as_of: date
) -> pl.DataFrame:
    """A family with engines flying and a fit has a `correction`. Bounds hold at any pace that a guess could stand for."""
    rows, *at_other_paces = (
        _at_its_pace(own, surfaces, correction, settings, as_of) for own in (family, *family.at_plausible_paces)
    )
    if not at_other_paces:
        return rows

    def widest(name: str) -> pl.Expr:
        # A visit that is certain at some pace has no bounds there, but its chance of 1 is one.
        ends = [own[column].fill_nan(None) for own in at_other_paces for column in (name, name.rsplit("_", 1)[0])]
        furthest = pl.min_horizontal if name.endswith("_lower") else pl.max_horizontal
        return pl.when(pl.col(name).is_not_nan()).then(furthest(name, *ends)).alias(name)

    # An engine at its limit flies no further, whatever its pace.
    is_moved = pl.col("is_utilisation_assumed") & (pl.col("cycles_remaining") > 0).fill_null(True)
    return rows.with_columns(
        *[widest(name) for name in rows.columns if name.endswith(("_lower", "_upper"))],
        status=pl.when(is_moved, status="ok").then(pl.lit("pace_assumed")).otherwise("status"),
    )


def _at_its_pace(
    family: Family, surfaces: dict[str, Surface], correction: Correction | None, settings: Engines, as_of: date
) -> pl.DataFrame:
    units, engines = (
        family.on_wing.select(*_OF_AN_ENGINE, is_age_dated=pl.col("aged_on").is_not_null()),
        family.engines(),
    )
    index = np.full(units.height, np.nan)
    for model, surface in surfaces.items():
        own = (units["model"] == model).to_numpy()
        index[own] = surface.airworthiness(engines.hours[own], units["cycles"].to_numpy()[own])
    days = pl.Series(family.days_to_the_limit)
    units = units.with_columns(
        cycles_remaining=CYCLES_REMAINING,
        airworthiness_index=index,
        family_failures=family.failures,
        hours_per_month=engines.flown[-1] / MONTHS,
        forecast_from=family.day,
        due_on=family.day + pl.duration(days=pl.when(days < _MOST_DAYS_AHEAD).then(days).floor().cast(pl.Int64)),
        status=pl.lit("failed_backtests" if correction and correction.has_failed else family.status),
    )
    if not family.fits or units.is_empty():
        return pl.concat(_at_a_horizon(units, months, as_of) for months in HORIZONS)

    fit, (drawn, planned) = family.selected, family.draws(family.selected, _DRAWS)
    factors = _monthly_factors(family, correction)
    hazards, leaving = as_float32(factors) * engines.monthly_hazards(drawn), engines.monthly_hazards(planned)
    competing = chance_by_month(hazards, leaving)
    allowed = -np.log(settings.target_reliability) / factors.mean(axis=0)
    remaining = engines.hours_to(fit.law, np.median(allowed, keepdims=True))[0]
    in_a_year = chance_of_any(hazards.sum(axis=0, dtype=float))
    before_limit = np.where(engines.is_due[-1] & (family.days_to_the_limit > 0), in_a_year, np.nan)
    units = units.with_columns(
        **bounded("probability_before_limit", before_limit.mean(axis=0), before_limit),
        **bounded("remaining_hours", remaining, engines.hours_to(drawn, allowed)),
        remaining_cycles=pl.when(pl.Series(remaining >= engines.limit - engines.hours))
        .then(CYCLES_REMAINING.clip(0))
        .otherwise(pl.Series(remaining / engines.hours_per_cycle)),
        target_reliability=settings.target_reliability,
        life_model=pl.lit(fit.law.kind),
        survival=np.exp(-engines.hazard_so_far(fit.law)[0]),
        driving_clock=_driving_clock(family, engines, drawn, engines.hours + remaining),
    )
    longest = [family.runs.filter(HAS_RUN)[clock].to_numpy().max() for clock in ("hours", "cycles")]
    by_horizon = []
    for months in HORIZONS:
        reached = engines.hours + np.minimum(engines.flown[months], family.hours_to_the_limit)
        alone = chance_of_any(hazards[:months].sum(axis=0, dtype=float))
        any_visit = chance_of_any((hazards[:months] + leaving[:months]).sum(axis=0, dtype=float))
        chances = units.with_columns(
            **bounded("shop_visit_probability", alone.mean(axis=0), alone),
            **bounded("any_visit_probability", any_visit.mean(axis=0), any_visit),
            probability_before_planned=competing[months - 1].mean(axis=0, dtype=float),
            is_extrapolated=(reached > longest[0]) | (reached / engines.hours_per_cycle > longest[1]),
        )
        by_horizon.append(_at_a_horizon(chances, months, as_of))
    return pl.concat(by_horizon).sort("engine_serial", "horizon_months", maintain_order=True)


def _at_a_horizon(units: pl.DataFrame, months: int, as_of: date) -> pl.DataFrame:
    """A visit is certain if the limit is within so many months of today, though the records may end earlier."""
    is_due = pl.col("due_on") <= as_of + timedelta(days=np.ceil(MONTH_ENDS[months]))
    if_due = {"any_visit_probability": 1.0, "any_visit_probability_lower": None, "any_visit_probability_upper": None}
    chances = {
        name: pl.when(is_due).then(pl.lit(value, pl.Float64)).otherwise(name if name in units else None)
        for name, value in if_due.items()
    }
    return units.with_columns(**chances, horizon_months=months)


def _monthly_factors(family: Family, correction: Correction | None) -> Floats:
    """Draws (months, draws, 1) of the factor that recent experience puts on the life model's hazard."""
    if correction is None:
        return np.ones((MONTHS, _DRAWS, 1))
    steps = ndtri((generator_for("engine factors", family.name).permutation(_DRAWS) + 0.5) / _DRAWS)
    factor, variance = (np.repeat(values, 3)[:, None] for values in (correction.factor, correction.variance))
    return np.asarray(factor * np.exp(np.sqrt(variance) * steps - variance / 2))[:, :, None]


def _driving_clock(family: Family, engines: OnWing, drawn: RayLaw, hours: Floats) -> pl.Series:
    ratio = (pl.col("hours") / pl.col("cycles")).log()
    ratio_deviation = family.runs.filter(HAS_RUN).select((ratio - ratio.mean().over("model")).std()).item()
    by_hours = (drawn.hours_share(hours, hours / engines.hours_per_cycle, engines.stratum) > 0.5).mean(axis=0)
    log_evidence = [family.fits[kind].log_evidence for kind in KINDS[:2] if kind in family.fits]
    # A one-clock model may have been chosen only because nothing spoke for the other.
    is_blind = ratio_deviation < _MIN_RATIO_DEVIATION or (drawn.kind in KINDS[:2] and np.ptp(log_evidence) < 2)
    return pl.Series(
        np.select(
            [np.full(len(hours), is_blind), by_hours > 0.8, by_hours < 0.2], ["undetermined", "hours", "cycles"], "both"
        )
    )
