from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tasks.facts.successions import handovers, successions
from tests.tasks.derive.books.tidy_stays import STAYS, bench_of, days_ago

FIRST_DAY, TODAY = date(2020, 1, 1), date(2025, 1, 1)


def stays_of(*chains, tails=20, wait=0):
    """Each chain is a position on every tail: its part numbers in turn, and the day about which each gave way."""
    random, rows = np.random.default_rng(0), []
    for tail in range(tails):
        late = timedelta(days=int(random.integers(60)))
        for names, days in chains:
            offs = [day + late for day in days]
            ons = [FIRST_DAY, *(off + timedelta(days=wait) for off in offs)]
            rows += [(name, f"N{tail}", on, off) for name, on, off in zip(names, ons, [*offs, None], strict=True)]
    stays = pl.DataFrame(rows, ["part_number", "tail", "installed_on", "removed_on"], orient="row")
    return stays.with_columns(
        records_begin=pl.lit(None, pl.Date), is_failure=pl.col("removed_on").is_not_null()
    ).with_columns(is_removed="is_failure", left_by=pl.lit(None, pl.String))


def pairs(stays):
    return successions(stays).select("part_number", "successor").rows()


@pytest.mark.parametrize("wait", [0, 100])
def test_a_successor_is_found_whether_or_not_it_goes_on_that_day(wait):
    assert pairs(stays_of((["OLD", "NEW"], [date(2023, 1, 1)]), wait=wait)) == [("OLD", "NEW")]


def test_each_of_three_numbers_in_turn_has_the_next():
    assert pairs(stays_of((["AX", "BY", "CZ"], [date(2021, 6, 1), date(2024, 1, 1)]))) == [("AX", "BY"), ("BY", "CZ")]


def test_a_part_that_is_replaced_in_kind_has_none():
    assert pairs(stays_of((["PUMP", "PUMP"], [date(2023, 1, 1)]), (["FAN", "FAN"], [date(2023, 1, 1)]))) == []


def test_unlike_parts_that_change_in_one_check_are_not_paired():
    assert pairs(stays_of((["PUMP", "IMPELLER"], [date(2023, 1, 1)]), (["FAN", "BLOWER"], [date(2023, 1, 1)]))) == []


def test_their_stems_tell_which_took_whose_place():
    stays = stays_of((["PUMP-1", "PUMP-2"], [date(2023, 1, 1)]), (["FAN-1", "FAN-2"], [date(2023, 1, 1)]))
    assert pairs(stays) == [("FAN-1", "FAN-2"), ("PUMP-1", "PUMP-2")]


def test_a_part_that_came_years_after_another_went_is_no_successor():
    assert pairs(stays_of((["OLD", "NEW"], [date(2021, 1, 1)]), wait=1000)) == []


def test_half_the_removals_are_handed_over_where_half_are_replaced_in_kind():
    stays = stays_of((["OLD", "NEW"], [date(2024, 10, 20)]), (["OLD", "OLD"], [date(2024, 10, 20)]))
    assert handovers(stays, TODAY)["handed_over"].item() == pytest.approx(0.5)


def test_a_gap_in_the_removals_makes_no_part_anothers_successor():
    stays = STAYS.filter(~pl.col("removed_on").is_between(days_ago(500), days_ago(300)).fill_null(False))
    stays = stays.with_columns(description=pl.lit("UNIT"))
    bench = bench_of(stays).analyse("removals", "part_comparisons")
    assert bench.value("SELECT count(*) FROM core.removal_gaps") > 0
    assert bench.value("SELECT count(successor) FROM results.removal_forecasts") == 0
    assert bench.rows("FROM results.part_modifications") == []


def test_positions_that_pass_both_ways_are_no_succession():
    there, back = (stays_of((names, [date(2023, 1, 1)])) for names in (["PUMP-1", "PUMP-2"], ["PUMP-2", "PUMP-1"]))
    assert pairs(pl.concat([there, back.with_columns(pl.col("tail") + "X")])) == []
