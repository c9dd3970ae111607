"""Chooses between two ways to read a column, such as day or month first, or says that nothing settles it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import polars as pl

from tasks.errors import RefusedError
from tasks.ingest.formats.text_table import Note

Choice = TypeVar("Choice", bound=str)

# One slip among this many distinct values is a bad row. More is a file that mixes conventions.
_OVERWHELMING = 20


@dataclass(frozen=True)
class Evidence(Generic[Choice]):
    """What a column's own values show. `doubtful` reads two ways; `clash` are values that show different ways."""

    choice: Choice | None
    doubtful: str | None
    clash: tuple[str, str] | None = None


@dataclass(frozen=True)
class Question(Generic[Choice]):
    subject: str
    setting: str
    options: tuple[Choice, ...]


def settled_by(votes: Mapping[Choice, pl.Series], doubtful: pl.Series) -> Evidence[Choice]:
    """`votes` holds, for each of two ways, the values that can only be read that way."""
    distinct = {way: values.unique(maintain_order=True) for way, values in votes.items()}
    (choice, most), (_, fewest) = sorted(distinct.items(), key=lambda vote: -len(vote[1]))
    example = doubtful[0] if len(doubtful) else None
    if len(fewest) * _OVERWHELMING > len(most):
        return Evidence(None, example, (most[0], fewest[0]))
    return Evidence(choice if len(most) else None, example)


def decide(
    question: Question[Choice],
    evidence: Mapping[str, Evidence[Choice]],
    cells: pl.DataFrame,
    setting: Choice | None,
    usual: Choice | None,
) -> tuple[dict[str, Choice], list[Note]]:
    """A choice per column: by its own evidence, else the setting, else its neighbours, else the feed's usual form."""
    if setting:
        return {name: _under(setting, question, name, found, cells) for name, found in evidence.items()}, []
    shown = {found.choice for found in evidence.values() if found.choice}
    choices, notes = {}, []
    for name, found in evidence.items():
        if found.clash:
            one, other = (_cite(cells, name, value) for value in found.clash)
            raise RefusedError(f"{name} mixes {question.subject}s: {one} against {other}. {_fix(question)}")
        if found.choice or found.doubtful is None:
            choices[name] = found.choice or question.options[0]
        elif len(shown) == 1 or usual:
            choices[name] = usual if usual and len(shown) != 1 else min(shown)
            if choices[name] != usual:
                said = f'{name} reads two ways; took {question.setting} = "{choices[name]}" from the other columns'
                notes.append(Note("convention", said))
        else:
            raise RefusedError(
                f"the {question.subject} of {name} is ambiguous: {_cite(cells, name, found.doubtful)} reads two ways, "
                f"and no other value settles it. {_fix(question)}"
            )
    return choices, notes


def _under(
    setting: Choice, question: Question[Choice], name: str, found: Evidence[Choice], cells: pl.DataFrame
) -> Choice:
    if found.choice in (None, setting) or setting == "ymd":  # no value can rule out a year in front
        return setting
    if found.doubtful is None:
        return found.choice or setting
    raise RefusedError(
        f'{name} holds values that are only valid as "{found.choice}", but the settings say {question.setting} = '
        f'"{setting}", so {_cite(cells, name, found.doubtful)} is in doubt. Correct those values, or set '
        f'{question.setting} = "{found.choice}" in a [[files]] rule for this file'
    )


def _cite(cells: pl.DataFrame, name: str, value: str) -> str:
    line = cells.filter(pl.col(name).str.starts_with(value))["line"].first()
    return f"{value!r} on line {line!s}"


def _fix(question: Question[Choice]) -> str:
    options = " or ".join(f'"{option}"' for option in question.options)
    return f"Set {question.setting} = {options} in onwing.toml, under [ingest] or in a [[files]] rule"
