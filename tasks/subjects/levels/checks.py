"""Holds each of the programme's figures against the level and the target that stood in its month."""

from datetime import date

import polars as pl

from schemas.feeds.components import Components
from schemas.feeds.part_list import Parts
from schemas.feeds.targets import Targets
from schemas.metrics import METRICS, Measure
from schemas.results.levels import LevelChecks, ProposedLevels
from schemas.table import columns_of
from tasks.analysis.declarations import Analysis, Results
from tasks.facts.inputs import Inputs
from tasks.facts.tails import FLEET
from tasks.facts.targets import FIGURE, plain_part, with_targets
from tasks.modelling.verdicts import first_that_holds
from tasks.modelling.yearly_levels import beside_their_levels
from tasks.subjects.levels.figures import SOURCES, load_figures
from tasks.subjects.levels.proposals import propose

# A figure that equals its level does not cross it, whatever the last bits of a float say.
_DIGITS = 9
_VALUE, _LEVEL = pl.col("value"), pl.col("alert_level")
_IN_THE_PARTS_FEED = """
    SELECT part_number, nullif(world_fleet_mtbur_hours, 0) AS of_the_world, nullif(oem_mtbur_hours, 0) AS guaranteed
    FROM core.parts ORDER BY part_number
"""


def compute(inputs: Inputs) -> Results:
    figures = load_figures(inputs)
    if figures.is_empty():
        return {}
    figures = figures.with_columns(
        usual_window=pl.col("metric").replace_strict({name: metric.windows[0] for name, metric in METRICS.items()}),
        higher_is_better=_is_a(Measure.RELIABILITY, Measure.MEAN_TIME),
    )
    proposed = propose(figures, inputs.settings.alerts)
    rows = with_targets(inputs, _with_share_of_window(figures))
    rows = rows.filter(pl.col("window_months") == pl.coalesce("judged_over", "usual_window"))
    rows = _judged(_with_parts_feed(inputs, beside_their_levels(rows, proposed, [*FIGURE, "window_months"])))
    checks = rows.select(name for name in columns_of(LevelChecks) if name in rows).sort(*FIGURE, "month")
    return {LevelChecks: checks, ProposedLevels: _of_this_year(proposed, checks, inputs.as_of)}


def _is_a(*measures: Measure) -> pl.Expr:
    return pl.col("metric").is_in([name for name, metric in METRICS.items() if metric.measure in measures])


def _with_share_of_window(figures: pl.DataFrame) -> pl.DataFrame:
    """Adds `share_known`: how much of a whole window's flying has its events on record. It is empty if that is unknown."""
    last_whole = pl.when(~pl.col("is_partial")).then("exposure").forward_fill().over(*FIGURE, "window_months")
    flown = pl.when("is_partial").then((pl.col("exposure") / last_whole).clip(0, 1)).otherwise(1)
    return figures.sort("month").with_columns(share_known=flown * pl.col("share_arrived"))


def _with_parts_feed(inputs: Inputs, rows: pl.DataFrame) -> pl.DataFrame:
    """Fills in a part's `world_fleet` MTBUR, or the removal rate that it stands for."""
    key = pl.col("part_number").map_elements(plain_part, pl.String)
    listed = inputs.frame(_IN_THE_PARTS_FEED).with_columns(key).unique("part_number", keep="first")
    parts = rows.select("part_number").unique().join(listed, left_on=key, right_on="part_number")
    mtbur = pl.coalesce("of_the_world", "guaranteed")
    return rows.join(
        parts.select("part_number", "of_the_world", "guaranteed"), on="part_number", how="left"
    ).with_columns(
        world_fleet=pl.coalesce("world_fleet", pl.when(_is_a(Measure.MEAN_TIME)).then(mtbur).otherwise(1000 / mtbur)),
        world_fleet_source=first_that_holds(
            targets=pl.col("world_fleet").is_not_null(),
            parts=pl.col("of_the_world").is_not_null(),
            guarantee=pl.col("guaranteed").is_not_null(),
        ),
    )


def _judged(rows: pl.DataFrame) -> pl.DataFrame:
    is_approved, share = pl.col("level_source") == "approved", pl.col("share_known")
    # The figure if the rest of the window brought no event. A share or a state has no such bound before its month ends.
    at_best = (
        pl.when(_is_a(Measure.RATE))
        .then(_VALUE * share)
        .when(_is_a(Measure.RELIABILITY))
        .then(100 - (100 - _VALUE) * share)
        .when(_is_a(Measure.MEAN_TIME))
        .then(_VALUE / share)
        .when(_is_a(Measure.COUNT) | ~pl.col("is_partial"))
        .then(_VALUE)
    )
    return rows.with_columns(
        level_source=first_that_holds(approved=_LEVEL.is_not_null(), proposed=pl.col("level").is_not_null()),
        alert_level=pl.coalesce(_LEVEL, "level"),
        level_valid_from=pl.when(_LEVEL.is_not_null()).then("approved_from").otherwise("valid_from"),
    ).with_columns(
        is_crossed=_is_worse(_VALUE, _LEVEL),
        is_alert=(is_approved & _is_worse(at_best, _LEVEL)).fill_null(False),
        meets_target=pl.when(_VALUE.is_not_null()).then(~_is_worse(_VALUE, pl.col("target"))),
    )


def _is_worse(value: pl.Expr, limit: pl.Expr) -> pl.Expr:
    """An MTBUR with no removal has no value, and is worse than no limit."""
    excess = (value.fill_null(float("inf")) - limit).round(_DIGITS)
    is_known = value.is_not_null() | _is_a(Measure.MEAN_TIME)
    return pl.when(is_known).then(pl.when("higher_is_better").then(excess < 0).otherwise(excess > 0))


def _of_this_year(proposed: pl.DataFrame, checks: pl.DataFrame, today: date) -> pl.DataFrame:
    """The proposals for the year that the records have reached, but for fleets and parts that have long had no figure.

    In January, a month's flying may not be in yet.
    """
    last = pl.col("month").max()
    year = pl.min_horizontal(last.dt.offset_by("1mo").dt.year(), today.year).cast(pl.Int32)
    latest = checks.with_columns(year=year).filter(pl.col("month") >= pl.date("year", 1, 1).dt.offset_by("-2mo"))
    approved = pl.when(pl.col("level_source") == "approved").then(_LEVEL)
    levels = (
        latest.unique(FIGURE, keep="last")
        .select(*FIGURE, "year", approved_level=approved)
        .join(proposed, on=[*FIGURE, "year"], nulls_equal=True)
    )
    months = pl.col("baseline_months") + pl.col("months_left_out") + 1
    levels = levels.rename({"level": "alert_level", "mean": "baseline_mean", "months": "baseline_months"})
    doubts = (
        checks.filter(status="unreconciled")
        .select(*FIGURE, "month", "status")
        .join(levels, on=FIGURE, nulls_equal=True)
        .filter(
            pl.col("month").is_between(
                pl.col("valid_from").dt.offset_by(pl.format("-{}mo", months)), "valid_from", "left"
            )
        )
    )
    return (
        levels.join(doubts.select(*FIGURE, "status").unique(), on=FIGURE, how="left", nulls_equal=True)
        .drop("year")
        .sort(*FLEET, "part_number", "metric", "ata")
    )


ANALYSIS = Analysis(
    "levels",
    compute,
    (LevelChecks, ProposedLevels),
    ("logbook", "interruptions", "deferrals", "components", "shop_visits", "sdr"),
    reads=(*SOURCES, Targets, Parts, Components),
    takes_stale=True,
)
