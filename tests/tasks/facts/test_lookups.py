"""Looking up many dated rows at once, against doing so one by one."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.facts.odometers import Odometers
from tasks.facts.row_keys import in_order, spans_holding

START = date(1969, 12, 1)
TAILS, DAYS = st.sampled_from(["N1", "N10", "N2"]), st.integers(0, 90)
ROWS = st.lists(st.tuples(TAILS | st.sampled_from(["N9", None]), st.integers(-3, 95) | st.none()), max_size=25)


def dated(rows, *days):
    schema = {"tail": pl.String} | dict.fromkeys(days, pl.Int32)
    frame = pl.DataFrame(rows, schema, orient="row")
    return frame.with_columns((pl.col(days) + (START - date(1970, 1, 1)).days).cast(pl.Date))


@given(ROWS, st.sets(st.tuples(TAILS, st.integers(0, 8))), st.integers(0, 9))
def test_a_row_is_in_the_span_that_holds_its_day(rows, places, length):
    spans = [(tail, 10 * place, 10 * place + length) for tail, place in sorted(places, reverse=True)]

    def holding(tail, day):
        own = (index for index, span in enumerate(spans) if span[0] == tail and span[1] <= day <= span[2])
        return -1 if day is None else next(own, -1)

    for kind in (pl.String, pl.Categorical):
        found = spans_holding(dated(rows, "date").cast({"tail": kind}), dated(spans, "first_day", "last_day"), ["tail"])
        assert found.tolist() == [holding(*row) for row in rows]


@given(st.lists(st.tuples(TAILS, DAYS), max_size=25))
def test_rows_are_put_in_order_of_tail_and_date(rows):
    assert in_order(dated(rows, "date")).equals(dated(sorted(rows), "date"))


@given(st.sets(st.tuples(TAILS, DAYS), max_size=25), ROWS)
def test_an_odometer_runs_straight_from_reading_to_reading(read, wanted):
    read = sorted(read, key=lambda row: row[1])
    hours = pl.Series([day**2 + len(tail) for tail, day in read], dtype=pl.Float64)
    readings = dated(read, "date").with_columns(hours=hours, cycles=hours / 2, estimated_hours=0.0)

    def expected(tail, day):
        days = np.array([own_day for own_tail, own_day in read if own_tail == tail])
        if day is None or not len(days) or not days[0] <= day <= days[-1]:
            return None
        return pytest.approx(np.interp(day, days, days**2 + len(tail)))

    whole, asked = Odometers(readings.select("tail").unique(), readings), dated(wanted, "date")
    assert whole.at(*asked)["hours"].to_list() == [expected(*row) for row in wanted]
    of_one = whole.of(pl.Series(["N10"])).at(*asked)["hours"].to_list()
    assert of_one == [expected(*row) if row[0] == "N10" else None for row in wanted]


def test_beyond_its_records_a_tail_flies_on_at_its_pace():
    readings = dated([("N1", 0), ("N1", 10)], "date").with_columns(
        hours=pl.Series([100.0, 180]), cycles=pl.Series([0.0, 20]), estimated_hours=0.0
    )
    days = pl.Series([START + timedelta(day) for day in (15, 16)])
    found = Odometers(readings.head(1), readings).at(pl.Series(["N1"] * 2), days, beyond_days=5)
    assert found.rows() == [(220, 30, 40), (None, None, None)]
