"""Sets what a night published beside the simulator's truth. The truth never comes from the product's own code."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

import onwing
from onwing.simulation.airline import Airline
from onwing.simulation.features import Feature
from onwing.simulation.truth import Scenario

# A figure has a truth, and an estimate with bounds unless it was withheld. A verdict is `said` or not, and may be false.
# A forecast is a figure that also has `is_ok`, and its rivals' estimates.
SCORE_COLUMNS = {
    "quantity": pl.String,
    "subgroup": pl.String,
    "seed": pl.Int64,
    **dict.fromkeys(("truth", "estimate", "lower", "upper", "by_life_model", "last_quarter"), pl.Float64),
    **dict.fromkeys(("said", "is_so", "is_ok"), pl.Boolean),
}
MTBUR, LIFE_SCALE, AGES = "MTBUR, hours", "Life scale, hours", "Said to age"


def prefix_of(seed: int) -> str:
    return f"V{seed:04}X"


@dataclass(frozen=True)
class TrialNight:
    """A project whose night has run, and the airline behind each seed."""

    folder: Path
    scenario: Scenario
    airlines: dict[int, Airline]

    def published(self, sql: str) -> pl.DataFrame:
        """The query's first column is a name with a seed's prefix. It is split into `seed` and `subgroup`."""
        rows = onwing.query(self.folder, sql)
        name = pl.col(rows.columns[0])
        return rows.with_columns(seed=name.str.slice(1, 4).cast(pl.Int64), subgroup=name.str.slice(len(prefix_of(0))))

    def true(self, of: Callable[[Airline], pl.DataFrame]) -> pl.DataFrame:
        return pl.concat(
            of(airline).with_columns(seed=pl.lit(seed, pl.Int64)) for seed, airline in self.airlines.items()
        )


Scorer = Callable[[TrialNight], pl.DataFrame]


def ok_figure(name: str) -> str:
    """SQL for a figure and its bounds, where they are given as ok."""
    ends = {"": "estimate", "_lower": "lower", "_upper": "upper"}
    return ", ".join(f"CASE WHEN status = 'ok' THEN {name}{end} END AS {role}" for end, role in ends.items())


def chance_of_a_visit(shape: float, scale: float | pl.Series) -> pl.Expr:
    """Under a Weibull life, for an engine that has flown `hours` and has so many `ahead`."""
    now, then = ((age / scale) ** shape for age in (pl.col("hours"), pl.col("hours") + pl.col("ahead")))
    return 1 - (now - then).exp()


def _beside(truths: pl.DataFrame, truth: str | pl.Expr, published: pl.DataFrame, quantity: str) -> pl.DataFrame:
    true = truths.select("seed", "subgroup", truth=truth).cast({"truth": pl.Float64})
    return true.join(published, on=["seed", "subgroup"], how="left").with_columns(quantity=pl.lit(quantity))


def _true_parts(outcome: TrialNight, years: int | None = None) -> pl.DataFrame:
    return outcome.true(lambda airline: airline.true_parts(years)).rename({"part_number": "subgroup"})


def mtbur(outcome: TrialNight) -> pl.DataFrame:
    rates = f"SELECT part_number, {ok_figure('mtbur')} FROM results.part_reliability WHERE clock = 'hours' AND window_years IS NULL"
    return _beside(_true_parts(outcome), "mtbur", outcome.published(rates), MTBUR)


def part_lives(outcome: TrialNight) -> pl.DataFrame:
    fits = "FROM results.life_fits WHERE clock = 'hours' AND distribution = 'weibull' AND method = 'mle'"
    return pl.concat(
        _beside(
            _true_parts(outcome), name, outcome.published(f"SELECT part_number, {ok_figure(name)} {fits}"), quantity
        )
        for name, quantity in (("scale", LIFE_SCALE), ("shape", "Life shape"))
    )


def positions_forecast(outcome: TrialNight) -> pl.DataFrame:
    forecasts = outcome.published("""
        SELECT part_number, CASE WHEN status = 'ok' THEN units_on_wing END AS estimate FROM results.removal_forecasts
        WHERE horizon_days = 365
    """)
    truths = _true_parts(outcome).filter(pl.col("positions") > 0)
    return _beside(truths, "positions", forecasts, "Positions forecast").with_columns(subgroup=pl.lit("all parts"))


def worsening_parts(outcome: TrialNight) -> pl.DataFrame:
    """A part that fails at random cannot get worse."""
    alerts = outcome.published("SELECT subject, true AS said FROM results.alerts WHERE kind = 'worsening_part'")
    steady = _true_parts(outcome).filter(shape=1.0)
    return _beside(steady, pl.lit(None), alerts, "Said to worsen").with_columns(
        pl.col("said").fill_null(False), is_so=False
    )


def shop_rulings(outcome: TrialNight) -> pl.DataFrame:
    truths, rates = _true_parts(outcome, 1), "FROM results.part_reliability WHERE clock = 'hours' AND window_years = 1"
    figures = (
        ("mtbf", pl.col("mtbur") / (1 - pl.col("no_fault_found")), "MTBF in the last year, hours"),
        ("no_fault_found_rate", pl.col("no_fault_found"), "No fault found in the last year"),
    )
    return pl.concat(
        _beside(
            truths, truth, outcome.published(f"SELECT part_number, {ok_figure(name)} {rates}"), quantity
        ).with_columns(subgroup=pl.lit("all parts"))
        for name, truth, quantity in figures
    )


def engine_lives(outcome: TrialNight) -> pl.DataFrame:
    (engine,) = outcome.scenario.world.engines
    families = pl.DataFrame({"seed": list(outcome.airlines), "subgroup": engine.model})
    fits = "FROM results.engine_fits WHERE life_model = 'hours'"
    lives = [
        _beside(families, pl.lit(float(truth)), outcome.published(f"SELECT model, {ok_figure(name)} {fits}"), quantity)
        for name, truth, quantity in (
            ("scale", engine.hours_scale, LIFE_SCALE),
            ("shape", engine.hours_shape, "Life shape"),
        )
    ]
    risks = outcome.published(f"""
        SELECT model, hours, 12 * hours_per_month AS ahead, {ok_figure("shop_visit_probability")} FROM results.engine_risk
        WHERE horizon_months = 12
    """)
    band = pl.when(pl.col("hours") < 6000).then(pl.lit("under 6,000 h")).otherwise(pl.lit("older"))
    chances = risks.with_columns(
        truth=chance_of_a_visit(engine.hours_shape, engine.hours_scale),
        subgroup=band,
        quantity=pl.lit("Chance of a visit in 12 months"),
    )
    return pl.concat([*(rows.with_columns(subgroup=pl.lit("engines")) for rows in lives), chances], how="diagonal")


def aging(outcome: TrialNight) -> pl.DataFrame:
    (model,) = outcome.scenario.world.models
    fits = outcome.published(f"""
        SELECT model, event, pattern = 'aging' AS said, {ok_figure("shape")} FROM results.aging_models WHERE method = 'power_law'
    """)
    events = {"unscheduled_landing": "landings", "in_service_defect": "defects"}
    fits = fits.with_columns(subgroup=pl.col("event").replace_strict(events, default="chapters"))
    # Landings are among the defects, and are nearly all of those in the SDRs.
    if model.landing_shape != 1 or Feature.SDRS_ONLY in outcome.scenario.features:
        fits = fits.filter(subgroup="landings")
    shapes = fits.drop("said").with_columns(quantity=pl.lit("Aging shape"), truth=float(model.landing_shape))
    by_kind = fits.group_by("seed", "subgroup").agg(pl.col("said").any()).sort("subgroup", "seed")
    verdicts = [by_kind.with_columns(pl.col("subgroup").replace("chapters", "any chapter"))]
    if by_kind["subgroup"].n_unique() > 1:
        verdicts.append(by_kind.group_by("seed").agg(pl.col("said").any(), subgroup=pl.lit("any of these")))
    said = pl.concat(verdicts, how="diagonal").with_columns(quantity=pl.lit(AGES), is_so=model.landing_shape > 1)
    return pl.concat([shapes.sort("subgroup", "seed", "event"), said], how="diagonal")


def report_rates(outcome: TrialNight) -> pl.DataFrame:
    months = outcome.published(f"""
        SELECT model, month, {ok_figure("reports_per_1000_hours")},
            is_partial OR month = min(month) OVER fleet OR month = max(month) OVER fleet AS is_at_an_edge
        FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 1 WINDOW fleet AS (PARTITION BY model)
    """)
    return months.join(outcome.true(Airline.true_report_rates), on=["seed", "month"]).with_columns(
        quantity=pl.lit("Reports per 1,000 hours"),
        truth="reports_per_1000_hours",
        subgroup=pl.when("is_at_an_edge").then(pl.lit("months at an edge")).otherwise(pl.lit("other months")),
    )


def perfect_months(outcome: TrialNight) -> pl.DataFrame:
    """A whole month of these fleets has some twenty interruptions."""
    fleets = outcome.published("""
        SELECT model, coalesce(bool_or(dispatch_reliability = 100 AND departures_watched >= 0.5 * usual), false) AS said FROM (
            SELECT *, median(departures) OVER (PARTITION BY model) AS usual FROM results.fleet_metrics
            WHERE ata = 'all' AND window_months = 1
        ) GROUP BY model
    """)
    return fleets.with_columns(quantity=pl.lit("Said to be 100% reliable"), subgroup=pl.lit("any month"), is_so=False)


def rate_alerts(outcome: TrialNight) -> pl.DataFrame:
    months = outcome.published("SELECT model, bool_or(is_alert) AS said FROM results.rate_checks GROUP BY model, month")
    return months.with_columns(
        quantity=pl.lit("Said to have a rising rate"), subgroup=pl.lit("each of 12 months"), is_so=False
    )
