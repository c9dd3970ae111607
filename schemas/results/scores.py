"""How earlier forecasts fared. Every subject that forecasts writes here."""

import polars as pl

from schemas.results.result import Result
from schemas.table import column


class ForecastScores(Result):
    """Backtests: each model refitted on what was known at a cutoff, against what then happened."""

    __table__ = "results.forecast_scores"
    analysis: str = column("The analysis that made the forecast.")
    subject: str = column("The part number, fleet or engine family.")
    model: str = column("The forecasting model.")
    cutoff: pl.Date = column("Nothing dated later was used.")
    horizon_days: int = column("Length of the forecast.")
    predicted: float = column("Expected count.")
    predicted_lower: float = column("Lower end of the 90% prediction interval.")
    predicted_upper: float = column("Upper end of the 90% prediction interval.")
    actual: int = column("The count that followed.")
    absolute_error: float = column("Distance from predicted to actual.")
    score_name: str = column("poisson_deviance for counts, brier for probabilities. Lower is better.")
    score: float = column("The model's score.")
    baseline: str = column("The naive forecast beside it.")
    baseline_predicted: float = column("Its expected count.")
    baseline_absolute_error: float = column("Its distance to actual.")
    baseline_score: float = column("Its score.")
