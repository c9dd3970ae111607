"""What a subject declares: its analyses, alerts, headline findings, history figures, advice, and parts of pages.

`place` orders a kind of thing across subjects, lowest first. Without one, a thing follows all that have one.
A function here that raises loses only its own piece of the night, which is then partial.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from schemas.results.result import Result
from schemas.settings import Settings
from schemas.table import Table
from tasks.facts.inputs import Inputs
from tasks.report.advice import Advice, Trust
from tasks.report.blocks import Block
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


@dataclass(frozen=True)
class AlertKind:
    """`find` gives the candidates for tonight's alerts. `records` is given those that are open, and returns their evidence.

    The two query the tables in `reads`, and run as a step of their own. If either fails, this kind's open alerts stay as
    they were, marked stale.

    A kind that `counts_events` sets those `observed` against those `expected`, names their `series`, and may name the
    `failure_mode` that prices them. Such alerts are folded, and ordered by cost. The others come before them, by `place`.
    Those of a kind that `leads` head the to-do list and the webhook, however many they are.

    `respond` and `blocks` are given a row of results.alerts. The blocks go on that alert's page in the explorer.
    """

    name: str
    find: Callable[[Inputs], DataFrame[Candidate]]
    records: Callable[[Inputs, DataFrame[IdentifiedCandidate]], DataFrame[Evidence]] | None = None
    reads: tuple[type[Table], ...] = field(kw_only=True)
    place: int = _LAST
    counts_events: bool = False
    leads: bool = False
    most_records: int = 25
    respond: Callable[[Connection, Row], Response] | None = None
    blocks: Callable[[Connection, Row], list[Block]] | None = None


@dataclass(frozen=True)
class Headline:
    """A topic among the night's main findings. `sentences` gives the most important first."""

    topic: str
    sentences: Callable[[Connection], Iterable[str]]
    place: int = _LAST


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
class ReportSection:
    """`needs` are the analyses behind it. While all of them wait for a feed, `blocks` is not called."""

    name: str
    title: str
    needs: tuple[str, ...]
    blocks: Callable[[Connection], list[Block]]
    intro: str = ""
    place: int = _LAST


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
    """`refused_files` names the subject's own input files that could not be used, each with the reason."""

    analyses: tuple[Analysis, ...] = ()
    alerts: tuple[AlertKind, ...] = ()
    headlines: tuple[Headline, ...] = ()
    history: tuple[HistoryFigure | HistoryCount, ...] = ()
    sections: tuple[ReportSection, ...] = ()
    key_figures: tuple[FleetFigures, ...] = ()
    advisers: tuple[Adviser, ...] = ()
    details: tuple[Detail, ...] = ()
    folders: tuple[OutputFolder, ...] = ()
    refused_files: Callable[[Connection], list[tuple[str, str]]] = lambda _: []
