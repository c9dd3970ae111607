"""Dates each aircraft's changes of hands, from the roster where it speaks and from the SDRs where it does not."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

import polars as pl

from schemas.derived import OperatorPeriods
from schemas.table import empty
from tasks.derive.aircraft.fleet_names import IS_OF_THE_PAST, SDR_FLEET
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Row

_DAY = timedelta(days=1)
Fleet = tuple[str, str]


@dataclass(frozen=True)
class _Claim:
    """The aircraft was in this fleet from `first` to `last`, and perhaps longer, unless it joined or left on those days."""

    fleet: Fleet
    first: date
    last: date
    has_joined: bool = False
    has_left: bool = False


def periods_of(tails: pl.DataFrame, runs: pl.DataFrame, spells: pl.DataFrame) -> pl.DataFrame:
    """core.operator_periods. `tails` are named, and have the `latest_tail` of their aircraft."""
    tails = tails.with_columns(pl.col(*FLEET, "sdr_model").fill_null("unknown"))
    several = pl.concat(rows.filter(pl.col("tail").is_duplicated())["tail"] for rows in (runs, spells))
    may_change = (
        pl.col("tail").is_in(several.implode())
        | pl.col("latest_tail").is_duplicated()
        | IS_OF_THE_PAST
        | (pl.col("first_report") > pl.col("retired_on")).fill_null(False)
    )
    changing = tails.filter(may_change.any().over("latest_tail"))
    runs_of, spells_of = (_by_tail(rows.join(changing, on="tail", how="semi")) for rows in (runs, spells))
    names = _names_of_sdr_fleets(tails)
    claims: dict[str, list[_Claim]] = defaultdict(list)
    for tail in changing.iter_rows(named=True):
        claims[tail["latest_tail"]] += _claims(tail, runs_of[tail["tail"]], spells_of[tail["tail"]], names)
    rows = [(tail, *period) for tail, own in claims.items() for period in _periods(own)]
    dated = pl.DataFrame(rows, empty(OperatorPeriods).schema, orient="row").filter(pl.col("tail").is_duplicated())
    steady = tails.filter(pl.col("tail") == pl.col("latest_tail")).join(dated, on="tail", how="anti")
    return pl.concat([dated, steady.select("tail", *FLEET)], how="diagonal").sort("tail", "first_day")


def _by_tail(rows: pl.DataFrame) -> dict[str, list[Row]]:
    of_tails: dict[str, list[Row]] = defaultdict(list)
    for row in rows.iter_rows(named=True):
        of_tails[row["tail"]].append(row)
    return of_tails


def _names_of_sdr_fleets(tails: pl.DataFrame) -> dict[Fleet, Fleet]:
    """What most tails of each SDR fleet are called, which may be the roster's name."""
    counts = tails.filter(~IS_OF_THE_PAST).group_by(*SDR_FLEET, *FLEET).len().sort("len", *FLEET)
    return {(designator, series): (operator, model) for designator, series, operator, model, _ in counts.rows()}


def _claims(tail: Row, runs: list[Row], spells: list[Row], names: dict[Fleet, Fleet]) -> list[_Claim]:
    fleet = tail["operator"], tail["model"]
    listed = list(_listed(tail, spells))

    def fleet_of(run: Row) -> Fleet:
        was_ours = not listed or listed[0].first <= run["last_report"]
        was_ours = was_ours and run["first_report"] <= (tail["retired_on"] or date.max)
        sdr_fleet = run["operator"], tail["sdr_model"]
        return fleet if was_ours and run["operator"] == tail["sdr_operator"] else names.get(sdr_fleet, sdr_fleet)

    reported = [_Claim(fleet_of(run), run["first_report"], run["last_report"]) for run in runs]
    if not tail["is_listed"] and not tail["has_rows"]:
        return reported
    ours = [claim for claim in reported if claim.fleet[0] == fleet[0]]
    flown = [day for day in (tail["first_flown"], tail["last_flown"]) if day]
    listed = listed or [_Claim(fleet, date.min, date.min)]
    if not listed[0].has_joined:
        # Flying that begins after another operator's last report is ours from its first day.
        first = min([claim.first for claim in ours] or flown or [date.min])
        earlier = [claim.last for claim in reported if claim.last < first]
        is_bought = bool(flown) and max(earlier, default=date.min) < flown[0] <= first
        listed[0] = replace(listed[0], first=flown[0] if is_bought else first, has_joined=is_bought)
    if not listed[-1].has_left:
        listed[-1] = replace(listed[-1], last=max([listed[-1].first, *flown, *(claim.last for claim in ours)]))
    first, last = listed[0].first, listed[-1].last
    before = [replace(claim, last=min(claim.last, first - _DAY)) for claim in reported if claim.first < first]
    after = [replace(claim, first=max(claim.first, last + _DAY)) for claim in reported if claim.last > last]
    return [*before, *listed, *after]


def _listed(tail: Row, spells: list[Row]) -> Iterator[_Claim]:
    for spell in spells:
        fleet = tail["operator"], tail["model"]
        if len(spells) > 1 and spell["operator"] not in (None, tail["operator"]):
            fleet = spell["operator"], spell["model"]
        first = spell["joined_on"] or date.min
        yield _Claim(fleet, first, spell["retired_on"] or first, bool(spell["joined_on"]), bool(spell["retired_on"]))


def _periods(claims: list[_Claim]) -> Iterator[tuple[str, str, date | None, date | None]]:
    claims = sorted(claims, key=lambda claim: (claim.first, claim.last))
    if not claims:
        return
    fleet, first_day = claims[0].fleet, None
    for before, after in pairwise(claims):
        if after.fleet[0] != fleet[0] and after.first > (first_day or date.min):
            day = max(_handover(before, after), (first_day or date.min) + _DAY)
            yield *fleet, first_day, day - _DAY
            first_day = day
        fleet = after.fleet
    yield *fleet, first_day, None


def _handover(before: _Claim, after: _Claim) -> date:
    """The buyer's first day. Its first report would begin its flying on an event, and so inflate its rates.

    The first of a month near the middle leaves neither operator a sliver of a month.
    """
    if after.has_joined or after.first <= before.last:
        return after.first
    if before.has_left:
        return before.last + _DAY
    middle = after.first - (after.first - before.last) // 2
    first_of_a_month = (middle + timedelta(days=15)).replace(day=1)
    return first_of_a_month if before.last < first_of_a_month <= after.first else middle
