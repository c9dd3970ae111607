"""Draws a night's damages and their scopes, and applies them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl

from benchmarks.validation.damage.airline import DAYS, FIRST_DAY, TRUE_DAY, TRUE_TAIL, TidyAirline
from benchmarks.validation.damage.operations import Kind

LEFT_OUT = (
    "A damage is left out only if the records that it leaves could be a healthy airline's. So no export is lost whole, "
    "and a fact that no other column, row or export witnesses is changed only for a span or for some tails, where the "
    "break shows."
)
MOST_DAMAGES = 3
_WITH_A_BREAK = ("span", "latest", "earliest", "tails", "fleet", "span of tails")
_EVEN = ("all", "all", "scattered", "part")
_SHORTEST_DAYS, _LONGEST_DAYS = 60, 1100
_TRIES = 200


@dataclass(frozen=True)
class Scope:
    words: str
    picks: pl.Expr


def compose(kinds: Sequence[Kind], airline: TidyAirline, random: np.random.Generator) -> list[Kind]:
    """The operation is drawn first, or the many columns to blank would crowd out lost and doubled rows."""
    chosen: list[Kind] = []
    for _ in range(random.integers(1, MOST_DAMAGES + 1)):
        taken = {(kind.export, kind.target) for kind in chosen}
        free = [kind for kind in kinds if kind.export in airline.exports and (kind.export, kind.target) not in taken]
        if free:
            operation = random.choice(sorted({kind.operation for kind in free}))
            alike = [kind for kind in free if kind.operation == operation]
            chosen.append(alike[random.integers(len(alike))])
    return chosen


def damaged(airline: TidyAirline, kinds: Sequence[Kind], random: np.random.Generator) -> tuple[TidyAirline, list[str]]:
    """The airline after these damages, and each in words. One that finds nothing left to change is passed over."""
    exports, words = dict(airline.exports), []
    for kind in kinds:
        rows = exports[kind.export]
        for _ in range(_TRIES):
            scope = _scope(kind, rows, airline.exports["aircraft"], random)
            is_picked = rows.with_columns(is_picked=scope.picks)["is_picked"].fill_null(False)
            picked = rows.filter(is_picked)
            changed = kind.change(picked, rows, random)
            after = pl.concat([rows.filter(~is_picked), changed.rows], how="vertical_relaxed")
            if after.height and not changed.rows.equals(picked):
                exports[kind.export] = after.sort(TRUE_DAY, TRUE_TAIL, maintain_order=True)
                details = (changed.detail, scope.words, f"{picked.height / rows.height:.0%} of rows")
                words.append(f"{kind.name} ({', '.join(filter(None, details))})")
                break
    return replace(airline, exports=exports), words


def _scope(kind: Kind, rows: pl.DataFrame, roster: pl.DataFrame, random: np.random.Generator) -> Scope:
    match str(random.choice(_WITH_A_BREAK if kind.is_said_once else _WITH_A_BREAK + _EVEN)):
        case "span" | "latest" | "earliest" as where:
            return _span(where, random)
        case "tails":
            return _tails(roster, random)
        case "span of tails":
            span, tails = _span("span", random), _tails(roster, random)
            return Scope(f"{tails.words}, {span.words}", span.picks & tails.picks)
        case "fleet":
            model = str(random.choice(roster["model"].unique().sort()))
            return Scope(f"the {model} fleet", pl.col(TRUE_TAIL).is_in(roster.filter(model=model)["tail"].to_list()))
        case "scattered":
            return Scope("scattered", pl.lit(pl.Series(random.random(rows.height) < random.uniform(0.2, 0.6))))
        case "part" if "part_number" in rows and rows["part_number"].count():
            part = str(random.choice(rows["part_number"].drop_nulls()))
            return Scope(part, pl.col("part_number") == part)
        case _:
            return Scope("everywhere", pl.lit(True))


def _span(where: str, random: np.random.Generator) -> Scope:
    days = int(random.integers(_SHORTEST_DAYS, _LONGEST_DAYS))
    start = {"earliest": 0, "latest": DAYS - days}.get(where, int(random.integers(DAYS - days)))
    first, last = FIRST_DAY + timedelta(start), FIRST_DAY + timedelta(start + days - 1)
    return Scope(f"{first} to {last}", pl.col(TRUE_DAY).is_between(first, last))


def _tails(roster: pl.DataFrame, random: np.random.Generator) -> Scope:
    tails = random.choice(roster["tail"], round(roster.height * random.uniform(0.1, 0.6)), replace=False)
    return Scope(f"{len(tails)} tails", pl.col(TRUE_TAIL).is_in(tails.tolist()))
