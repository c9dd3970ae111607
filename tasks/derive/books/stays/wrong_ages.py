"""Puts the flying in the place of an age that other records contradict."""

from collections.abc import Iterator

import polars as pl

from schemas.books import Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.ages import (
    AGES,
    IN_THE_STAY,
    OTHER,
    SINCE_REPAIR,
    age_of,
    agrees,
    excess,
    expected_age,
    is_off,
)
from tasks.derive.books.stays.clocks import FEWEST_TO_AGREE, SLACK, ratio_of, slack
from tasks.derive.books.stays.tallies import repairs
from tasks.derive.units.unit_histories import WAS_MOVED
from tasks.facts.odometers import CLOCKS, Odometers
from tasks.runtime.wording import counted

_RATIO_BAND, _TIMES_ITS_NEIGHBOURS = 0.03, 2


def replaced_by_the_flying(rows: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """Where the dates are borne out, it is the age that is wrong."""
    airframe = odometers.at(rows["tail"], rows["ends"])
    replaced = []
    for clock, form in AGES:
        name, disagrees = form.format(clock), is_off(clock, form)
        are_dates_right = agrees(OTHER[clock], form) | (pl.col("is_start_vouched") & pl.col("is_end_vouched"))
        is_wrong = are_dates_right
        if form == SINCE_REPAIR:
            # A unit that brings an age along brings it on both clocks.
            brings_none = agrees(OTHER[clock], form) & (
                excess(OTHER[clock], form) < 0.1 * SLACK[OTHER[clock]] + 0.02 * expected_age(OTHER[clock])
            )
            is_large = excess(clock, form) > 3 * slack(clock, expected_age(clock))
            is_wrong = pl.when(excess(clock, form) < 0).then(are_dates_right).otherwise(brings_none & is_large)
        is_the_airframes = disagrees & ~WAS_MOVED & ((pl.col(name) - airframe[clock]).abs() <= SLACK[clock])
        # A unit that has moved between aircraft of one age has about the airframe's hours too.
        is_the_airframes &= is_the_airframes.sum() >= pl.max_horizontal(
            FEWEST_TO_AGREE, (disagrees & ~WAS_MOVED).sum() / 2
        )
        # A list of units on wing may simply be old. Their ages are brought up to date anyway.
        is_wrong &= pl.col("is_removed") | (excess(clock, form) > 0)
        is_wrong = (disagrees & is_wrong) | is_the_airframes | _shares_its_ratio(rows, clock, form)
        replaced.append(
            pl.when(is_wrong, ~pl.col("is_contested")).then(expected_age(clock)).otherwise(name).alias(name)
        )
    return rows.with_columns(replaced)


def _shares_its_ratio(rows: pl.DataFrame, clock: str, form: str) -> pl.Expr:
    """Whether a stay is off by a ratio at which many others gather, as after a change of unit. Wrong dates would scatter."""
    age = pl.col(form.format(clock))
    log_ratio = pl.when(age > 0, expected_age(clock) > 0).then((age / expected_age(clock)).log())
    telling = rows.filter(is_off(clock, form), ratio_of(age, clock).is_not_null()).select(log_ratio).to_series()
    telling = telling.drop_nulls().sort()

    def within(width: float) -> pl.Series:
        return telling.search_sorted(telling + width, "right") - telling.search_sorted(telling - width, "left")

    near, around = within(_RATIO_BAND), within(3 * _RATIO_BAND)
    is_a_peak = (near >= FEWEST_TO_AGREE) & (near >= _TIMES_ITS_NEIGHBOURS * (around - near) + 0.02 * len(telling))
    peaks = telling.filter(is_a_peak & (telling.abs() > 0.15))
    centres = peaks.to_frame("peak").group_by((pl.col("peak") / 0.2).round().alias("band")).median()["peak"]
    is_nought = (age == 0) & ((is_off(clock, form) & (age == 0)).sum() >= FEWEST_TO_AGREE) & (expected_age(clock) > 0)
    return pl.any_horizontal(
        is_nought, *((log_ratio - centre).abs() <= min(0.12, abs(centre) / 3) for centre in centres)
    ).fill_null(False)


def with_time_before_the_records(rows: pl.DataFrame) -> pl.DataFrame:
    """A stay with no predecessor, and more time than its dates allow, went on before the records began."""
    changed = []
    for clock in CLOCKS:
        time = pl.col(IN_THE_STAY.format(clock))
        is_longer = is_off(clock, IN_THE_STAY) & (excess(clock, IN_THE_STAY) > 0) & ~pl.col("is_start_vouched")
        is_longer &= ~agrees(OTHER[clock], IN_THE_STAY) & pl.col("is_end_vouched")
        age = pl.when(is_longer).then(pl.coalesce(clock, time)).otherwise(clock)
        changed += [age.alias(clock), pl.when(~is_longer).then(time).alias(IN_THE_STAY.format(clock))]
    return rows.with_columns(changed)


def on_replacements(rows: pl.DataFrame) -> Iterator[Entry]:
    for clock in CLOCKS:
        given = pl.coalesce(f"given_{IN_THE_STAY.format(clock)}", f"given_{clock}")
        yield from repairs(
            rows.filter(given != age_of(clock), age_of(clock).ne_missing(pl.col(f"given_{clock}"))),
            Check.STAY_TIME,
            lambda part, clock=clock: (  # type: ignore[misc]
                f"The records give {part['observed']:,.0f} {clock} for {counted(part['stays'], 'stay')}, and the dates "
                f"and the flying give {part['expected']:,.0f}, which is used."
            ),
            expected=age_of(clock).sum().round(),
            observed=given.sum().round(),
        )
