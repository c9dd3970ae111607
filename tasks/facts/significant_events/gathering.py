"""Gathers the accounts of one flight into one event."""

import re
from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.significant_events.accounts import LANDINGS, load_accounts
from tasks.warehouse.database import Row

# A local date and a UTC date differ by a day. Words may be written up later, and an engine is changed later still.
_DAYS_APART, _DAYS_TO_WRITE_UP_A_SHUTDOWN, _DAYS_TO_A_SEQUEL, _DAYS_TO_A_REMOVAL = 1, 3, 7, 30
# core.flight_interruptions has each interruption once, and tells a diversion from a turn-back.
_OF_THE_OPERATOR = ("interruptions", "logbook")
_IS_RECORDED = pl.col("is_shutdown_recorded") | pl.col("is_interruption_recorded")


@dataclass(frozen=True)
class Gathered:
    """`events` has the columns of results.significant_events that follow from the `records`. Both have an `event` number."""

    events: pl.DataFrame
    records: pl.DataFrame


@once_per_night
def gathered_events(inputs: Inputs) -> Gathered:
    accounts = load_accounts(inputs).sort(
        "is_a_sequel",
        ~_IS_RECORDED,
        ~pl.col("feed").is_in(_OF_THE_OPERATOR),
        pl.col("flight").is_null(),
        *("date", "feed", "record_key", "description"),
    )
    accounts = accounts.with_columns(event=pl.Series(_event_numbers(accounts), dtype=pl.Int64))
    own = accounts.select("event", "feed", "record_key", "date", "description")
    defects = accounts.select("event", feed=pl.lit("logbook"), record_key="defect_key", date="date").drop_nulls()
    records = pl.concat([own, defects], how="diagonal").unique(
        ["event", "feed", "record_key"], keep="first", maintain_order=True
    )
    return Gathered(_events(accounts), records)


def shutdowns(inputs: Inputs) -> pl.DataFrame:
    """Each in-flight shutdown once, with its `tail`, `date`, `ata`, `etops` and `known_from`."""
    events = gathered_events(inputs).events
    return events.filter(kind="engine_shutdown").select("tail", "date", "ata", "etops", "known_from")


def _event_numbers(accounts: pl.DataFrame) -> list[int]:
    """Each account joins the likeliest event that it fits, or begins one. The surest accounts come first."""
    of_tails: dict[str, dict[int, list[Row]]] = defaultdict(dict)
    numbers = []
    for place, account in enumerate(accounts.iter_rows(named=True)):
        events = of_tails[account["tail"]]
        fitting = [(_distance(account, event), number) for number, event in events.items() if _fits(account, event)]
        number = min(fitting)[1] if fitting else place
        events.setdefault(number, []).append(account)
        numbers.append(number)
    return numbers


def _fits(account: Row, event: list[Row]) -> bool:
    is_recorded = account["is_shutdown_recorded"] or account["is_interruption_recorded"]
    if not is_recorded and _shares(account, event, "defect_key") and _is_of_its_kind(account, event):
        return True
    days_after = (account["date"] - event[0]["date"]).days
    if not -_DAYS_APART <= days_after <= _DAYS_TO_A_REMOVAL:
        return False
    if any(_is_redated(account, other) for other in event):
        return True
    if account["is_a_sequel"] and _is_of_its_kind(account, event):
        is_its_engine = account["feed"] == "shop_visits" or _shares(account, event, "engine_serial")
        return days_after <= _DAYS_TO_A_SEQUEL or is_its_engine
    is_written_up = not is_recorded and account["engine_shutdown"] and any(one["engine_shutdown"] for one in event)
    return days_after <= (_DAYS_TO_WRITE_UP_A_SHUTDOWN if is_written_up else _DAYS_APART) and not any(
        _are_two(account, other) for other in event if not other["is_a_sequel"]
    )


def _is_redated(one: Row, other: Row) -> bool:
    """The interruptions feed knows a row by its day, so it may hold one both before and after that was corrected."""
    is_alike = all(one[name] == other[name] for name in ("entry_id", "flight", "interruption", "engine_shutdown"))
    return bool(is_alike and one["entry_id"] and one["date"] != other["date"])


def _is_of_its_kind(account: Row, event: list[Row]) -> bool:
    return any(_left_the_ground(other) == _left_the_ground(account) for other in event)


def _left_the_ground(account: Row) -> bool:
    return bool(account["engine_shutdown"] or account["interruption"] in LANDINGS)


def _are_two(one: Row, other: Row) -> bool:
    """Whether two accounts of one tail, a day apart at most, are of different events."""
    if _left_the_ground(one) != _left_the_ground(other):
        return True
    if one["flight"] and other["flight"] and _flight_number(one) != _flight_number(other):
        return True
    both_record = [name for name in ("is_shutdown_recorded", "is_interruption_recorded") if one[name] and other[name]]
    if one["feed"] == other["feed"]:
        if both_record:  # one landing has an SDR for each part that was changed
            return bool(one["feed"] != "sdr" or one["date"] != other["date"])
        return bool(
            one["date"] != other["date"] and not _left_the_ground(one) and not other["is_interruption_recorded"]
        )
    are_the_operators = one["feed"] in _OF_THE_OPERATOR and other["feed"] in _OF_THE_OPERATOR
    has_other_defect = one["defect_key"] and other["defect_key"] and one["defect_key"] != other["defect_key"]
    return bool(are_the_operators and both_record and has_other_defect)


def _flight_number(account: Row) -> str:
    """901 for NV901, NVA0901 and 901D."""
    digits = re.findall(r"\d+", account["flight"])
    return str(digits[-1].lstrip("0") if digits else account["flight"])


def _shares(account: Row, event: list[Row], name: str) -> bool:
    return account[name] is not None and any(other[name] == account[name] for other in event)


def _distance(account: Row, event: list[Row]) -> tuple[int, ...]:
    clues = (not _shares(account, event, name) for name in ("defect_key", "flight", "engine_serial"))
    return *clues, abs((account["date"] - event[0]["date"]).days), not _shares(account, event, "ata")


def _events(accounts: pl.DataFrame) -> pl.DataFrame:
    """The surest account that gives a detail is believed. A sequel's flight and station are not the event's."""
    is_shutdown, interruption = pl.col("engine_shutdown").any(), pl.col("interruption").drop_nulls()
    of_the_flight = pl.col("flight", "station", "is_chargeable").filter(~pl.col("is_a_sequel"))
    is_recorded = pl.when(is_shutdown).then(pl.col("is_shutdown_recorded").any()).otherwise(_IS_RECORDED.any())
    words = pl.col("description").sort_by(
        "is_a_sequel", -pl.col("description").str.len_chars().cast(pl.Int64), "description"
    )
    events = accounts.group_by("event", maintain_order=True).agg(
        pl.col("tail", "date").first(),
        pl.col("engine_serial", "ata").drop_nulls().first(),
        of_the_flight.drop_nulls().first(),
        etops=pl.col("etops").max(),
        description=words.drop_nulls().first(),
        is_shutdown=is_shutdown,
        interruption=pl.coalesce(
            interruption.filter(interruption != "unscheduled_landing").first(), interruption.first()
        ),
        known_from=pl.when(is_recorded).then(pl.lit("column")).otherwise(pl.lit("words")),
    )
    kind = pl.when("is_shutdown").then(pl.lit("engine_shutdown")).otherwise("interruption")
    return events.with_columns(kind=kind).drop("is_shutdown")
