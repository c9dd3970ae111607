"""The actions feed: corrective actions, and what each was meant to mend."""

import polars as pl

from schemas.feeds.feed import Feed, Record, ata_column, deleted_column, key, part_column, tail_column
from schemas.table import Kind, read


class Actions(Record):
    """Corrective actions. Each names an alert, or any of a model, a chapter, a part and a tail."""

    __table__ = "core.actions"
    action_id: str = read(Kind.IDENTIFIER, "The action's own number.", "action/car number", nullable=False)
    date: pl.Date = read(
        Kind.DATE,
        "When it took effect, or when it was opened.",
        "effective, action date, ~report date, ~created",
        nullable=False,
    )
    description: str = read(Kind.TEXT, "What was done.", "action, title", also="corrective", nullable=False)
    alert_id: str = read(Kind.TEXT, "The alert that it answers, as in results.alerts.", "alert", also="number")
    model: str = read(
        Kind.IDENTIFIER, "The aircraft model, or the start of its name.", "aircraft type, fleet", also="aircraft"
    )
    ata: str = ata_column(nullable=True)
    part_number: str = part_column(nullable=True)
    tail: str = tail_column(nullable=True)
    owner: str = read(Kind.TEXT, "Who answers for it.", "responsible, assigned to")
    status: str = read(
        Kind.OPEN_CHOICE,
        "open, done or cancelled. Any other word means open. Without one, it is done unless it has only a due date.",
        "status",
        also="action current",
        choices={
            "open": "o opened new assigned active planned pending ongoing in_progress in_work wip overdue on_hold",
            "done": "c closed close complete completed fixed implemented embodied resolved accomplished verified finished",
            "cancelled": "canceled cnx void voided withdrawn rejected",
        },
    )
    due_on: pl.Date = read(Kind.DATE, "When it is due.", "due, target date", also="action done")
    closed_on: pl.Date = read(
        Kind.DATE,
        "When it was done, if `date` is when it was opened.",
        "~closed/close/closure, ~done date",
        also="action",
    )
    is_deleted: bool = deleted_column()


ACTIONS = Feed(
    name="actions",
    table=Actions,
    key=key("action_id"),
    label=pl.when(pl.coalesce("alert_id", "model", "ata", "part_number", "tail").is_not_null()).then(
        key("alert_id", "model", "ata", "part_number", "tail")
    ),
    key_words="action_id; one file may list an action once for each thing that it is meant to mend",
    dated_by=("date",),
    progress=(pl.col("closed_on").is_not_null() | pl.col("status").is_in(["done", "cancelled"]))
    .fill_null(False)
    .cast(pl.Float64),
    is_a_list=True,
    marked_by=("alert_id",),
    identified_by=("action_id",),
)
