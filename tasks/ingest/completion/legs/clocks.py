"""Decides for a whole table whether its times are local to each airport, or all on one clock such as UTC.

Its `legs` have the minutes in the air under each reading, in columns named ONE_CLOCK and LOCAL.
"""

import math

import numpy as np
import polars as pl

from tasks.ingest.columns.terms import words_of
from tasks.ingest.completion.origin import Origin
from tasks.ingest.formats.text_table import Note
from tasks.runtime.errors import RefusedError

ONE_CLOCK, LOCAL = "one clock", "local"
SAY_WHICH = "put (UTC) or (local) after the headers of both times"
_QUESTION = "clocks of take-off and landing"
_WORDS = {ONE_CLOCK: {"utc", "gmt", "z", "zulu"}, LOCAL: {"local", "lt", "lcl", "loc", "l"}}
_MARKED_LOCAL = r"(?i)\d\s*LT?$"
_SLACK_MINUTES = 3

# A leg takes about this long, plus its distance at the aircraft's cruising speed. Most aircraft are jets.
_CLIMB_AND_APPROACH_MINUTES = 17
_SPEEDS_KMH = np.array([160, 190, 225, 265, 310, 360, 420, 490, 570, 660, 760, 820, 880])
_SHARES = np.array([0.005] * 5 + [0.025] * 5 + [0.85 / 3] * 3)
_WESTERLY_SHARE_OF_SPEED = 0.07
# The logarithm of a leg's time over that estimate is taken as Student's t, so that one odd leg decides nothing.
_SCATTER, _DEGREES_OF_FREEDOM = 0.1, 4
_LIKELY_ODDS, _CERTAIN_ODDS = 4, 100


def stated_clock(origin: Origin) -> str | None:
    """What the headers or the cells of the two times say, if they agree."""
    stated = set()
    for name in filter(origin.has, ("time_of_day", "landed_at")):
        words = set(words_of(origin.recognition.places[name].header))
        stated |= {clock for clock, spellings in _WORDS.items() if words & spellings}
        if origin.typed.text[name].drop_nulls().head(1).str.contains(_MARKED_LOCAL).any():
            stated.add(LOCAL)
    return stated.pop() if len(stated) == 1 else None


def clock_of(legs: pl.DataFrame, origin: Origin) -> str | None:
    """None where no leg shows a difference, and the export's other files have shown none."""
    telling = legs.filter(pl.col(ONE_CLOCK) != pl.col(LOCAL))
    clock = stated_clock(origin) or _by_given_hours(telling)
    log_odds = 0.0 if clock or telling.is_empty() else _log_likelihood(legs, LOCAL) - _log_likelihood(legs, ONE_CLOCK)
    likelier = LOCAL if log_odds > 0 else ONE_CLOCK
    if clock or abs(log_odds) >= math.log(_CERTAIN_ODDS):
        origin.conventions.show(_QUESTION, clock or likelier)
        return clock or likelier
    if telling.is_empty() and not legs[LOCAL].has_nulls():
        return None
    if (inherited := origin.conventions.ask(_QUESTION)) or telling.is_empty():
        return inherited
    leg = telling.row(0, named=True)
    doubt = (
        f"{leg['from']} to {leg['to']} on line {leg['line']} took {leg[LOCAL]} minutes if the times are local, and "
        f"{leg[ONE_CLOCK]} if they are on one clock, and the other flights do not settle it"
    )
    if abs(log_odds) < math.log(_LIKELY_ODDS):
        raise RefusedError(f"{doubt}; {SAY_WHICH}")
    reason = f"{doubt}; took them as {likelier}, for its distance. To be sure, {SAY_WHICH}"
    origin.notes.append(Note("clock_assumed", reason, leg["line"], telling.height))
    return likelier


def _by_given_hours(legs: pl.DataFrame) -> str | None:
    """The reading that gives the flight hours of the legs that have them."""
    given = legs.drop_nulls("flight_hours")
    for clock in (ONE_CLOCK, LOCAL):
        if ((given[clock] - 60 * given["flight_hours"]).abs() <= _SLACK_MINUTES).sum() > given.height / 2:
            return clock
    return None


def _log_likelihood(legs: pl.DataFrame, clock: str) -> float:
    """How well the times fit the distances, if each tail keeps to one speed. So a way back must match the way out."""
    routes = (
        legs.filter(pl.col("km") > 0, pl.col("landings") == 1)
        .drop_nulls([ONE_CLOCK, LOCAL])
        .group_by("tail", "from", "to")
        .agg(pl.col(clock).median().clip(1), pl.col("km", "eastward_km").first())
        .sort("tail", "from", "to")
    )
    if routes.is_empty():
        return 0.0
    air_km = (routes["km"] - _WESTERLY_SHARE_OF_SPEED * routes["eastward_km"]).to_numpy()
    expected = _CLIMB_AND_APPROACH_MINUTES + 60 * air_km[:, None] / _SPEEDS_KMH
    errors = np.log(routes[clock].to_numpy()[:, None] / expected) / _SCATTER
    by_route = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(errors**2 / _DEGREES_OF_FREEDOM)
    by_tail = np.add.reduceat(by_route, routes["tail"].is_first_distinct().arg_true().to_numpy().astype(np.intp))
    return float(np.logaddexp.reduce(by_tail + np.log(_SHARES), axis=1).sum())
