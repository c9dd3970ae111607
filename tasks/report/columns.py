"""A table's columns, each of which turns a row into a cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from schemas.codes import ATA_CHAPTERS
from schemas.results.result import STATUSES
from tasks.report.things import Thing, text_in, thing_in
from tasks.runtime.wording import MISSING, bounds_of, figure_of, fleet_of, joined, percent_of
from tasks.warehouse.database import Row


@dataclass(frozen=True)
class Cell:
    """`order` is what a number sorts by. `note` goes below the text in small print, and `details` unfold below that.

    The things that a sentence `mentions` are linked after it. In a listing, a cell may be of one `fleet`, and one that
    `is_extra` is shown only when that fleet is chosen.
    """

    text: str
    order: float | None = None
    note: str = ""
    tone: str = ""
    link: Thing | None = None
    note_link: Thing | None = None
    details: Sequence["Cell"] = ()
    mentions: Sequence[Thing] = ()
    fleet: str = ""
    is_extra: bool = False

    @property
    def is_empty(self) -> bool:
        return self.text in ("", MISSING) and not self.note


@dataclass(frozen=True)
class ShownColumn:
    """`sorts_by` names a field of the rows, or several between commas."""

    title: str
    sorts_by: str
    cell: Callable[[Row], Cell]
    style: str = ""


def text(title: str, name: str, note: str = "", *, wide: bool = False, link: str = "") -> ShownColumn:
    """An identifier links to its page. Other text links to that of the identifier in the field `link`."""

    def cell(row: Row) -> Cell:
        shown = MISSING if row[name] is None else text_in(row, name)
        small = text_in(row, note) if row.get(note) else ""
        return Cell(shown, note=small, link=thing_in(row, link or name), note_link=thing_in(row, note))

    return ShownColumn(title, name, cell, "wide" if wide else "")


def words(title: str, name: str) -> ShownColumn:
    """For one of onwing's own codes, such as no_fault_found."""
    return ShownColumn(title, name, lambda row: Cell((row[name] or MISSING).replace("_", " ")))


def yes_or_no(title: str, name: str) -> ShownColumn:
    return ShownColumn(title, name, lambda row: Cell({True: "yes", False: "no", None: MISSING}[row[name]]))


def number(
    title: str, name: str, *, percent: bool = False, digits: int = 3, flag: tuple[str, str] = ("", "")
) -> ShownColumn:
    """Bounds are shown if the row has them. `flag` is a true-or-false column, and the word to add where it holds."""

    def cell(row: Row) -> Cell:
        shown = percent_of(row[name], digits) if percent else figure_of(row[name], digits)
        note = joined(", ", bounds_of(row, name, digits, percent=percent), row.get(flag[0]) and flag[1])
        return Cell(shown, row[name], note)

    return ShownColumn(title, name, cell, "number")


def status(title: str = "Status", *, otherwise: str = "") -> ShownColumn:
    """A status in plain words. Where it is ok, the `otherwise` column stands instead, or nothing."""

    def cell(row: Row) -> Cell:
        if row["status"] == "ok":
            return Cell(row.get(otherwise) or "")
        return Cell(STATUSES[row["status"]], tone="doubt")

    return ShownColumn(title, "status", cell, "wide")


def chapter_name(ata: str) -> str:
    """Such as "36 Pneumatic"."""
    return joined(" ", ata, ATA_CHAPTERS.get(ata))


FLEET = ShownColumn("Fleet", "operator,model", lambda row: Cell(fleet_of(row) or MISSING))
SYSTEM = ShownColumn(
    "System", "ata", lambda row: Cell(chapter_name(row["ata"]) if row["ata"] else MISSING, link=thing_in(row, "ata"))
)
PLACE = ShownColumn(
    "File and line",
    "file,line",
    lambda row: Cell(
        MISSING if row["line"] is None else f"line {row['line']}",
        note=joined(", ", row["file"], row.get("revision") and f"revision {row['revision']}", row.get("sheet")),
        link=thing_in(row, "record_key"),
    ),
    "place",
)
