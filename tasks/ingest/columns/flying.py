"""Headers of flying that have two meanings, which the values or the other columns tell apart."""

from collections.abc import Mapping
from dataclasses import replace

from tasks.ingest.columns.meanings import Claim
from tasks.ingest.columns.recognition import Strength
from tasks.ingest.columns.samples import Samples
from tasks.ingest.columns.terms import has_any, words_of

Claims = Mapping[str, Claim]
_RUNNING_TOTALS = {"flight_hours": "total_hours", "cycles": "total_cycles"}
# A column's own name gives way only to a longer run of figures.
_STEPS_AGAINST_A_NAME = 4


def told_apart(claims: list[Claims], samples: Samples) -> list[Claims]:
    """`claims` has those of each of a table's columns to the utilization feed's."""
    claims = [_as_a_take_off(index, claims, samples) for index in range(len(claims))]
    tails = [index for index, of_one in enumerate(claims) if "tail" in of_one]
    return [_by_its_run(of_one, index, tails[0], samples) for index, of_one in enumerate(claims)] if tails else claims


def _moved(claims: Claims, wrong: str, right: str, strength: Strength) -> Claims:
    moved = replace(claims[wrong], strength=min(claims[wrong].strength, strength))
    return {name: claim for name, claim in claims.items() if name != wrong} | {right: moved}


def _as_a_take_off(index: int, claims: list[Claims], samples: Samples) -> Claims:
    """`Airborne time` is a time of day beside a landing that has no other take-off, and `Flight time` beside a duration."""
    own, header = claims[index], samples.header[index]
    if "flight_hours" not in own or own["flight_hours"].strength > Strength.CERTAIN or has_any(header, "hours minutes"):
        return own
    others = [(samples.header[other], of_one) for other, of_one in enumerate(claims) if other != index]
    has_landing = any("landed_at" in of_one and samples.are_clock_times(cell) for cell, of_one in others)
    has_duration = any("flight_hours" in of_one and "duration" in words_of(cell) for cell, of_one in others)
    has_take_off = any("time_of_day" in of_one and samples.are_clock_times(cell) for cell, of_one in others)
    is_a_take_off = (has_landing or has_duration) and not has_take_off and samples.are_clock_times(header)
    return _moved(own, "flight_hours", "time_of_day", Strength.CERTAIN) if is_a_take_off else own


def _by_its_run(claims: Claims, index: int, tail_index: int, samples: Samples) -> Claims:
    """`Total FH` may be a month's, and `Hours` a running total."""
    header = samples.header[index]
    for of_period, total in _RUNNING_TOTALS.items():
        strongest = max((claims[name].strength for name in (of_period, total) if name in claims), default=None)
        if strongest is None or strongest > Strength.OWN_NAME or has_any(header, "since minutes hhmm"):
            continue
        least_steps = _STEPS_AGAINST_A_NAME if strongest is Strength.OWN_NAME else 0
        runs = samples.is_a_running_total(index, tail_index, least_steps)
        wrong, right = (of_period, total) if runs else (total, of_period)
        # `Time` may be in minutes, and a new aircraft's total is small.
        may_move = has_any(header, "hours cycles landings") if runs else not has_any(header, "aircraft reading")
        if runs is not None and may_move and wrong in claims:
            claims = _moved(claims, wrong, right, Strength.LAST_RESORT)
    return claims
