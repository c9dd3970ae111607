"""What a subject declares: its analyses, alerts, headline findings, history figures, advice, and parts of pages.

`place` orders a kind of thing across subjects, lowest first. Without one, a thing follows all that have one.
A function here that raises loses only its own piece of the night, which is then partial.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from schemas.results.result import Result
from schemas.settings import Settings
from schemas.table import Table
from tasks.facts.inputs import Inputs
from tasks.report.advice import Advice, Trust
from tasks.report.blocks import Block, Group
from tasks.report.key_figures import KeyFigure
from tasks.report.things import Kind, Thing
from tasks.warehouse.database import Connection, Row

Results = Mapping[type[Result], pl.DataFrame]

_LAST = 1000


@dataclass(frozen=True)
class Analysis:
    """One step of the night, which computes the rows of `tables` from the tables that it `reads`.

    It runs when any feed in `unlocked_by` has records, or always if that is empty. The catalogue puts it `after` the
    analyses whose results it reads, and it fails with any of them, unless it `takes_stale` results.

    Its tables start the night empty. One that builds on its earlier rows gives `replaces` instead: the SQL condition on
    those that tonight's take the place of.
    """

    name: str
    compute: Callable[[Inputs], Results]
    tables: tuple[type[Result], ...]
    unlocked_by: tuple[str, ...] = ()
    reads: tuple[type[Table], ...] = field(kw_only=True)
    after: tuple[str, ...] = field(default=(), init=False)
    takes_stale: bool = False
    replaces: Callable[[Inputs], str] | None = None


@dataclass(frozen=True)
class Response:
    """What to do about an alert. One that is not priced says in words what is at `stake`."""

    action: str
    trust: Trust
    stake: str = ""


class Nature(StrEnum):
    """What an alert is about. That settles how it is ranked, and how a fix is judged."""

    EVENT = "event"  # something that happened; such alerts head the list and the webhook, however many they are
    CONDITION = "condition"  # something that is so, which only its own records can show to have ended
    FAULT = "fault"  # one fault, of which all its records tell
    RISE = "rise"  # more records than usual, some of which would have come anyway


@dataclass(frozen=True)
class AlertKind:
    """`find` gives the candidates for tonight's alerts. `records` is given those that are open, and returns their evidence.

    The two query the tables in `reads`, and run as a step of their own. If either fails, this kind's open alerts stay as
    they were, marked stale.

    Events and conditions come first, by `place`. Faults and rises set the events `observed` against those `expected`,
    name their `series`, and go by what their records cost. Unless the kind `stands_alone`, those on the same records are
    folded into one. An alert of a kind that `is_safety` cannot be dismissed while it holds.

    `respond` and `blocks` are given a row of results.alerts. The blocks go on that alert's page in the explorer.
    """

    name: str
    find: Callable[[Inputs], DataFrame[Candidate]]
    records: Callable[[Inputs, DataFrame[IdentifiedCandidate]], DataFrame[Evidence]] | None = None
    reads: tuple[type[Table], ...] = field(kw_only=True)
    place: int = _LAST
    nature: Nature = Nature.CONDITION
    stands_alone: bool = False
    is_safety: bool = False
    respond: Callable[[Connection, Row], Response] | None = None
    blocks: Callable[[Connection, Row], list[Block]] | None = None

    @property
    def is_priced(self) -> bool:
        return self.nature in (Nature.FAULT, Nature.RISE)


@dataclass(frozen=True)
class Headline:
    """A topic among the night's main findings. `sentences` gives the most important first.

    One that is about a single fleet comes as that fleet's name and the sentence. So many at `most` are told of all
    fleets, and as many of each when it is chosen.
    """

    topic: str
    sentences: Callable[[Connection], Iterable[str | tuple[str, str]]]
    place: int = _LAST
    most: int | None = None


@dataclass(frozen=True)
class HistoryFigure:
    """A column kept in results.history, with its bounds if it has any. `subject` and `where` are SQL on `table`."""

    metric: str
    table: type[Result]
    column: str
    subject: str
    where: str = "true"


@dataclass(frozen=True)
class HistoryCount:
    """The number of rows for each `subject`, kept in results.history. `subject` and `where` are SQL on `table`."""

    metric: str
    table: type[Result]
    subject: str
    where: str = "true"


@dataclass(frozen=True)
class MonthlyFigure:
    """A fleet's figure for a month, followed so that a restatement shows. `where` is SQL on `table`.

    A change counts if it shows in so many `decimals`.
    """

    name: str
    table: type[Result]
    column: str
    where: str = "true"
    decimals: int = 0


@dataclass(frozen=True)
class ReportSection:
    """`needs` are the analyses behind it. While all of them wait for a feed, `blocks` is not called."""

    name: str
    title: str
    needs: tuple[str, ...]
    blocks: Callable[[Connection], list[Block]]
    intro: str = ""
    place: int = _LAST
    group: Group = Group.PROGRAMME


@dataclass(frozen=True)
class FleetFigures:
    """Key figures for the first screen. `find` gives them for the fleets that an SQL subquery lists."""

    find: Callable[[Connection, str], Iterable[KeyFigure]]
    place: int = _LAST


@dataclass(frozen=True)
class Adviser:
    """Things to do. `find` takes an SQL condition: "true", or that of one thing of a kind that it advises `on`."""

    find: Callable[[Connection, str], list[Advice]]
    on: tuple[Kind, ...] = ()


@dataclass(frozen=True)
class Detail:
    """A subject's part of the explorer's page on a thing of this `kind`. Its `figures` go at the top."""

    kind: Kind
    blocks: Callable[[Connection, Thing], list[Block]] = lambda db, thing: []
    figures: Callable[[Connection, Thing], Iterable[KeyFigure]] = lambda db, thing: ()
    place: int = _LAST


@dataclass(frozen=True)
class OutputFolder:
    """A folder published beside the report. Files that match `pattern` are ours to replace; others stay."""

    name: str
    pattern: str
    write: Callable[[Connection, Settings, Path], None]


@dataclass(frozen=True)
class Subject:
    """`refused_files` names the subject's own input files that could not be used, each with the reason.

    `warnings` are about records that only the night's results show to be wrong. Each has `feed`, `record_key`, `kind`
    and `reason`.
    """

    analyses: tuple[Analysis, ...] = ()
    alerts: tuple[AlertKind, ...] = ()
    headlines: tuple[Headline, ...] = ()
    history: tuple[HistoryFigure | HistoryCount, ...] = ()
    monthly: tuple[MonthlyFigure, ...] = ()
    sections: tuple[ReportSection, ...] = ()
    key_figures: tuple[FleetFigures, ...] = ()
    advisers: tuple[Adviser, ...] = ()
    details: tuple[Detail, ...] = ()
    folders: tuple[OutputFolder, ...] = ()
    refused_files: Callable[[Connection], list[tuple[str, str]]] = lambda _: []
    warnings: Callable[[Connection], pl.DataFrame] | None = None
