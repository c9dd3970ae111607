"""Chooses between two ways to read a column, such as day or month first, or says that nothing settles it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import polars as pl

from tasks.ingest.formats.text_table import Note
from tasks.runtime.errors import RefusedError

Choice = TypeVar("Choice", bound=str)

# One slip among this many distinct values is a bad row. More is a file that mixes conventions.
_OVERWHELMING = 20
# The columns whose values name one thing in every feed.
KNOWN_NAMES = ("tail", "part_number", "serial_number", "entry_id", "engine_serial")
ON_THE_ROSTER, IS_KNOWN = "listed tail", "known "


@dataclass
class Conventions:
    """What a table takes from the other files of its source, and what it shows them.

    Each maps a question, such as the date order of a column, to its answer. `asked` holds the questions that the table
    could not settle itself, with the answer that it got, if any.
    """

    of_source: Mapping[str, str] = field(default_factory=dict)
    shown: dict[str, str] = field(default_factory=dict)
    asked: dict[str, str | None] = field(default_factory=dict)

    def show(self, question: str, answer: str) -> None:
        self.shown[question] = answer

    def ask(self, question: str) -> str | None:
        self.asked[question] = self.of_source.get(question)
        return self.asked[question]

    def knows(self, name: str, value: str) -> bool:
        """Whether the project's records have this value under one of the KNOWN_NAMES, or ON_THE_ROSTER."""
        return self.ask(question_on(name, value)) is not None


def question_on(name: str, value: str) -> str:
    return f"{IS_KNOWN}{name}: {value}"


@dataclass(frozen=True)
class ConventionEvidence(Generic[Choice]):
    """What a column's own values show. `doubtful` reads two ways; `clash` are values that show different ways."""

    choice: Choice | None
    doubtful: str | None
    clash: tuple[str, str] | None = None


@dataclass(frozen=True)
class Question(Generic[Choice]):
    subject: str
    setting: str
    options: tuple[Choice, ...]


def settled_by(votes: Mapping[Choice, pl.Series], doubtful: pl.Series) -> ConventionEvidence[Choice]:
    """`votes` holds, for each of two ways, the values that can only be read that way."""
    distinct = {way: values.unique(maintain_order=True) for way, values in votes.items()}
    (choice, most), (_, fewest) = sorted(distinct.items(), key=lambda vote: -len(vote[1]))
    example = doubtful[0] if len(doubtful) else None
    if len(fewest) * _OVERWHELMING > len(most):
        return ConventionEvidence(None, example, (most[0], fewest[0]))
    return ConventionEvidence(choice if len(most) else None, example)


def decide(
    question: Question[Choice],
    evidence: Mapping[str, ConventionEvidence[Choice]],
    cells: pl.DataFrame,
    setting: Choice | None,
    usual: Choice | None,
    conventions: Conventions,
) -> tuple[dict[str, Choice], list[Note]]:
    """A choice per column: by its own evidence, else the setting, its neighbours, its source, or the feed's usual form."""
    shown = {name: of_column.choice for name, of_column in evidence.items() if of_column.choice}
    for name, choice in shown.items():
        conventions.show(f"{question.setting} of {name}", choice)
    agreed = min(shown.values()) if len(set(shown.values())) == 1 else None
    if agreed:
        conventions.show(question.setting, agreed)
    if setting:
        return {
            name: _choice_under_setting(setting, question, name, of_column, cells)
            for name, of_column in evidence.items()
        }, []
    choices, notes = {}, []
    for name, of_column in evidence.items():
        if of_column.clash:
            one, other = (_cite(cells, name, value) for value in of_column.clash)
            raise RefusedError(f"{name} mixes {question.subject}s: {one} against {other}. {_fix(question)}")
        if of_column.choice or of_column.doubtful is None:
            choices[name] = of_column.choice or question.options[0]
        elif agreed:
            choices[name] = agreed
            if agreed != usual:
                reason = f'{name} reads two ways; took {question.setting} = "{agreed}" from the other columns'
                notes.append(Note("convention", reason))
        elif inherited := _of_source(question, name, conventions) or usual:
            choices[name] = inherited
        else:
            raise RefusedError(
                f"the {question.subject} of {name} is ambiguous: {_cite(cells, name, of_column.doubtful)} reads two ways, "
                f"and no other value settles it. {_fix(question)}"
            )
    return choices, notes


def _of_source(question: Question[Choice], name: str, conventions: Conventions) -> Choice | None:
    answer = conventions.ask(f"{question.setting} of {name}") or conventions.ask(question.setting)
    return next((option for option in question.options if option == answer), None)


def _choice_under_setting(
    setting: Choice, question: Question[Choice], name: str, evidence: ConventionEvidence[Choice], cells: pl.DataFrame
) -> Choice:
    if evidence.choice in (None, setting) or setting == "ymd":  # no value can rule out a year in front
        return setting
    if evidence.doubtful is None:
        return evidence.choice or setting
    raise RefusedError(
        f'{name} holds values that are only valid as "{evidence.choice}", but the settings say {question.setting} = '
        f'"{setting}", so {_cite(cells, name, evidence.doubtful)} is in doubt. Correct those values, or set '
        f'{question.setting} = "{evidence.choice}" in a [[files]] rule for this file'
    )


def _cite(cells: pl.DataFrame, name: str, value: str) -> str:
    line = cells.filter(pl.col(name).str.starts_with(value))["line"].first()
    return f"{value!r} on line {line!s}"


def _fix(question: Question[Choice]) -> str:
    options = " or ".join(f'"{option}"' for option in question.options)
    return f"Set {question.setting} = {options} in onwing.toml, under [ingest] or in a [[files]] rule"
