"""Which engines go to the shop next: censored fits on two clocks, each engine's risk, and a backtest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from analytics.copula.outlook import MONTHS, OnWing, chance_by_month, simulate_visits
from analytics.copula.published import Surface
from analytics.copula.rays import KINDS, EngineRuns, RayFit, RayLaw, best_supported, fit_rays
from schemas.results.engines import EngineFits, EngineForecast, EngineRisk, EngineSurface
from schemas.results.scores import ForecastScores
from schemas.settings import Engines
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.life_data import evidence
from tasks.analysis.result_rows import Rows
from tasks.analysis.scores import scored_chances
from tasks.analysis.seeding import generator_for
from tasks.derive.inputs import Inputs
from tasks.derive.stay_history import StayHistory, unit_time
from tasks.subjects.engines import published
from tasks.subjects.engines.runs import HAS_RUN, WAS_WATCHED, load_runs, surface_grid, surface_rows

HORIZONS = (3, 6, 12)
MIN_FAILURES = 5
_DRAWS, _BACKTEST_DRAWS, _BACKTESTS = 400, 60, 3
# Below this standard deviation of log hours per cycle, the two clocks cannot be told apart.
_MIN_RATIO_DEVIATION = 0.05


@dataclass(frozen=True)
class _Family:
    """One family on one day. `on_wing` has a row for each entry of `engines`."""

    name: str
    models: pl.Series
    runs: pl.DataFrame
    on_wing: pl.DataFrame
    status: str
    fits: dict[str, RayFit]
    planned: RayFit | None

    @property
    def failures(self) -> int:
        return self.runs.filter(WAS_WATCHED, "is_failure").height

    def codes(self, rows: pl.DataFrame) -> Ints:
        return self.models.search_sorted(rows["model"]).cast(pl.Int64).to_numpy()

    @property
    def engines(self) -> OnWing:
        hours, ratio, pace = (self.on_wing[name].to_numpy() for name in ("hours", "hours_per_cycle", "hours_per_month"))
        return OnWing(hours, ratio, pace, self.codes(self.on_wing))

    def draws(self, fit: RayFit, count: int) -> tuple[RayLaw, RayLaw | None]:
        generator = generator_for("engine draws", self.name)
        return fit.draw(generator, count), self.planned.draw(generator, count) if self.planned else None


def _families(history: StayHistory, day: date, settings: Engines) -> Iterator[_Family]:
    runs = history.at(day)
    ratio = pl.col("hours") / pl.col("cycles")
    ratio_so_far = pl.when(pl.col("cycles") >= 20, pl.col("hours") > 0).then(ratio)
    is_flying = (pl.col("pace_cycles") > 0) & (pl.col("pace_hours") > 0)
    ratio_of_tail = pl.when(is_flying).then(pl.col("pace_hours") / pl.col("pace_cycles"))
    ratio_of_model = pl.when(HAS_RUN).then(ratio).median().over("model")
    units = history.on_wing(runs.with_columns(ratio_of_model=ratio_of_model), day)
    units = units.drop_nulls(["hours", "cycles"]).with_columns(
        hours_per_cycle=pl.coalesce(ratio_so_far, ratio_of_tail, "ratio_of_model", 1.0),
        hours_per_month=pl.coalesce(pl.col("pace_hours") * 365.25, settings.hours_per_year) / MONTHS,
        is_utilisation_assumed=pl.col("pace_hours").is_null(),
    )
    for (name,), own in sorted(runs.partition_by("family", as_dict=True).items()):
        family = _Family(str(name), own["model"].unique().sort(), own, units.filter(family=name), "ok", {}, None)
        yield _fitted(family, settings)


def _fitted(family: _Family, settings: Engines) -> _Family:
    used = family.runs.filter(WAS_WATCHED)
    if family.failures < MIN_FAILURES:
        return replace(family, status="too_few_failures" if family.failures else "no_failures")
    if used.filter("is_failure").n_unique(["hours", "cycles"]) < 3:
        return replace(family, status="no_spread")
    runs = EngineRuns(
        used["hours"].to_numpy(),
        used["cycles"].to_numpy(),
        used["is_failure"].to_numpy(),
        family.codes(used),
        len(family.models),
        (used["entry_hours"].fill_null(0) / used["hours"]).to_numpy(),
    )
    fits = fit_rays(runs, settings.family_spread)
    was_planned = (used["is_removed"] & ~used["is_failure"]).to_numpy()
    planned = {}
    if was_planned.sum() >= MIN_FAILURES:
        planned = fit_rays(replace(runs, failed=was_planned), settings.family_spread, KINDS[:3])
    return replace(
        family,
        status="ok" if fits else "not_converged",
        fits=fits,
        planned=best_supported(planned) if planned else None,
    )


def compute(inputs: Inputs) -> Results:
    history, settings = load_runs(inputs), inputs.settings.engines
    rows = Rows(*ANALYSIS.tables)
    begins = dict(
        inputs.frame("SELECT subject, records_begin FROM core.unit_coverage WHERE feed = 'shop_visits'").rows()
    )
    for family in _families(history, history.last_day, settings):
        surfaces = published.publish_family(family.name, family.runs, settings.seed, rows)
        rows.add(EngineFits, _fit_rows(family, begins.get(family.name)))
        rows.add(EngineRisk, _risk_rows(family, surfaces, settings).with_columns(forecast_from=history.last_day))
        rows.add(EngineForecast, ({"forecast_from": history.last_day} | row for row in _quarters(family)))
        for surface in _surfaces(family):
            rows.add(EngineSurface, surface)
    for scores in _backtests(history, settings):
        rows.add(ForecastScores, scores)
    return rows.frames()


def _surfaces(family: _Family) -> Iterator[pl.DataFrame]:
    """Each model's chance of surviving to every point of a grid of hours and cycles."""
    if not family.fits:
        return
    law = best_supported(family.fits).law
    for code, model in enumerate(family.models):
        runs = family.runs.filter(HAS_RUN, model=model)
        grid = surface_grid(runs if runs.height else family.runs.filter(HAS_RUN))
        survival = np.exp(-law.cumulative_hazard(*grid, np.array([code]))[0])
        yield surface_rows("likelihood", grid, survival).with_columns(family=pl.lit(family.name), model=pl.lit(model))


def _bounded(name: str, value: Floats, draws: Floats) -> dict[str, Floats]:
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return {name: value, f"{name}_lower": np.minimum(low, value), f"{name}_upper": np.maximum(high, value)}


def _fit_rows(family: _Family, records_begin: date | None) -> Iterator[dict[str, object]]:
    for code, model in enumerate(family.models):
        own = family.runs.filter(model=model)
        used, failures = own.filter(WAS_WATCHED).height, own.filter(WAS_WATCHED, "is_failure").height
        sample = {"failures": failures, "suspensions": used - failures, "excluded": own.height - used}
        shared = sample | {
            "family": family.name,
            "model": model,
            "family_failures": family.failures,
            "evidence": own.select(evidence("hours")).item(),
            "late_entries": own.filter(WAS_WATCHED, pl.col("entry_hours") > 0).height,
            "records_begin": records_begin,
            "is_selected": False,
        }
        for kind in KINDS:
            if (fit := family.fits.get(kind)) is None:
                yield shared | {"life_model": kind, "status": "not_converged" if family.fits else family.status}
                continue
            row = shared | {"life_model": kind, "log_likelihood": fit.log_likelihood, "log_evidence": fit.log_evidence}
            drawn = fit.draw(generator_for("engine bounds", family.name), 4000).parameters(code)
            for name, value in fit.law.parameters(code).items():
                row |= {column: float(figure) for column, figure in _bounded(name, value[0], drawn[name]).items()}
            yield row | {"is_selected": fit is best_supported(family.fits)}


def _risk_rows(family: _Family, surfaces: dict[str, Surface], settings: Engines) -> pl.DataFrame:
    units, engines = family.on_wing, family.engines
    index = np.full(units.height, np.nan)
    for model, surface in surfaces.items():
        own = (units["model"] == model).to_numpy()
        index[own] = surface.airworthiness(engines.hours[own], units["cycles"].to_numpy()[own])
    units = units.with_columns(airworthiness_index=index, family_failures=family.failures, status=pl.lit(family.status))
    if not family.fits or units.is_empty():
        return pl.concat(units.with_columns(horizon_months=months) for months in HORIZONS)

    fit = best_supported(family.fits)
    drawn, planned = family.draws(fit, _DRAWS)
    hazards = engines.monthly_hazards(drawn)
    alone, competing = chance_by_month(hazards), chance_by_month(hazards, engines.monthly_hazards(planned))
    remaining = engines.hours_to(fit.law, settings.target_reliability)[0]
    units = units.with_columns(
        **_bounded("remaining_hours", remaining, engines.hours_to(drawn, settings.target_reliability)),
        remaining_cycles=remaining / engines.hours_per_cycle,
        target_reliability=settings.target_reliability,
        life_model=pl.lit(fit.law.kind),
        survival=np.exp(-engines.hazard(fit.law, engines.hours)[0]),
        driving_clock=_driving_clock(family, drawn, engines.hours + remaining),
    )
    longest = [family.runs.filter(HAS_RUN)[clock].to_numpy().max() for clock in ("hours", "cycles")]
    by_horizon = []
    for months in HORIZONS:
        reached = engines.hours + months * engines.hours_per_month
        by_horizon.append(
            units.with_columns(
                **_bounded("shop_visit_probability", alone[months - 1].mean(axis=0), alone[months - 1]),
                horizon_months=months,
                probability_before_planned=competing[months - 1].mean(axis=0),
                is_extrapolated=(reached > longest[0]) | (reached / engines.hours_per_cycle > longest[1]),
            )
        )
    return pl.concat(by_horizon).sort("engine_serial", "horizon_months")


def _driving_clock(family: _Family, drawn: RayLaw, hours: Floats) -> pl.Series:
    used, engines = family.runs.filter(HAS_RUN), family.engines
    ratio = (pl.col("hours") / pl.col("cycles")).log()
    ratio_deviation = used.select((ratio - ratio.mean().over("model")).std()).item()
    by_hours = (drawn.hours_share(hours, hours / engines.hours_per_cycle, engines.model) > 0.5).mean(axis=0)
    log_evidence = [family.fits[kind].log_evidence for kind in KINDS[:2] if kind in family.fits]
    # A one-clock model may have been chosen only because nothing spoke for the other.
    is_blind = ratio_deviation < _MIN_RATIO_DEVIATION or (drawn.kind in KINDS[:2] and np.ptp(log_evidence) < 2)
    return pl.Series(
        np.select(
            [np.full(len(hours), is_blind), by_hours > 0.8, by_hours < 0.2], ["undetermined", "hours", "cycles"], "both"
        )
    )


def _quarters(family: _Family) -> Iterator[dict[str, object]]:
    shared = {"family": family.name, "engines_on_wing": family.on_wing.height, "family_failures": family.failures}
    if not family.fits or family.on_wing.is_empty():
        status = "needs_survivors" if family.fits else family.status
        yield from (shared | {"quarter": quarter, "status": status} for quarter in range(1, 5))
        return
    drawn, planned = family.draws(best_supported(family.fits), _DRAWS)
    visits = (
        simulate_visits(family.engines, drawn, planned, generator_for("shop visits", family.name))
        .reshape(2, 4, 3, -1)
        .sum(axis=2)
    )
    for quarter in range(4):
        row: dict[str, object] = shared | {"quarter": quarter + 1}
        counts = {"unplanned_visits": visits[0, quarter]} | (
            {"all_visits": visits[:, quarter].sum(axis=0)} if planned else {}
        )
        for name, drawn_counts in counts.items():
            row[name] = float(drawn_counts.mean())
            row[f"{name}_lower"], row[f"{name}_upper"] = np.quantile(drawn_counts, [0.05, 0.95], method="inverted_cdf")
        yield row


def _backtests(history: StayHistory, settings: Engines) -> Iterator[pl.DataFrame]:
    # In a list of removed engines, all those on wing at a cutoff are known to come off.
    with_survivors = history.now.filter(~pl.col("is_removed"))["family"]
    for back in range(_BACKTESTS, 0, -1):
        cutoff = history.last_day - timedelta(days=365 * back)
        failed = history.now.filter("is_failure", pl.col("removed_on") <= cutoff + timedelta(days=365))["record_key"]
        for family in _families(history, cutoff, settings):
            if not family.fits or family.on_wing.is_empty() or family.name not in with_survivors:
                continue
            engines, actual = family.engines, family.on_wing["record_key"].is_in(failed.implode()).to_numpy()
            rate = family.failures / family.runs.filter(WAS_WATCHED).select(unit_time("hours").sum()).item()
            for kind, fit in (*family.fits.items(), ("selected", best_supported(family.fits))):
                drawn, planned = family.draws(fit, _BACKTEST_DRAWS)
                leaving = engines.monthly_hazards(planned)
                chances = chance_by_month(engines.monthly_hazards(drawn), leaving)[-1].mean(axis=0)
                naive = chance_by_month(rate * engines.hours_per_month + 0 * leaving, leaving)[-1].mean(axis=0)
                yield scored_chances(
                    (family.name, kind, cutoff, 365), chances, actual, ("constant_rate", naive), family.failures
                )


ANALYSIS = Analysis(
    "engines",
    compute,
    (*published.TABLES, EngineFits, EngineRisk, EngineForecast, ForecastScores),
    ("shop_visits",),
)
