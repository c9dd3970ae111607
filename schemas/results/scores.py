"""How earlier forecasts fared. Every subject that forecasts writes here."""

import polars as pl

from schemas.results.result import Result, predicted
from schemas.table import column


class TrackedForecast(Result):
    """How a forecast of a count came about, and how the same forecast has done before."""

    life_model_count: float = column("What the life model alone expects, with the season.")
    life_model_weight: float = column("Its weight in the forecast; the rest is on recent experience.")
    season_factor: float = column("The hazard at this time of year, over the year's average.")
    backtests: int = column("Forecasts of 90 days made at earlier dates; see results.forecast_scores.")
    backtests_held: int = column("Those whose 90% interval held.")
    backtest_correction: float = column(
        "The factor on the forecast, where all backtests erred on one side, luck and drift aside."
    )
    interval_widening: float = column("The factor by which their errors have widened the interval.")
    track_record: str = column("The same in words, with the errors of the naive forecasts beside its own.")


class ForecastScores(Result):
    """Backtests: each model refitted on what was known at a cutoff, against what then happened."""

    __table__ = "results.forecast_scores"
    __rests_on__ = ()
    analysis: str = column("The analysis that made the forecast.")
    subject: str = column("The part number, fleet or engine family.")
    model: str = column("The forecasting model.")
    cutoff: pl.Date = column("Nothing dated later was used.")
    horizon_days: int = column("Length of the forecast.")
    predicted: float = predicted("Expected count.")
    actual: int = column("The count that followed.")
    absolute_error: float = column("Distance from predicted to actual.")
    score_name: str = column("poisson_deviance for counts, brier for probabilities. Lower is better.")
    score: float = column("The model's score.")
    baseline: str = column("The naive forecast beside it.")
    baseline_predicted: float = column("Its expected count.")
    baseline_absolute_error: float = column("Its distance to actual.")
    baseline_score: float = column("Its score.")
    last_quarter_predicted: float = column("For forecasts of 90 days: the count in the 90 days before the cutoff.")
    last_quarter_absolute_error: float = column("Its distance to actual.")
    life_model_predicted: float = column("For forecasts of 90 days: what the life model alone expected.")
    life_model_absolute_error: float = column("Its distance to actual.")
