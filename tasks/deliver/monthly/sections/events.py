"""Significant events, shutdown rates and ETOPS."""

from collections import Counter
from datetime import date

import polars as pl

from schemas.metrics import METRICS
from schemas.results.significant_events import EVENT_KINDS
from tasks.deliver.monthly.document import Block, Statement, day_in_words
from tasks.deliver.monthly.figures import SHUTDOWNS, checks_of, level_columns, verdict
from tasks.deliver.monthly.scope import WINDOWS, Fleet, Scope
from tasks.deliver.monthly.tables import (
    TAIL,
    Column,
    Figure,
    amount,
    effect_in_words,
    figure,
    label,
    prose,
    result,
    table,
    yes_or_no,
)
from tasks.facts.interruptions import Watched, watched_for
from tasks.facts.tails import FLEET
from tasks.facts.windows import flying_windows
from tasks.runtime.wording import counted
from tasks.warehouse.database import Row

_FROM_WORDS = "Known only from the words of a report."
_UNDERSTATED = (
    "The records do not say which hours were under ETOPS. These are all the hours of {}, so the rate is understated."
)
_ETOPS_HOURS = {
    "etops_aircraft": [_UNDERSTATED.format("the ETOPS aircraft")],
    "whole_fleet": [_UNDERSTATED.format("the fleet")],
}
_WATCHED: dict[Watched, str] = {"shutdowns": "In-flight shutdowns", "landings": "Diversions and turn-backs"}


def events_since(scope: Scope, first_day: str) -> list[Row]:
    """`first_day` is $month or $year_start."""
    return scope.rows(
        f"FROM results.significant_events WHERE date BETWEEN {first_day} AND $last_day ORDER BY date, tail"
    )


def not_recorded(scope: Scope) -> list[str]:
    """A sentence for each kind of event that some fleet's records would not show throughout its flying in the month."""
    flown = _ends(scope, flying_windows(scope.inputs))
    sentences = []
    for what, words in _WATCHED.items():
        watched = _ends(scope, watched_for(scope.inputs, what))
        short = [
            fleet.name + (f" after {day_in_words(watched[fleet])}" if fleet in watched else "")
            for fleet in scope.fleets
            if fleet not in watched or watched[fleet] < flown.get(fleet, date.min)
        ]
        if short or not scope.fleets:
            whose = ", ".join(short) if watched.keys() & set(scope.fleets) else scope.name
            sentences.append(f"{words} are not routinely recorded for {whose}, so some may be missing.")
    return sentences


def _ends(scope: Scope, windows: pl.DataFrame) -> dict[Fleet, date]:
    """Each fleet's last day of the month in these windows."""
    inside = windows.filter(pl.col("first_day") <= scope.last_day, pl.col("last_day") >= scope.month)
    ends = inside.group_by(FLEET).agg(pl.col("last_day").max())
    return {Fleet.of(row): min(row["last_day"], scope.last_day) for row in ends.to_dicts()}


def engine_rates(scope: Scope) -> list[Row]:
    """A row for each fleet, engine type and window."""
    rows = scope.rows("FROM results.engine_rates WHERE month = $month ORDER BY engine_model, window_months")
    return [row | {"period": WINDOWS[row["window_months"]]} for row in rows]


def blocks(scope: Scope) -> list[Block]:
    year, rates, lacking = events_since(scope, "$year_start"), engine_rates(scope), not_recorded(scope)
    notice = [Statement("", lacking)] if lacking else []
    if not year and len(lacking) == len(_WATCHED) and all(row["shutdowns"] is None for row in rates):
        return [*notice]
    return [
        *notice,
        _listed(f"Events in {scope.name}", [row for row in year if row["date"] >= scope.month]),
        _shutdowns(scope, [row for row in rates if row["shutdowns"] is not None]),
        _etops(scope, rates),
        _listed("Events in the eleven months before", [row for row in year if row["date"] < scope.month]),
    ]


def what_happened(event: Row) -> str:
    """Such as "In-flight shutdown and diversion"."""
    kinds = dict.fromkeys(filter(None, (event["kind"], event["interruption"])))
    return " and ".join(effect_in_words(kind) or "" for kind in kinds).capitalize()


def _listed(title: str, events: list[Row]) -> Block:
    columns = [
        label("Date", "date"),
        TAIL,
        prose("Event", lambda row: Figure(what_happened(row), [_FROM_WORDS] * (row["known_from"] == "words"))),
        label("Flight", "flight", optional=True),
        label("From", "station", optional=True),
        label("ETOPS", lambda row: yes_or_no(row["etops"]), optional=True),
        label("Engine", "engine_serial", optional=True),
        label("ATA", "ata", optional=True),
        prose("Description", "description", optional=True),
    ]
    kinds = Counter(row["kind"] for row in events)
    caption = "In all: " + ", ".join(counted(kinds[kind], words) for kind, words in EVENT_KINDS.items() if kinds[kind])
    return table(title, events, columns, f"{caption}.", if_empty="None is on record.")


def rate_columns(name: str) -> list[Column]:
    group = "Per 1,000 engine hours"
    return [
        amount("Rate", lambda row: figure(row, name, is_adverse=verdict(row.get("check")).is_adverse), 3, group),
        amount("95% lower", f"{name}_lower", 3, group),
        amount("95% upper", f"{name}_upper", 3, group),
    ]


def with_checks(scope: Scope, rates: list[Row], name: str) -> list[Row]:
    """A level is for a fleet, so it goes beside an engine type's row only if the fleet has no other type."""
    checks = checks_of(scope, METRICS[name])
    types = Counter((row["fleet"], row["window_months"]) for row in rates)

    def check_of(row: Row) -> Row | None:
        check = checks.get((row["fleet"], "all"))
        is_its_own = (
            check and check["window_months"] == row["window_months"] and types[row["fleet"], row["window_months"]] == 1
        )
        return check if is_its_own else None

    return [row | {"check": check_of(row)} for row in rates]


ENGINE_PERIOD = (label("Engine type", "engine_model", optional=True), label("Period", "period"))


def _shutdowns(scope: Scope, rates: list[Row]) -> Block:
    columns = [
        *ENGINE_PERIOD,
        amount("Engine hours", "engine_hours_watched"),
        result("Shutdowns", "shutdowns"),
        *rate_columns(SHUTDOWNS.name),
        *level_columns(with_window=False),
    ]
    caption = "Shutdowns are rare, so read the 12-month rate."
    no_rate = "There is no rate. It needs a record of shutdowns, the flying, and the number of engines."
    rows = with_checks(scope, rates, SHUTDOWNS.name)
    return table("In-flight shutdown rates", rows, columns, caption, if_empty=no_rate)


def _etops(scope: Scope, rates: list[Row]) -> Block:
    name = "etops_shutdowns_per_1000_engine_hours"
    rows = [row for row in rates if row["etops_minutes"] or row["etops_hours_basis"] or row["etops_shutdowns"]]
    columns = [
        *ENGINE_PERIOD,
        amount("Approval, minutes", "etops_minutes", optional=True),
        amount(
            "Engine hours",
            lambda row: Figure(row["etops_engine_hours"], _ETOPS_HOURS.get(row["etops_hours_basis"], ())),
        ),
        result("Shutdowns", "etops_shutdowns"),
        *rate_columns(name),
        *level_columns(with_window=False),
    ]
    if_empty = "No ETOPS approval or ETOPS sector is recorded."
    return table("Shutdowns on ETOPS sectors", with_checks(scope, rows, name), columns, if_empty=if_empty)
