"""Cabins of sixty simulated screens, which wear out, on aircraft that flew long before the records begin."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.support import AS_OF
from tests.workbench import Workbench

BOOKED_ON, TAILS = date(2021, 1, 1), [f"N{number}" for number in range(101, 111)]
MONTHS = pl.date_range(date(2015, 1, 1), AS_OF, "1mo", eager=True).dt.month_end()
FLYING = pl.DataFrame({"tail": TAILS}).join(pl.DataFrame({"date": MONTHS, "flight_hours": 304.4}), how="cross")


def screens(days_old=0, longest_wait=0):
    random, rows = np.random.default_rng(0), []
    for tail in TAILS:
        for _ in range(60):
            on, spent = BOOKED_ON, random.uniform(0, days_old)
            while on <= AS_OF:
                life = 900 * ((spent / 900) ** 3 + random.exponential()) ** (1 / 3) - spent
                off = on + timedelta(days=int(life) + 1)
                rows.append(("SCREEN", f"S{len(rows)}", tail, on, off if off <= AS_OF else None))
                on, spent = off + timedelta(days=int(random.uniform(0, longest_wait))), 0
    stays = pl.DataFrame(rows, ["part_number", "serial_number", "tail", "installed_on", "removed_on"], orient="row")
    return stays.with_columns(removal_type=pl.when(pl.col("removed_on").is_not_null()).then(pl.lit("unscheduled")))


def dated_on_the_first_day(stays):
    bench = Workbench(components=stays, utilization=FLYING)
    return bench.value(f"SELECT count(*) FROM core.components WHERE installed_on = '{BOOKED_ON}'")


def test_units_that_were_all_new_on_the_first_day_keep_their_ages():
    assert dated_on_the_first_day(screens()) == 600


def test_units_that_a_new_system_booked_on_that_day_do_not():
    assert dated_on_the_first_day(screens(days_old=600)) == 0


def test_positions_in_bulk_may_stand_empty_for_a_while():
    bench = Workbench(components=screens(longest_wait=80), utilization=FLYING).analyse("life_fits")
    fit = bench.one("FROM results.life_fits WHERE distribution = 'weibull' AND method = 'mle' AND clock = 'hours'")
    assert fit["status"] == "ok"
    assert fit["scale"] == pytest.approx(9000, rel=0.05)


def test_stays_that_are_missing_from_such_positions_show_in_their_hours():
    stays = screens().filter(pl.col("removed_on").is_null() | (pl.row_index() % 3 != 0))
    entries = Workbench(components=stays, utilization=FLYING).frame("FROM core.books WHERE outcome = 'unexplained'")
    assert "position_filled" in entries["check"]
