"""The monthly report as a document, whatever its format. Values keep their types until a writer shows them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby

from tasks.runtime.wording import MISSING, joined

Value = str | int | float | date | None
LONG_TABLE = 200  # lines, or about four pages
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


def printable(text: str) -> str:
    """Without the control characters that exports leave in remarks, and that no format can show."""
    return _CONTROLS.sub(" ", text)


def day_in_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


class Month(date):
    """A date that stands for its whole month."""

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.year, day.month, 1)


@dataclass(frozen=True)
class Entry:
    """A cell. A number is shown to so many `decimals`. `marks` are the letters of its table's footnotes."""

    value: Value
    decimals: int = 0
    marks: str = ""
    is_adverse: bool = False

    @property
    def text(self) -> str:
        match self.value:
            case None:
                return MISSING
            case str(words):
                return printable(words)
            case Month() as month:
                return f"{month:%b %Y}"
            case date() as day:
                return day.isoformat()
            case number:
                return f"{number:,.{self.decimals}f}" if math.isfinite(number) else MISSING


@dataclass(frozen=True)
class Heading:
    """A column's. Neighbours with the same `group` share a heading above their own. Only prose wraps."""

    title: str
    group: str = ""
    is_number: bool = False
    is_prose: bool = False


@dataclass(frozen=True)
class Line:
    """A table's row. The lines of one `band`, such as a fleet's, stand under its name."""

    entries: Sequence[Entry]
    band: str = ""
    is_total: bool = False
    is_minor: bool = False


@dataclass(frozen=True)
class Table:
    """`band_title` heads the bands where they are a column, as in a workbook. `footnotes` are by their letters."""

    title: str
    headings: Sequence[Heading]
    lines: Sequence[Line]
    caption: str = ""
    band_title: str = ""
    footnotes: dict[str, str] = field(default_factory=dict)
    minor_lines: str = ""
    kind: str = "table"

    @property
    def for_reading(self) -> "Table":
        """A very long table without its minor lines, which `minor_lines` describes. Only a workbook has them all."""
        kept = [line for line in self.lines if not line.is_minor]
        if len(self.lines) <= LONG_TABLE or len(kept) == len(self.lines):
            return self
        left_out = f"Not shown: {len(self.lines) - len(kept):,} {self.minor_lines}. The workbook has them."
        return replace(self, lines=kept, caption=joined(" ", self.caption, left_out))

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings, each with the number of columns under it. Empty if no column has one."""
        runs = [(name, len(list(run))) for name, run in groupby(heading.group for heading in self.headings)]
        return runs if any(name for name, _ in runs) else []

    @property
    def bands(self) -> list[tuple[str, list[Line]]]:
        return [(name, list(run)) for name, run in groupby(self.lines, lambda line: line.band)]


@dataclass(frozen=True)
class Panel:
    """One small chart: a figure by month, its rolling rate, and the level that stood, each under its name. None is a gap."""

    title: str
    months: Sequence[date]
    monthly: Sequence[float | None]
    rolling: Sequence[float | None]
    limit: Sequence[float | None]
    names: tuple[str, str, str]


@dataclass(frozen=True)
class Charts:
    """Panels of one figure."""

    title: str
    panels: Sequence[Panel]
    decimals: int
    starts_at_zero: bool = True
    kind: str = "charts"


@dataclass(frozen=True)
class Statement:
    """Sentences under a title, as where there is nothing to list. With `is_list`, each is a bullet."""

    title: str
    sentences: Sequence[str]
    is_list: bool = False
    kind: str = "statement"


@dataclass(frozen=True)
class Comment:
    """An engineer's own words."""

    paragraphs: Sequence[str]
    title: str = "Engineer's comments"
    kind: str = "comment"


Block = Table | Charts | Statement | Comment


@dataclass(frozen=True)
class Section:
    """`number` is the same whichever sections are chosen. It is a letter for an appendix."""

    name: str
    number: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """`facts`, `notices` and `records` make the cover. `is_provisional` also goes at the head of every page."""

    title: str
    month: date
    fleets: str
    is_provisional: bool
    facts: Sequence[tuple[str, str]]
    notices: Sequence[tuple[str, str]]
    records: Table
    sections: Sequence[Section]

    @property
    def subtitle(self) -> str:
        return f"Monthly reliability report, {self.month:%B %Y}"
