"""A stay's hours and cycles are its tail's flying between its dates, times a steady factor for the part.

Where they are not, a third record decides: the other clock, the stays before and after it in its position, or the other
stays that are off by the very same ratio.
"""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.books import Basis, Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.clocks import (
    FEWEST_TO_AGREE,
    MOST_A_DAY,
    SLACK,
    USUAL_FACTORS,
    is_a_unit,
    ratio_of,
    slack,
    steady_factor,
    with_flown,
)
from tasks.derive.books.stays.misdated import redated, with_vouched_dates
from tasks.derive.books.stays.steady_pace import in_one_unit
from tasks.derive.books.stays.tallies import Checked, balances, doubts_by_period, repairs
from tasks.derive.units.unit_histories import WAS_MOVED
from tasks.facts.odometers import CLOCKS, Odometers
from tasks.facts.tails import FLEET
from tasks.runtime.wording import counted, figure_of

_OTHER = {"hours": "cycles", "cycles": "hours"}
# An age since repair may exceed the stay's flying. The time since installation may not.
_SINCE_REPAIR, _IN_THE_STAY = "{}", "{}_since_installation"
_AGES = [(clock, form) for form in (_IN_THE_STAY, _SINCE_REPAIR) for clock in CLOCKS]
_RATIO_BAND, _TIMES_ITS_NEIGHBOURS = 0.03, 2
_IS_AN_APU = (pl.col("ata") == "49") | pl.concat_str("part_number", "description", ignore_nulls=True).str.contains(
    r"(?i)\bAPU|auxiliary power"
)


def with_stay_times_checked(stays: pl.DataFrame, odometers: Odometers, records_end: date) -> Checked:
    """It also fills in `hours_factor` and `cycles_factor`."""
    rows = _with_factors(_unswapped(with_flown(stays.drop("hours_factor", "cycles_factor"), odometers, records_end)))
    if rows["flown_hours"].has_nulls():
        rows = rows.with_columns(
            in_one_unit(rows, form.format(clock), clock, may_exceed=form == _SINCE_REPAIR) for clock, form in _AGES
        )
    rows = _with_contested_fleets(rows, odometers)
    entries = [*_on_factors(rows), *_on_contested_fleets(rows)]
    is_off = pl.any_horizontal(_is_off(*age) for age in _AGES)
    if rows.select(is_off.any()).item():
        rows = with_vouched_dates(rows, is_off, odometers)
        rows = _replaced_by_the_flying(rows, odometers)
        moved = redated(rows, _is_off("hours", _IN_THE_STAY) | _is_off("hours", _SINCE_REPAIR), odometers)
        rows = with_flown(moved.stays, odometers, records_end)
        entries += moved.entries
        rows = _with_time_before_the_records(rows)
    entries += [*_on_replacements(rows), *_on_what_is_left(rows, records_end)]
    in_the_stay = pl.coalesce("hours_since_installation", pl.min_horizontal("hours", _expected("hours")))
    totals = (
        rows.filter(pl.col("flown_hours").is_not_null(), pl.coalesce("hours_since_installation", "hours").is_not_null())
        .group_by("part_number")
        .agg(expected=_expected("hours").sum().round(), observed=in_the_stay.sum().round())
    )
    entries += balances(totals, Check.STAY_TIME, "The hours of its stays agree with their tails' flying.", entries)
    return Checked(rows.select(stays.columns), entries)


def _age(clock: str) -> pl.Expr:
    return pl.coalesce(_IN_THE_STAY.format(clock), clock)


def _expected(clock: str) -> pl.Expr:
    return pl.col(f"flown_{clock}") * pl.col(f"{clock}_factor")


def _excess(clock: str, form: str) -> pl.Expr:
    brought = pl.col(f"entry_{clock}").fill_null(0) if form == _SINCE_REPAIR else 0
    return pl.col(form.format(clock)) - brought - _expected(clock)


def _allowed(clock: str) -> pl.Expr:
    return slack(clock, _expected(clock)) + pl.col(f"{clock}_scatter") * _expected(clock)


def _is_off(clock: str, form: str) -> pl.Expr:
    # An entry age on record may be that of a day in mid-stay.
    is_whole = pl.col(f"entry_{clock}").is_null() if form == _SINCE_REPAIR else True
    return ((_excess(clock, form).abs() > _allowed(clock)) & is_whole).fill_null(False)


def _agrees(clock: str, form: str) -> pl.Expr:
    return (_excess(clock, form).abs() <= _allowed(clock)).fill_null(False)


def _unswapped(rows: pl.DataFrame) -> pl.DataFrame:
    """Each age is kept as `given_`, so that what was mended can be told."""
    rows = rows.with_columns(pl.col(form.format(clock)).alias(f"given_{form.format(clock)}") for clock, form in _AGES)
    for form in (_IN_THE_STAY, _SINCE_REPAIR):
        hours, cycles = (pl.col(form.format(clock)) for clock in CLOCKS)

        def near(age: pl.Expr, clock: str) -> pl.Expr:
            return (age - pl.col(f"flown_{clock}")).abs() <= 0.05 * pl.col(f"flown_{clock}") + 10

        is_swapped = near(hours, "cycles") & near(cycles, "hours") & ~near(hours, "hours")
        # With flights of under an hour, it may as well be the flying whose columns are swapped.
        is_swapped &= (is_swapped.sum() >= FEWEST_TO_AGREE) & (pl.col("flown_hours") > pl.col("flown_cycles"))
        rows = rows.with_columns(
            pl.when(is_swapped).then(other).otherwise(own).alias(form.format(clock))
            for clock, own, other in (("hours", hours, cycles), ("cycles", cycles, hours))
        )
    return rows


def _with_factors(rows: pl.DataFrame) -> pl.DataFrame:
    """A factor that no clock could have is a unit's, and is divided out."""
    days = (pl.col("ends") - pl.col("installed_on")).dt.total_days()
    for clock in CLOCKS:
        rows = rows.with_columns(ratio=ratio_of(_age(clock), clock))
        ratio, factor = pl.col("ratio"), pl.col("factor")
        of_all = rows.select(steady_factor(ratio)).item() or 1.0
        parts = rows.group_by("part_number").agg(
            factor=steady_factor(ratio),
            ratios=ratio.count(),
            middle=ratio.median(),
            scatter=(ratio / ratio.median() - 1).abs().median(),
            a_day=(_age(clock) / days).filter(ratio.is_not_null()).median(),
        )
        is_like_all = (pl.col("ratios") < FEWEST_TO_AGREE) & ((pl.col("middle") / of_all - 1).abs() < 0.1).fill_null(
            True
        )
        parts = parts.with_columns(factor=pl.coalesce(factor, pl.when(is_like_all).then(of_all), 1.0))
        is_no_clock = (factor != 1) & (is_a_unit(factor) | (pl.col("a_day") > MOST_A_DAY[clock]).fill_null(False))
        parts = parts.select(
            "part_number",
            pl.when(is_no_clock).then(1.0).otherwise(factor).round(3).alias(f"{clock}_factor"),
            pl.when(~is_no_clock, factor < USUAL_FACTORS[0])
            .then(4 * pl.col("scatter"))
            .fill_null(0)
            .alias(f"{clock}_scatter"),
            unit=pl.when(is_no_clock).then(factor).otherwise(1.0),
        ).rename({"unit": "divisor"})
        rows = rows.join(parts, on="part_number", maintain_order="left")
        # A file in the right unit may lie beside one in the wrong.
        for name in (clock, _IN_THE_STAY.format(clock), f"entry_{clock}"):
            own = (
                (pl.col(name) / pl.col(f"flown_{clock}")).log()
                if name != f"entry_{clock}"
                else pl.lit(None, pl.Float64)
            )
            is_right = (own.abs() < (own - pl.col("divisor").log()).abs()).fill_null(False)
            rows = rows.with_columns(pl.when(is_right).then(name).otherwise(pl.col(name) / pl.col("divisor")))
        rows = rows.drop("ratio", "divisor")
    return rows


def _with_contested_fleets(rows: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """A fleet's flying `is_contested` if its removals and its units on wing both disagree with it, at a possible pace."""
    fleets = odometers.fleet.select("tail", *(pl.col(name).alias(f"fleet_{name}") for name in FLEET))
    ratio = ratio_of(_age("hours"), "hours") / pl.col("hours_factor")
    is_alike = (ratio / ratio.median() - 1).abs() < 0.15
    is_possible = (_age("hours") / (pl.col("ends") - pl.col("installed_on")).dt.total_days()).median() < MOST_A_DAY[
        "hours"
    ]
    are_both = pl.all_horizontal(is_alike.filter(pl.col("is_removed") == kind).mean() > 0.7 for kind in (True, False))
    is_contested = are_both & is_possible & ((ratio.median() - 1).abs() > 0.15) & ~is_a_unit(ratio.median())
    is_contested &= ratio.count() >= FEWEST_TO_AGREE
    rows = rows.join(fleets, on="tail", how="left", maintain_order="left")
    return rows.with_columns(is_contested=is_contested.over("fleet_operator", "fleet_model").fill_null(False))


def _on_contested_fleets(rows: pl.DataFrame) -> Iterator[Entry]:
    fleets = rows.filter("is_contested", _age("hours").is_not_null()).group_by("fleet_operator", "fleet_model")
    for operator, model, gained, flown in fleets.agg(
        _age("hours").sum().round(), _expected("hours").sum().round()
    ).rows():
        said = f"Its units gain {figure_of(gained / flown)} hours to the flight hour, and other fleets' do not."
        doubt = abs(gained / flown - 1)
        yield Entry(Check.FLYING, "utilization", gained, flown, said, doubt=doubt, operator=operator, model=model)


def _replaced_by_the_flying(rows: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """Where the dates are borne out, it is the age that is wrong."""
    airframe = odometers.at(rows["tail"], rows["ends"])
    replaced = []
    for clock, form in _AGES:
        name, is_off = form.format(clock), _is_off(clock, form)
        are_dates_right = _agrees(_OTHER[clock], form) | (pl.col("is_start_vouched") & pl.col("is_end_vouched"))
        is_wrong = are_dates_right
        if form == _SINCE_REPAIR:
            # A unit that brings an age along brings it on both clocks.
            brings_none = _agrees(_OTHER[clock], form) & (
                _excess(_OTHER[clock], form) < 0.1 * SLACK[_OTHER[clock]] + 0.02 * _expected(_OTHER[clock])
            )
            is_large = _excess(clock, form) > 3 * slack(clock, _expected(clock))
            is_wrong = pl.when(_excess(clock, form) < 0).then(are_dates_right).otherwise(brings_none & is_large)
        is_the_airframes = is_off & ~WAS_MOVED & ((pl.col(name) - airframe[clock]).abs() <= SLACK[clock])
        # A unit that has moved between aircraft of one age has about the airframe's hours too.
        is_the_airframes &= is_the_airframes.sum() >= pl.max_horizontal(
            FEWEST_TO_AGREE, (is_off & ~WAS_MOVED).sum() / 2
        )
        # A list of units on wing may simply be old. Their ages are brought up to date anyway.
        is_wrong &= pl.col("is_removed") | (_excess(clock, form) > 0)
        is_wrong = (is_off & is_wrong) | is_the_airframes | _shares_its_ratio(rows, clock, form)
        replaced.append(pl.when(is_wrong, ~pl.col("is_contested")).then(_expected(clock)).otherwise(name).alias(name))
    return rows.with_columns(replaced)


def _shares_its_ratio(rows: pl.DataFrame, clock: str, form: str) -> pl.Expr:
    """Whether a stay is off by a ratio at which many others gather, as after a change of unit. Wrong dates would scatter."""
    age = pl.col(form.format(clock))
    log_ratio = pl.when(age > 0, _expected(clock) > 0).then((age / _expected(clock)).log())
    telling = rows.filter(_is_off(clock, form), ratio_of(age, clock).is_not_null()).select(log_ratio).to_series()
    telling = telling.drop_nulls().sort()

    def within(width: float) -> pl.Series:
        return telling.search_sorted(telling + width, "right") - telling.search_sorted(telling - width, "left")

    near, around = within(_RATIO_BAND), within(3 * _RATIO_BAND)
    is_a_peak = (near >= FEWEST_TO_AGREE) & (near >= _TIMES_ITS_NEIGHBOURS * (around - near) + 0.02 * len(telling))
    peaks = telling.filter(is_a_peak & (telling.abs() > 0.15))
    centres = peaks.to_frame("peak").group_by((pl.col("peak") / 0.2).round().alias("band")).median()["peak"]
    is_nought = (age == 0) & ((_is_off(clock, form) & (age == 0)).sum() >= FEWEST_TO_AGREE) & (_expected(clock) > 0)
    return pl.any_horizontal(
        is_nought, *((log_ratio - centre).abs() <= min(0.12, abs(centre) / 3) for centre in centres)
    ).fill_null(False)


def _with_time_before_the_records(rows: pl.DataFrame) -> pl.DataFrame:
    """A stay with no predecessor, and more time than its dates allow, went on before the records began."""
    changed = []
    for clock in CLOCKS:
        time = pl.col(_IN_THE_STAY.format(clock))
        is_longer = _is_off(clock, _IN_THE_STAY) & (_excess(clock, _IN_THE_STAY) > 0) & ~pl.col("is_start_vouched")
        is_longer &= ~_agrees(_OTHER[clock], _IN_THE_STAY) & pl.col("is_end_vouched")
        age = pl.when(is_longer).then(pl.coalesce(clock, time)).otherwise(clock)
        changed += [age.alias(clock), pl.when(~is_longer).then(time).alias(_IN_THE_STAY.format(clock))]
    return rows.with_columns(changed)


def _on_factors(rows: pl.DataFrame) -> Iterator[Entry]:
    factor = pl.col("hours_factor")
    parts = rows.drop_nulls("flown_hours").filter(_age("hours").is_not_null())
    parts = parts.group_by("part_number").agg(
        factor.first(),
        is_an_apu=_IS_AN_APU.any(),
        has_own_cycles=(ratio_of(_age("cycles"), "cycles").median() - 1).abs().fill_null(1) > 0.1,
        flown=pl.col("flown_hours").sum().round(),
    )
    is_round = ((2 * pl.max_horizontal(factor, 1 / factor) + 0.06) % 1) < 0.12
    # Some parts run on a clock of their own. That all do, by a round factor or in hours alone, is likelier a slip.
    is_suspect = ~pl.col("is_an_apu") & (is_round | ~pl.col("has_own_cycles")) & ~factor.is_between(*USUAL_FACTORS)
    parts = parts.with_columns(is_in_doubt=is_suspect & ~factor.is_between(*USUAL_FACTORS).any())
    for part in parts.filter(factor != 1).iter_rows(named=True):
        said = f"Its units gain {figure_of(part['hours_factor'])} hours to the flight hour"
        doubt = abs(part["hours_factor"] - 1) if part["is_in_doubt"] else 0
        yield Entry(
            *(Check.STAY_TIME, "components", part["flown"], round(part["flown"] * part["hours_factor"])),
            f"{said}, and no part agrees with the flying." if doubt else f"{said}. Its figures are in those hours.",
            is_repaired=not doubt,
            doubt=doubt,
            part_number=part["part_number"],
        )
    if parts["is_in_doubt"].sum() > 1:
        flown, gained = parts.select(pl.col("flown").sum(), gained=(pl.col("flown") * factor).sum().round()).row(0)
        said = (
            f"Every part's units gain {figure_of(gained / flown)} hours to the flight hour, so one of the two is wrong."
        )
        yield Entry(Check.FLYING, "utilization", gained, flown, said, doubt=abs(gained / flown - 1))


def _on_replacements(rows: pl.DataFrame) -> Iterator[Entry]:
    for clock in CLOCKS:
        given = pl.coalesce(f"given_{_IN_THE_STAY.format(clock)}", f"given_{clock}")
        yield from repairs(
            rows.filter(given != _age(clock), _age(clock).ne_missing(pl.col(f"given_{clock}"))),
            Check.STAY_TIME,
            lambda part, clock=clock: (  # type: ignore[misc]
                f"The records give {part['observed']:,.0f} {clock} for {counted(part['stays'], 'stay')}, and the dates "
                f"and the flying give {part['expected']:,.0f}, which is used."
            ),
            expected=_age(clock).sum().round(),
            observed=given.sum().round(),
        )


def _on_what_is_left(rows: pl.DataFrame, records_end: date) -> Iterator[Entry]:
    age, expected = _age("hours"), _expected("hours")
    in_the_stay = pl.col("hours_since_installation")
    is_short = (
        (_is_off("hours", _IN_THE_STAY) | _is_off("hours", _SINCE_REPAIR)) & (age < expected) & pl.col("is_removed")
    )
    is_long = _is_off("hours", _IN_THE_STAY) & (age > expected)
    # Without flying there is still the calendar.
    most = MOST_A_DAY["hours"] * ((pl.col("ends") - pl.col("installed_on")).dt.total_days() + 1)
    beyond_the_calendar = pl.when(expected.is_null()).then((in_the_stay - most).clip(0))
    hours = rows.filter(pl.col("problem").is_null(), age.is_not_null()).select(
        *("part_number", "record_key"),
        day="ends",
        whole=pl.max_horizontal(age, expected).round(),
        doubtful=pl.when(is_short | is_long)
        .then((age - expected).abs())
        .otherwise(beyond_the_calendar)
        .fill_null(0)
        .round(),
    )
    return doubts_by_period(
        hours,
        Check.STAY_TIME,
        lambda part: (
            f"{part['doubtful']:,.0f} of its stays' {part['whole']:,.0f} hours disagree with their dates and their tails' "
            "flying, and no other record says which is right."
        ),
        records_end,
        (Basis.REMOVALS,),
    )
