from datetime import date

import polars as pl
import pytest

from schemas.table import ContractError, Frame, checked, column, empty


class Removals(Frame):
    serial_number: str = column("The unit.", nullable=False)
    removed_on: pl.Date = column("The day.")


class AgedRemovals(Removals):
    hours: float = column("Its age.", ge=0)
    basis: str = column("Where the age comes from.", isin=["recorded", "derived"])


REMOVALS = pl.DataFrame(
    {
        "serial_number": ["1", "2"],
        "removed_on": [date(2025, 1, 1), None],
        "hours": [10.0, None],
        "basis": ["recorded", None],
    }
)


@pytest.mark.parametrize("frame", [REMOVALS, REMOVALS.select(reversed(REMOVALS.columns)), empty(AgedRemovals)])
def test_a_frame_that_keeps_its_contract_comes_back_as_it_is(frame):
    assert checked(frame, AgedRemovals) is frame


@pytest.mark.parametrize(
    ("frame", "fault"),
    [
        (REMOVALS.rename({"hours": "huors"}), "huors is not declared; hours is missing"),
        (REMOVALS.drop("removed_on"), "removed_on is missing"),
        (REMOVALS.with_columns(working=1), "working is not declared"),
        (REMOVALS.cast({"hours": pl.Int64}), "hours is Int64, not Float64"),
        (REMOVALS.clear().cast({"hours": pl.String}), "hours is String, not Float64"),
        (REMOVALS.with_columns(serial_number=pl.Series(["1", None])), "serial_number has empty values"),
        (REMOVALS.with_columns(hours=-1.0), "hours fails greater_than_or_equal_to(0) with -1.0"),
        (REMOVALS.with_columns(basis=pl.lit("guessed")), "basis fails isin(['recorded', 'derived']) with guessed"),
    ],
)
def test_a_broken_contract_names_the_column(frame, fault):
    with pytest.raises(ContractError) as raised:
        checked(frame, AgedRemovals)
    assert str(raised.value) == f"Not a frame of AgedRemovals: {fault}"
