"""Which engines go to the shop next: the published surfaces, the sound fits, each engine's risk, and the backtests."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from analytics.arrays import as_float32
from analytics.copula.outlook import chance_by_month
from schemas.derived import Coverage, EngineRuns, Registrations, UnitCoverage
from schemas.feeds.aircraft import Aircraft
from schemas.results.engines import EngineEffects, EngineFits, EngineForecast, EngineRisk, EngineSurface
from schemas.results.scores import ForecastScores
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import ODOMETERS
from tasks.analysis.result_rows import ResultRows
from tasks.facts.inputs import Inputs
from tasks.facts.stay_history import StayHistory
from tasks.modelling.scores import scored_chances
from tasks.modelling.tracked_forecasts import forecast_days
from tasks.subjects.engines import published
from tasks.subjects.engines.families import Family, families_on
from tasks.subjects.engines.fit_rows import effect_rows, fit_rows, surfaces
from tasks.subjects.engines.runs import load_runs
from tasks.subjects.engines.shop_visit_risk import risk_rows
from tasks.subjects.engines.strata import Strata
from tasks.subjects.engines.visits import forecast_visits

_YEARS_BACKTESTED, _BACKTEST_DRAWS = 3, 60
_BEGINS = "SELECT subject, records_begin FROM core.unit_coverage WHERE feed = 'shop_visits'"
_OF_ASSUMED_ENTRY = f"{_BEGINS} AND basis = 'assumed_pace'"
_ON_THE_FITS = (EngineFits, EngineEffects, EngineSurface, EngineRisk, EngineForecast)


def compute(inputs: Inputs) -> Results:
    history, settings, rows = load_runs(inputs), inputs.settings.engines, ResultRows(*ANALYSIS.tables)
    if history.now.is_empty():
        return {}
    strata = {str(name): Strata.of(runs) for (name,), runs in history.now.partition_by("family", as_dict=True).items()}
    a_year_ago: dict[str, Family] = {}
    for years in range(_YEARS_BACKTESTED, 0, -1):
        day = history.last_day - timedelta(days=365 * years)
        a_year_ago = {family.name: family for family in families_on(day, history, strata, settings)}
        for scores in (scores for family in a_year_ago.values() for scores in _year_backtests(family, history)):
            rows.add(ForecastScores, scores)
    by_day = [
        list(families_on(day, history, strata, settings, a_year_ago)) for day in forecast_days(history.last_day)[:-1]
    ]
    today = list(families_on(history.last_day, history, strata, settings))

    visits = forecast_visits([*by_day, today], history)
    rows.extend({EngineForecast: visits.rows, ForecastScores: visits.scores})
    as_published, begins = published.publish(history.now, settings.seed, rows), dict(inputs.frame(_BEGINS).rows())
    for family in today:
        rows.add(EngineFits, fit_rows(family, begins.get(family.name)))
        rows.add(EngineEffects, effect_rows(family))
        own_surfaces, correction = as_published.get(family.name, {}), visits.corrections.get(family.name)
        rows.add(EngineRisk, risk_rows(family, own_surfaces, correction, settings, inputs.as_of))
        for surface in surfaces(family):
            rows.add(EngineSurface, surface)
    frames, guessed = rows.frames(), inputs.frame(_OF_ASSUMED_ENTRY)["subject"]
    return frames | {table: _marked(frames[table], guessed) for table in _ON_THE_FITS if table in frames}


def _marked(rows: pl.DataFrame, families: pl.Series) -> pl.DataFrame:
    """The rows, not ok where they rest on a fit of one of these families, whose entry ages are guessed."""
    if rows.is_empty():
        return rows
    is_a_guess = pl.col("family").is_in(families.implode()) & (pl.col("status") == "ok")
    if "method" in rows:  # the published surface takes no account of entry
        is_a_guess &= pl.col("method") == "likelihood"
    return rows.with_columns(status=pl.when(is_a_guess).then(pl.lit("entry_age_assumed")).otherwise("status"))


def _year_backtests(family: Family, history: StayHistory) -> Iterator[pl.DataFrame]:
    """How well each life model told which engines would go within a year."""
    runs = history.now.filter(family=family.name)
    # In a list of removed engines, all those on wing at a cutoff are known to come off.
    if not family.fits or not family.flying or runs["is_removed"].all():
        return
    failed = runs.filter("is_failure", pl.col("removed_on") <= family.day + timedelta(days=365))["record_key"]
    engines, actual = family.engines(), family.on_wing["record_key"].is_in(failed.implode()).to_numpy()
    rate = family.failures / family.hours_watched
    at_that_rate = as_float32(rate * (engines.flown[1:] - engines.flown[:-1]) * ~engines.is_due)[:, None]
    for kind, fit in (*family.fits.items(), ("selected", family.selected)):
        drawn, planned = family.draws(fit, _BACKTEST_DRAWS)
        leaving = engines.monthly_hazards(planned)
        chances = chance_by_month(engines.monthly_hazards(drawn), leaving)[-1].mean(axis=0, dtype=float)
        naive = chance_by_month(at_that_rate, leaving)[-1].mean(axis=0, dtype=float)
        yield scored_chances(
            (family.name, kind, family.day, 365), chances, actual, ("constant_rate", naive), family.failures
        )


ANALYSIS = Analysis(
    "engines",
    compute,
    (*published.TABLES, EngineFits, EngineEffects, EngineRisk, EngineForecast, ForecastScores),
    ("shop_visits",),
    reads=(*ODOMETERS, EngineRuns, Coverage, UnitCoverage, Aircraft, Registrations),
)
