"""Words the recogniser's score on the held-back tables as a section of the validation page."""

from collections import Counter
from collections.abc import Iterator, Sequence

from benchmarks.validation.header_trials import Column
from benchmarks.validation.summary import table_cell

LEAST_RIGHT, MOST_WRONG = 0.9, 0.01
_OUTCOMES = ("right", "proposed", "missed", "wrong")

_INTRODUCTION = f"""## Headers

These tables are model-written and model-labelled, in the manner of maintenance systems and of engineers' own spreadsheets.
None is a real export. For each feed, 33 were written before any tuning, and 11 of them were held back. Only their totals
were seen while the vocabulary was tuned, on the rest and on further such tables. Each has a few rows, and is read alone,
with no settings and no other records. The held-back answers have no name for a station, a delay code, a chargeable flag, or an
engine's type, ETOPS approval or reason for removal. A column that they leave out, and that is read as one of those, is not scored.

The target is {LEAST_RIGHT:.0%} of columns read right, and under {MOST_WRONG:.0%} read wrong. A column that has no place in
its feed is right if it is left out. No other column of a refused table is right: it is proposed, or missed. Headers in a
language that the vocabulary lacks are missed.
"""


def _shares(columns: Sequence[Column]) -> dict[str, float]:
    counts = Counter[str](column.outcome for column in columns)
    return {outcome: counts[outcome] / len(columns) for outcome in _OUTCOMES}


def header_misses(columns: Sequence[Column]) -> set[str]:
    shares = _shares(columns)
    is_missed = {"right": shares["right"] < LEAST_RIGHT, "wrong": shares["wrong"] >= MOST_WRONG}
    return {outcome for outcome in is_missed if is_missed[outcome]}


def header_section(columns: Sequence[Column]) -> Iterator[str]:
    yield _INTRODUCTION
    yield "| Feed | Columns | Right | Proposed | Missed | Wrong |\n|---|---|---|---|---|---|"
    for feed in dict.fromkeys(column.feed for column in columns):
        yield _line(f"`{feed}`", [column for column in columns if column.feed == feed], set())
    yield _line("All", columns, header_misses(columns))
    yield ""


def _line(name: str, columns: Sequence[Column], missed: set[str]) -> str:
    cells = (table_cell(share, ".1%", is_missed=outcome in missed) for outcome, share in _shares(columns).items())
    return f"| {name} | {len(columns)} | {' | '.join(cells)} |"
