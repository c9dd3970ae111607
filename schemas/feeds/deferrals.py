"""The register of deferred defects, whether it is called MEL, CDL, NEF, HIL or ADD."""

import polars as pl

from schemas.feeds.feed import (
    NUMBERED,
    PROSE,
    ROUNDED_BY_EXCEL,
    Feed,
    Record,
    ata_column,
    deleted_column,
    in_order,
    key,
    tail_column,
)
from schemas.table import Frame, Kind, column, read

# Calendar days, not counting the day of discovery. An item of category A states its own limit.
REPAIR_INTERVALS = {"B": 3, "C": 10, "D": 120}
# Such as 36-11-01A or CDL 27-04: a chapter, and then at least a section.
MEL_ITEM = r"(?i)^(?:(?:M?MEL|CDL|NEF)\W*)?([0-8]\d)(?:[-./ ]\d{1,2}(?:\D|$)|\d\d(?:\d\d)?(?:\D|$))"
_CATEGORIES = {letter: f"cat_{letter} category_{letter} mel_{letter} mel_cat_{letter}" for letter in "ABCD"}
_OF_A_DATE = "original initial first current interval repair corrective limit calendar"


class Deferrals(Record):
    """Deferred defects: one row per item. None counts as a defect."""

    __table__ = "core.deferrals"
    tail: str = tail_column()
    opened_on: pl.Date = read(
        Kind.DATE,
        "When the repair was deferred.",
        "deferred/add date, report, created, issue/entry/event/finding/defect/start/effective date, date, ~applied, ~added",
        also="mel",
        nullable=False,
    )
    due_on: pl.Date = read(
        Kind.DATE,
        "The last day that it may be carried. If empty, it follows from the category.",
        "due, expiry, limit date, ~valid end, ~deferred end/to, ~repair/corrective/cleared/close by, ~target date, ~limit",
        also=f"mel by {_OF_A_DATE}",
    )
    closed_on: pl.Date = read(
        Kind.DATE,
        "When it was cleared; empty while it is open.",
        "cleared, closed/close/closure/closing, resolved, corrective/repair/done/removal date, ~release date, ~terminated",
        also="mel",
    )
    deferral_id: str = read(
        Kind.IDENTIFIER,
        "The register's own number.",
        "deferred/add number, deferred/add, deferred/add control, ~control number, ~mel number, ~number, ~item",
        like=NUMBERED,
    )
    category: str = read(
        Kind.OPEN_CHOICE,
        "The repair category: A, B, C or D. Other words, such as CDL, are kept.",
        "category, repair/corrective interval, ~interval, ~mel, ~mel type",
        also="mel repair corrective interval",
        choices=_CATEGORIES | {"CDL": "", "NEF": ""},
    )
    mel_item: str = read(
        Kind.IDENTIFIER,
        "The item of the MEL or CDL, such as 36-11-01.",
        "mel number, mel item, mel, mel ata, ~deferred authority, ~authority, ~deferred item/number, ~item, ~number",
        like=r"^\D{0,8}\d\d(?:[-./ ]\d{1,2}(?:\D|$)|\d\d(?:\d\d)?(?:\D|$))",
    )
    ata: str = ata_column(nullable=True)
    description: str = read(
        Kind.TEXT,
        "What is deferred.",
        "defect description/text, description, defect, ~deferred item, ~text, ~title, ~reason, ~remarks, ~item",
        also="mel",
        like=PROSE,
    )
    extended: bool = read(
        Kind.FLAG,
        "Whether its time was extended. A count of extensions, or an extension's number, means yes.",
        "extended",
        also="mel number count granted approved interval",
        choices={"yes": "extended ext rie granted approved"},
        otherwise=(r"[1-9]", "yes"),
        is_incidental=True,
    )
    extended_to: pl.Date = read(
        Kind.DATE,
        "The last day of its extension.",
        "extended to/end/due/expiry/limit, new/revised due/expiry/limit, extended date",
        also="mel new",
    )
    entry_id: str = read(
        Kind.IDENTIFIER,
        "The logbook entry of its defect.",
        "log number, log, defect number, page, entry, report number, ~order, ~defect",
        also="page entry log origin original source report",
        like=NUMBERED,
    )
    is_closed: bool = column("By closed_on or a status. Empty if the file has neither column.")
    is_deleted: bool = deleted_column()


class _ItemCues(Frame):
    status: str = read(
        Kind.OPEN_CHOICE,
        "Gives is_closed and extended. A cancelled item is deleted.",
        "status, ~report closed",
        also="mel current",
        choices={
            "open": "o opened active deferred current outstanding pending overdue expired",
            "extended": "ext rie",
            "closed": "c cl clsd close cleared rectified resolved fixed repaired complete completed done terminated",
            "cancelled": "canceled cnx void voided deleted raised_in_error entered_in_error",
        },
    )
    is_cleared: bool = read(Kind.FLAG, "Gives is_closed.", "closed/cleared/resolved", also="mel")


_IS_CLOSED = pl.col("is_closed").fill_null(False)
_OWN_NUMBER = pl.when(~pl.col("deferral_id").str.contains(ROUNDED_BY_EXCEL)).then("deferral_id")
# An item is opened, then extended, perhaps again, and then closed.
_PROGRESS = (
    pl.when(_IS_CLOSED)
    .then(1e6 + pl.col("closed_on").is_not_null())
    .otherwise(
        2 * pl.max_horizontal("opened_on", "due_on", "extended_to").to_physical() + pl.col("extended").fill_null(False)
    )
)

DEFERRALS = Feed(
    name="deferrals",
    table=Deferrals,
    key=key("tail", "opened_on"),
    label=pl.coalesce(_OWN_NUMBER, key("entry_id", "mel_item", "description")),
    key_words="tail, opened_on and deferral_id; without that, entry_id, mel_item and description",
    identified_by=("tail", "opened_on", "deferral_id"),
    dated_by=("opened_on", "closed_on"),
    progress=_PROGRESS,
    is_open=~_IS_CLOSED,
    marked_by=("due_on", "deferral_id", "mel_item", "extended", "extended_to"),
    about="deferred add defect item",
    cues=_ItemCues,
    rules=(in_order("opened_on", "closed_on"), in_order("opened_on", "due_on")),
)
