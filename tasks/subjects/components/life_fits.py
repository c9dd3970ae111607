"""Life to failure for every part, on hours, on cycles, and on days where it goes by them, over all history and recent windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
import polars as pl

from analytics.arrays import Bools, Ints
from analytics.life.compound import LifeLaw
from analytics.life.distributions import DISTRIBUTIONS, WEIBULL
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives
from analytics.life.ranks import RankRegression, kaplan_meier, rank_regression
from schemas.feeds.sdr import Sdr
from schemas.results.life_groups import LifeGroups
from schemas.results.lives import LifeCurves, LifeFits, LifePoints, LifeWindows
from schemas.settings import Settings
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import STAYS
from tasks.analysis.result_rows import ResultRows, in_seven_digits
from tasks.facts.calendar_ages import LIFE_CLOCKS
from tasks.facts.inputs import Inputs
from tasks.facts.lives import lives_of
from tasks.facts.odometers import CLOCKS
from tasks.facts.stay_history import (
    WINDOW_YEARS,
    StayHistory,
    unit_time,
    with_pooled_numbers,
)
from tasks.modelling import life_rows
from tasks.modelling.life_data import LIFE_COLUMNS, evidence_of, fit_in_batches
from tasks.modelling.life_words import with_meaning
from tasks.subjects.components.calendar_effects import changed_over_the_years
from tasks.subjects.components.group_fits import as_of_the_fleet, group_fits, marked_where_groups_differ
from tasks.subjects.components.guessed_entry import without_guessed_verdicts
from tasks.subjects.components.life_bases import bases_of_lives
from tasks.subjects.components.life_groups import as_if_alike, going_by_days, life_ratios, with_lives
from tasks.subjects.components.model_choice import is_better_on_cycles
from tasks.subjects.components.scheduled_removals import (
    IS_CAUGHT,
    IS_UNEXPLAINED,
    are_many,
    as_lives,
    load_explained_stays,
)

# A part's ages are all since overhaul or repair, or all since new, whichever more of its reports give. A unit whose age on
# that clock is not known has none. Reports on fewer than three units would only fill the table with statuses.
_SDR_PARTS = """
    WITH reported AS (
        SELECT DISTINCT ON (event_id, part_number, part_serial_number) part_number, part_cycles,
            coalesce(part_since_code IN ('O', 'R'), false) AS was_overhauled,
            CASE WHEN was_overhauled THEN part_hours_since ELSE part_hours END AS age
        FROM core.sdr ANTI JOIN core.components USING (part_number)
        WHERE superseded_by IS NULL AND difficulty_date <= $1 AND regexp_matches(part_number, '[1-9]')
            AND coalesce(age, part_hours) < 200000
        ORDER BY control_number
    )
    SELECT part_number, 2 * count(age) FILTER (was_overhauled) OVER part >= count(age) OVER part AS is_since_overhaul,
        CASE WHEN was_overhauled = is_since_overhaul THEN age END AS hours,
        CASE WHEN NOT was_overhauled AND NOT is_since_overhaul THEN part_cycles::DOUBLE END AS cycles,
        NULL::DOUBLE AS entry_hours, NULL::DOUBLE AS entry_cycles, NULL::DOUBLE AS days, NULL::DOUBLE AS entry_days,
        true AS is_removed, true AS is_failure, true AS lacks_survivors
    FROM reported WINDOW part AS (PARTITION BY part_number) QUALIFY count(age) OVER part >= 3 ORDER BY part_number, hours
"""


@dataclass(frozen=True)
class _Batch:
    """All parts on one clock. `labels` has a row per group."""

    lives: Lives
    labels: pl.DataFrame

    @classmethod
    def of(cls, stays: pl.DataFrame, clock: str, source: str) -> "_Batch":
        parts = stays["part_number"].unique().sort()
        labels = pl.DataFrame([parts, evidence_of(stays, parts, clock)])
        return cls(lives_of(stays, parts, clock), labels.with_columns(clock=pl.lit(clock), source=pl.lit(source)))

    def take(self, groups: Ints) -> "_Batch":
        return _Batch(self.lives.take(groups), self.labels[groups])

    def fits(self, estimate: life_rows.Estimate[LifeLaw]) -> pl.DataFrame:
        return self.labels.hstack(life_rows.fit_rows(self.lives, estimate))

    def labelled(self, rows: pl.DataFrame) -> pl.DataFrame:
        return self.labels.select("part_number", "clock")[rows["group"]].hstack(rows.drop("group"))


def compute(inputs: Inputs) -> Results:
    history, reported = load_explained_stays(inputs), inputs.frame(_SDR_PARTS)
    rows, bases = ResultRows(*ANALYSIS.tables), bases_of_lives(inputs)
    lives = with_lives(as_lives(history.now), bases)
    ratios, groups = life_ratios(lives), group_fits(lives, bases)
    alike = as_if_alike(lives, ratios)
    samples = [
        (partial(_fit, source=source, years=years, bases=bases, settings=inputs.settings), stays)
        for source, years, stays in _samples(history, lives, ratios, reported)
    ]
    for batch in chain.from_iterable(fit_in_batches(inputs, "Fitting lives", samples)):
        rows.extend(batch)
    frames = rows.frames() | {LifeGroups: groups.drop("has_own_shape", strict=False)}
    frames |= {table: as_of_the_fleet(frames[table], groups, lives, ratios) for table in (LifeFits, LifeWindows)}
    frames |= {table: marked_where_groups_differ(frames[table], bases) for table in (LifeCurves, LifePoints)}
    frames = {
        table: _marked_where_unexplained(without_guessed_verdicts(frame, inputs), history.now)
        for table, frame in frames.items()
    }
    frames[LifeFits] = _marked_where_the_rate_changed(frames[LifeFits], alike)
    frames[LifeFits] = with_pooled_numbers(_with_catches(frames[LifeFits], history.now), inputs)
    if reported.height:
        since = pl.when("is_since_overhaul").then(pl.lit("overhaul")).otherwise(pl.lit("new"))
        clocks = reported.select("part_number", age_since=since).unique()
        frames[LifeFits] = frames[LifeFits].join(clocks, on="part_number", how="left", maintain_order="left")
    return frames


def _with_catches(fits: pl.DataFrame, stays: pl.DataFrame) -> pl.DataFrame:
    if fits.is_empty():
        return fits
    counts = pl.concat(
        stays.group_by("part_number").agg(
            clock=pl.lit(clock), caught_failing=(IS_CAUGHT & (unit_time(clock) > 0)).sum()
        )
        for clock in LIFE_CLOCKS
    )
    said = pl.when(pl.col("caught_failing") > 0).then(
        pl.format("{} of the failures are units that checks caught failing.", "caught_failing")
    )
    fits = fits.join(counts, on=["part_number", "clock"], how="left", maintain_order="left")
    meaning = pl.concat_str("meaning", said, separator=" ", ignore_nulls=True).replace("", None)
    return fits.with_columns(meaning=meaning)


def _marked_where_unexplained(fits: pl.DataFrame, stays: pl.DataFrame) -> pl.DataFrame:
    """A life that may have been fitted to only some of the failures is given, but not as ok."""
    if "status" not in fits.columns:
        return fits
    parts = stays.group_by("part_number").agg(is_in_doubt=are_many(IS_UNEXPLAINED)).filter("is_in_doubt")["part_number"]
    is_in_doubt = (pl.col("status") == "ok") & pl.col("part_number").is_in(parts.implode())
    return fits.with_columns(status=pl.when(is_in_doubt).then(pl.lit("removals_unexplained")).otherwise("status"))


def _marked_where_the_rate_changed(fits: pl.DataFrame, stays: pl.DataFrame) -> pl.DataFrame:
    """Lives before and after a change in the rate can pass for two populations."""
    if fits.is_empty():
        return fits
    is_of_two = pl.col("distribution").is_in(["weibull_mixture", "weibull_competing"]) & (pl.col("status") == "ok")
    if (parts := fits.filter(is_of_two)["part_number"].unique().sort()).is_empty():
        return fits
    has_changed = pl.col("part_number").is_in(changed_over_the_years(stays, parts).implode())
    return fits.with_columns(status=pl.when(is_of_two, has_changed).then(pl.lit("date_ignored")).otherwise("status"))


def _samples(
    history: StayHistory, lives: pl.DataFrame, ratios: pl.DataFrame, reported: pl.DataFrame
) -> Iterator[tuple[str, int | None, pl.DataFrame]]:
    """Each with its source, and the years of its window."""
    yield "components", None, as_if_alike(lives, ratios).select(LIFE_COLUMNS)
    yield "sdr", None, reported.select(LIFE_COLUMNS)
    for years in WINDOW_YEARS:
        yield (
            "components",
            years,
            as_if_alike(history.last_years(years, lives), ratios).select(*LIFE_COLUMNS, "^whole_.*$"),
        )


def _fit(stays: pl.DataFrame, source: str, years: int | None, bases: pl.DataFrame, settings: Settings) -> Results:
    rows = ResultRows(*ANALYSIS.tables)
    on_clocks = dict.fromkeys(CLOCKS, stays) | {"days": going_by_days(stays, bases)}
    batches = {clock: _Batch.of(own, clock, source) for clock, own in on_clocks.items() if own.height}
    if years:
        for clock, batch in batches.items():
            rows.extend(_window(batch, years, settings))
            rows.extend(_window_as_published(on_clocks[clock], years, clock, settings))
    else:
        # On the wrong clock, long and short routes pass for two populations. Reports to the FAA are no sample of lives at all.
        lives = {clock: batches[clock].lives for clock in CLOCKS}
        on_cycles = is_better_on_cycles(lives, {clock: fit_lives(own, WEIBULL) for clock, own in lives.items()})
        parts = batches["hours"].labels.join(bases, on="part_number", how="left", maintain_order="left")
        better = parts.select("part_number", clock=pl.coalesce("basis_clock", pl.Series(CLOCKS)[on_cycles.astype(int)]))
        for clock, batch in batches.items():
            is_better = batch.labels["part_number"].is_in(better.filter(clock=clock)["part_number"].implode())
            rows.extend(_all_history(batch, settings, is_better.to_numpy() & (source == "components")))
    frames = rows.frames()
    for table in (LifeCurves, LifePoints):
        frames[table] = in_seven_digits(frames[table], "^(reliability|hazard|plotted_share).*$")
    return {table: frame.sort("part_number", maintain_order=True) for table, frame in frames.items() if frame.height}


def _all_history(batch: _Batch, settings: Settings, may_be_compound: Bools) -> Results:
    lives, ages = batch.lives, settings.components.report_ages
    (weibull, *others), doubtful, compounds = life_rows.with_compounds(
        lives, list(DISTRIBUTIONS.values()), may_be_compound
    )
    ranked = rank_regression(lives)
    by_rank = life_rows.rank_estimate(ranked)
    own_shapes = [name for name, part in settings.parts.items() if part.weibayes_shape]
    shapes = [settings.weibayes_shape(name) for name in batch.labels["part_number"]]
    assumed = life_rows.weibayes_estimate(lives, np.array(shapes, dtype=float))

    has_ages = lives.failures + lives.suspensions > 0
    is_thin = (lives.failures < life_rows.WEIBAYES_BELOW) | (weibull.status != "ok")
    needs_weibayes = has_ages & (is_thin | batch.labels["part_number"].is_in(own_shapes).to_numpy())
    is_outdone = np.zeros(lives.groups, dtype=bool)
    is_outdone[doubtful] = np.any([fit.extras["is_selected"] for fit in compounds], axis=0)
    fits = [batch.fits(fit).with_columns(is_outdone=is_outdone) for fit in (weibull, by_rank)]
    fits.append(batch.fits(assumed).filter(needs_weibayes))
    fits += [batch.fits(estimate).filter(has_ages) for estimate in others]
    drawn = [(weibull, has_ages), (by_rank, has_ages), *[(fit, fit.extras["is_selected"] > 0) for fit in others]]
    curves = [batch.labelled(life_rows.curve_rows(lives, estimate, ages, wanted)) for estimate, wanted in drawn]
    tried = batch.take(doubtful)
    for fit in compounds:
        fits.append(life_rows.without_unseen_population(tried.fits(fit)))
        curves.append(tried.labelled(life_rows.curve_rows(tried.lives, fit, ages, fit.extras["is_selected"] > 0)))
    rows = with_meaning(pl.concat(fits, how="diagonal").with_columns(pl.col("is_selected").fill_null(False)))
    return {
        LifeFits: rows.drop("is_outdone"),
        LifeCurves: pl.concat(curves),
        LifePoints: batch.labelled(_points(lives, ranked)),
    }


def _window(batch: _Batch, years: int, settings: Settings) -> Results:
    weibull = life_rows.likelihood_estimate(batch.lives, WEIBULL)
    curves = life_rows.curve_rows(batch.lives, weibull, settings.components.report_ages, batch.lives.failures > 0)
    fits = with_meaning(batch.fits(weibull)).drop("aicc", "is_selected")
    return {
        LifeWindows: fits.with_columns(window_years=years),
        LifeCurves: batch.labelled(curves).with_columns(window_years=years),
    }


def _window_as_published(stays: pl.DataFrame, years: int, clock: str, settings: Settings) -> Results:
    """Rank regression on the ages of the units that failed in the window, as Samuel, Redkar and Biekert do it."""
    failures = stays.filter("is_failure", pl.col(f"whole_{clock}").is_not_null())
    if failures.is_empty():
        return {}
    failures = failures.with_columns(pl.col(f"whole_{clock}").alias(clock), pl.lit(0.0).alias(f"entry_{clock}"))
    batch = _Batch.of(failures, clock, "components")
    by_rank = life_rows.rank_estimate(rank_regression(batch.lives))
    curves = life_rows.curve_rows(batch.lives, by_rank, settings.components.report_ages, batch.lives.failures > 0)
    return {
        LifeWindows: with_meaning(batch.fits(by_rank)).with_columns(window_years=years),
        LifeCurves: batch.labelled(curves.filter("is_report_age")).with_columns(window_years=years),
    }


def _points(lives: Lives, ranked: RankRegression) -> pl.DataFrame:
    steps = kaplan_meier(lives)
    ranks = pl.DataFrame({"group": ranked.point_group, "age": ranked.point_age, "rank": ranked.point_share_failed})
    return (
        pl.DataFrame(vars(steps) | {"plotted_share_failed": steps.share_failed_mid_step}, nan_to_null=True)
        .rename({"survival": "reliability", "lower": "reliability_lower", "upper": "reliability_upper"})
        .join(ranks.group_by("group", "age").mean(), on=["group", "age"], how="left", maintain_order="left")
        .with_columns(plotted_share_failed=pl.coalesce("rank", "plotted_share_failed"))
        .drop("rank", "standard_error")
    )


ANALYSIS = Analysis(
    "life_fits",
    compute,
    (LifeFits, LifeGroups, LifeWindows, LifeCurves, LifePoints),
    ("components", "sdr"),
    reads=(*STAYS, Sdr),
)
