"""Decides what each part's life is reckoned on: whether on days, and whether by aircraft model or by operator."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from scipy.special import chdtrc

from analytics.arrays import Bools, Floats, Ints
from analytics.false_alarms import discoveries
from analytics.life.assessment import CLEAR_AICC_GAIN
from analytics.life.differences import Ages, Grouping, rough_p_values, stratified_p_value
from schemas.books import TOLERANCE
from schemas.settings import Settings
from tasks.facts.calendar_ages import LIFE_CLOCKS
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.row_keys import places_in
from tasks.facts.stay_history import parts_with_units_missing
from tasks.modelling.life_data import LIFE_COLUMNS, fit_in_batches
from tasks.subjects.components.calendar_effects import by_period
from tasks.subjects.components.life_groups import GROUPINGS
from tasks.subjects.components.scheduled_removals import IS_CAUGHT, as_lives, load_explained_stays

BASIS_COLUMNS = (*LIFE_COLUMNS, "operator", "model", "tail", "origin", "installed_on", "aged_on")
_COLUMNS = {"part_number": pl.String, "basis_clock": pl.String, "grouped_by": pl.String, "p_value": pl.Float64}
_FALSE_SPLITS = 0.01
# Only parts whose groups look this different get the full tests, which cost far more.
_WORTH_TESTING = 0.05
_FEWEST_FAILURES, _PERIODS = 10, 6
# A period or an origin is allowed for on weak evidence, since that only costs some power.
_MAY_MATTER = 0.1
_HOURS, _CYCLES, _DAYS = range(3)
# What a clock must gain over hours, in twice the log-likelihood. Days also take in parking, so they need more.
_HANDICAP = np.array([0, CLEAR_AICC_GAIN, 10])[:, None]


@once_per_night
def todays_bases(inputs: Inputs) -> pl.DataFrame:
    """Going by unscheduled removals, as forecasts and advice do."""
    return choose_bases(inputs, [load_explained_stays(inputs).now])[0]


@once_per_night
def bases_of_lives(inputs: Inputs) -> pl.DataFrame:
    """Going by all failures, whether in service or caught by a check."""
    stays = load_explained_stays(inputs).now
    return choose_bases(inputs, [as_lives(stays)])[0] if stays.select(IS_CAUGHT.any()).item() else todays_bases(inputs)


def choose_bases(inputs: Inputs, samples: Sequence[pl.DataFrame]) -> list[pl.DataFrame]:
    """For each sample of stays, the parts that go by a `basis_clock`, and what each is `grouped_by` if its groups differ.

    The other parts have one life, on hours or cycles.
    """
    test = partial(_tested, settings=inputs.settings, incomplete=parts_with_units_missing(inputs)["part_number"])
    tested = fit_in_batches(inputs, "Comparing groups", [(test, stays.select(BASIS_COLUMNS)) for stays in samples])
    return [_decided([own for own in batches if own.height]) for batches in tested]


def _decided(batches: list[pl.DataFrame]) -> pl.DataFrame:
    if not batches:
        return pl.DataFrame(schema=_COLUMNS)
    parts = pl.concat(batches)
    differs = pl.lit(pl.Series(discoveries(parts["p_value"].to_numpy(), _FALSE_SPLITS)))
    return parts.select(
        "part_number",
        basis_clock=pl.when(differs).then("grouped_clock").otherwise("pooled_clock"),
        grouped_by=pl.when(differs).then("grouped_by"),
        p_value=pl.when(differs).then("p_value"),
    ).drop_nulls("basis_clock")


@dataclass(frozen=True)
class _Clocks:
    """`usable` is (clocks, parts). `first` is the clock that a part goes by unless another is clearly better."""

    usable: Bools
    first: Ints
    in_common: Ages

    @classmethod
    def of(cls, ages: Ages, has_hard_time: Bools) -> "_Clocks":
        counts = ages.counts()
        first = np.where(2 * counts[_HOURS] < counts[_CYCLES], _CYCLES, _HOURS)
        first = np.where(2 * counts[:_DAYS].max(axis=0) < counts[_DAYS], _DAYS, first)
        first[has_hard_time] = _HOURS
        clock = np.arange(len(LIFE_CLOCKS))[:, None]
        is_full = counts >= (1 - TOLERANCE) * counts[first, np.arange(ages.parts)]
        usable = (clock == first) | ((clock > first) & is_full & ~has_hard_time)
        return cls(usable, first, ages.in_common(usable))

    def merits(self, grouping: Grouping, wanted: Bools, clocks: Sequence[int] = (_HOURS, _CYCLES, _DAYS)) -> Floats:
        """Twice the log-likelihood (clocks, parts); NaN where it is not tried."""
        merits = np.full(self.usable.shape, np.nan)
        for clock in clocks:
            if (tried := wanted & self.usable[clock]).any():
                merits[clock] = 2 * self.in_common.fit(grouping, clock, tried).log_likelihood
        return merits

    def best(self, merits: Floats) -> Ints:
        """Days must clearly beat both of the others."""
        scores = merits - _HANDICAP
        scores[_DAYS, scores[_DAYS] < merits[_CYCLES]] = np.nan
        is_tried = np.isfinite(scores)
        return np.where(is_tried.any(axis=0), np.where(is_tried, scores, -np.inf).argmax(axis=0), self.first)


def _tested(stays: pl.DataFrame, settings: Settings, incomplete: pl.Series) -> pl.DataFrame:
    """A row per part. The stays are sorted by part."""
    if stays.is_empty():
        return pl.DataFrame()
    parts = stays.group_by("part_number", maintain_order=True).agg(
        failures=pl.col("is_failure").sum(), has_survivors=(~pl.col("is_removed")).any()
    )
    names, ages = parts["part_number"], _ages_of(stays, parts["part_number"])
    clocks = _Clocks.of(ages, np.array([bool(settings.part(name).hard_time_hours) for name in names]))
    is_fair = (parts["has_survivors"] & ~names.is_in(incomplete.implode())).to_numpy()
    is_testable = is_fair & (parts["failures"].to_numpy() >= _FEWEST_FAILURES)

    groupings = _groupings(stays, ages)
    rough = np.full((len(groupings), ages.parts), np.nan)
    if (has_groups := is_testable & np.any([is_distinct for _, is_distinct in groupings.values()], axis=0)).any():
        hazards = ages.hazards(clocks.first, has_groups)
        rough = np.array([np.where(own, rough_p_values(one, *hazards), np.nan) for one, own in groupings.values()])
    tests, is_suspect = np.isfinite(rough).sum(axis=0), (rough < _WORTH_TESTING).any(axis=0)

    is_compared = is_testable & (clocks.usable.sum(axis=0) > 1)
    pooled = clocks.merits(ages.pooled, is_suspect | (is_compared & clocks.usable[_DAYS]), (_HOURS, _DAYS))
    may_be_days = clocks.usable[_DAYS] & ~(pooled[_DAYS] - _HANDICAP[_DAYS] < pooled[_HOURS])
    pooled[_CYCLES] = clocks.merits(ages.pooled, is_suspect | (is_compared & may_be_days), (_CYCLES,))[_CYCLES]
    pooled_clock = clocks.best(pooled)

    p_values, grouped_clock, grouped_by = (
        np.where(tests > 0, 1.0, np.nan),
        pooled_clock,
        np.zeros(ages.parts, dtype=int),
    )
    if is_suspect.any():
        wanted = is_suspect & np.isfinite(rough)
        found = [
            _gain(ages, clocks, one, pooled, own) for (one, _), own in zip(groupings.values(), wanted, strict=True)
        ]
        on_clocks, gains, degrees = (np.array(values) for values in zip(*found, strict=True))
        scores = gains - 2 * degrees - CLEAR_AICC_GAIN * np.array([[len(GROUPINGS[name]) > 1] for name in groupings])
        grouped_by = np.nan_to_num(scores, nan=-np.inf).argmax(axis=0)
        chosen = grouped_by, np.arange(ages.parts)
        grouped_clock = on_clocks[chosen]
        by_likelihood = np.nan_to_num(chdtrc(degrees[chosen], np.maximum(gains[chosen], 0)), nan=1.0)
        for part in np.flatnonzero(is_suspect & (tests * by_likelihood <= _FALSE_SPLITS)):
            rows = slice(*np.searchsorted(ages.part, [part, part + 1]))
            group = list(groupings.values())[grouped_by[part]][0].group[rows]
            by_rank = _log_rank_p_value(stays[rows], LIFE_CLOCKS[grouped_clock[part]], group)
            p_values[part] = min(tests[part] * max(by_likelihood[part], by_rank), 1)

    # A clock that explains away a difference between groups must be the one that the part goes by.
    is_set = (pooled_clock == _DAYS) | (is_suspect & (pooled_clock != clocks.first))
    clock_names = pl.Series(LIFE_CLOCKS)
    return names.to_frame().with_columns(
        pooled_clock=pl.when(pl.Series(is_set)).then(clock_names[pooled_clock]),
        grouped_clock=clock_names[grouped_clock],
        grouped_by=pl.Series(list(groupings))[grouped_by],
        p_value=p_values,
    )


def _ages_of(stays: pl.DataFrame, names: pl.Series) -> Ages:
    age = np.array([stays[clock].cast(pl.Float64).to_numpy() for clock in LIFE_CLOCKS])
    entry = np.array([stays[f"entry_{clock}"].cast(pl.Float64).fill_null(0).to_numpy() for clock in LIFE_CLOCKS])
    return Ages(places_in(names, stays["part_number"]), len(names), age, entry.clip(0), stays["is_failure"].to_numpy())


def _groupings(stays: pl.DataFrame, ages: Ages) -> dict[str, tuple[Grouping, Bools]]:
    """Each way to group the stays, and the parts for which it is worth a test of its own."""
    codes = {
        name: places_in(stays[name].unique().drop_nulls().sort(), stays[name]) + 1 for name in ("model", "operator")
    }
    has_tail, groupings, sizes = stays["tail"].is_not_null().to_numpy(), {}, [np.ones(ages.parts)]
    for name, columns in GROUPINGS.items():
        cell, cells = ages.part, 1
        for column in columns:
            cell, cells = cell * (codes[column].max() + 1) + codes[column], cells * int(codes[column].max() + 1)
        is_filled = np.bincount(cell) > 0
        grouping = Grouping(np.cumsum(is_filled)[cell] - 1, np.flatnonzero(is_filled) // cells, ages.parts)
        size = np.bincount(grouping.part, minlength=ages.parts)
        # Records that name the aircraft only at a removal, or only on wing, would make two groups of failures and survivors.
        is_unnamed = ~has_tail & np.any([codes[column] == 0 for column in columns], axis=0)
        is_named = np.bincount(ages.part, is_unnamed, ages.parts) == 0
        is_named |= _has_both_kinds(ages, is_unnamed)
        is_new = size > (np.max(sizes, axis=0) if len(columns) > 1 else 1)
        groupings[name] = grouping, is_named & is_new
        sizes.append(np.where(is_named, size, 1))
    # Where each operator has a model of its own, the two tests are one.
    (by_model, has_models), (by_operator, has_operators) = groupings["model"], groupings["operator"]
    is_same = has_models & (sizes[1] == size) & (sizes[2] == size)
    return groupings | {"model": (by_model, has_models), "operator": (by_operator, has_operators & ~is_same)}


def _has_both_kinds(ages: Ages, is_unnamed: Bools) -> Bools:
    """Whether few of a part's failures, and few of its other stays, are unnamed."""
    failures, others = (
        np.bincount(ages.part, kind & is_unnamed, ages.parts)
        <= TOLERANCE / 2 * np.bincount(ages.part, kind, ages.parts)
        for kind in (ages.failed, ~ages.failed)
    )
    return failures & others


def _gain(ages: Ages, clocks: _Clocks, grouping: Grouping, pooled: Floats, wanted: Bools) -> tuple[Ints, Floats, Ints]:
    """The best clock with these groups; twice their gain in log-likelihood over one life on its own best; and its degrees."""
    clock, parts = clocks.best(clocks.merits(grouping, wanted)), np.arange(ages.parts)
    apart, together = (ages.fit(own, clock, wanted) for own in (grouping, ages.pooled))
    by_another_clock = np.nan_to_num(pooled[clocks.best(pooled), parts] - pooled[clock, parts]).clip(0)
    degrees = np.bincount(grouping.part, apart.exposure > 0, ages.parts) - 1
    return clock, 2 * (apart.log_likelihood - together.log_likelihood) - by_another_clock, degrees


def _log_rank_p_value(stays: pl.DataFrame, clock: str, group: Ints) -> float:
    """One part's, with no law assumed.

    A fleet that joined late has only flown the latest years, and mostly new units. So where the years or the units' origin
    matter within groups, only units of one period or origin are compared.
    """
    stays = stays.with_columns(
        group=group - group.min(),
        origin=pl.col("origin").rank("dense").fill_null(0).cast(pl.Int64),
        age=clock,
        entry=pl.col(f"entry_{clock}").fill_null(0),
    )

    def test(rows: pl.DataFrame, between: str, within: pl.Expr) -> float:
        rows = rows.with_columns(stratum=within)
        return stratified_p_value(
            *(rows[name].to_numpy() for name in ("age", "entry", "is_failure", between, "stratum"))
        )

    stratum = pl.col("origin") if test(stays, "origin", pl.col("group")) < _MAY_MATTER else pl.lit(0)
    pieces = by_period(stays, _PERIODS)
    if pieces.height and test(pieces, "period", pl.col("group")) < _MAY_MATTER:
        return test(pieces, "group", _PERIODS * stratum + pl.col("period"))
    return test(stays, "group", stratum)
