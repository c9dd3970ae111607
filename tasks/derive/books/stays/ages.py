"""A stay's ages on record, set against its flying. The stays are as `with_flown` and `with_factors` leave them."""

import polars as pl

from tasks.derive.books.stays.clocks import slack
from tasks.facts.odometers import CLOCKS

OTHER = {"hours": "cycles", "cycles": "hours"}
# An age since repair may exceed the stay's flying. The time since installation may not.
SINCE_REPAIR, IN_THE_STAY = "{}", "{}_since_installation"
AGES = [(clock, form) for form in (IN_THE_STAY, SINCE_REPAIR) for clock in CLOCKS]
DAYS_ON = (pl.col("ends") - pl.col("installed_on")).dt.total_days()


def age_of(clock: str) -> pl.Expr:
    return pl.coalesce(IN_THE_STAY.format(clock), clock)


def expected_age(clock: str) -> pl.Expr:
    return pl.col(f"flown_{clock}") * pl.col(f"{clock}_factor")


def excess(clock: str, form: str) -> pl.Expr:
    brought = pl.col(f"entry_{clock}").fill_null(0) if form == SINCE_REPAIR else 0
    return pl.col(form.format(clock)) - brought - expected_age(clock)


def _allowed(clock: str) -> pl.Expr:
    return slack(clock, expected_age(clock)) + pl.col(f"{clock}_scatter") * expected_age(clock)


def is_off(clock: str, form: str) -> pl.Expr:
    # An entry age on record may be that of a day in mid-stay.
    is_whole = pl.col(f"entry_{clock}").is_null() if form == SINCE_REPAIR else True
    return ((excess(clock, form).abs() > _allowed(clock)) & is_whole).fill_null(False)


def agrees(clock: str, form: str) -> pl.Expr:
    return (excess(clock, form).abs() <= _allowed(clock)).fill_null(False)
