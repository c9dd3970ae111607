"""What shops found in removed units."""

import polars as pl

from schemas.feeds.feed import (
    PROSE,
    Feed,
    Record,
    Rule,
    deleted_column,
    key,
    part_column,
    plain_serial,
    removed_column,
    serial_column,
)
from schemas.table import Frame, Kind, read


class ShopFindings(Record):
    """What the shop found in a removed unit: one row per symptom, finding and action."""

    __table__ = "core.shop_findings"
    part_number: str = part_column()
    serial_number: str = serial_column()
    removed_on: pl.Date = removed_column("Day of the removal that sent it to the shop.", is_decisive=False)
    finding: str = read(
        Kind.TEXT,
        "What the shop found; empty while pending.",
        "finding, ~shop report/result, ~result, ~inspection, ~shop remarks/text/description, ~defect reason/part, ~damage",
        also="defect report result inspection reason remarks received technical on shop vendor repair",
        like=PROSE,
    )
    symptom: str = read(
        Kind.TEXT,
        "What was seen on the aircraft.",
        "symptom, removal/return reason, report/operator/pilot defect, defect, pilot report, "
        "~reason [repair], ~interruption, ~order text",
        also="report operator pilot aircraft removal off flight log scheduled unscheduled",
    )
    action: str = read(
        Kind.TEXT,
        "What the shop did.",
        "action, corrective, work done, repair, ~work, ~done",
        also="corrective repair done",
        like=PROSE,
    )
    confirmed: bool = read(
        Kind.FLAG,
        "Whether the shop confirmed a failure, also in a scheduled removal; empty while pending. Without this "
        "column, the words of the finding decide.",
        "confirmed, ~result, ~finding [shop result]",
        also="defect removal return reason nff code by vendor",
        choices={
            "yes": "confirmed confirm conf justified fault_confirmed failure_confirmed "
            "confirmed_failure confirmed_fault fault_found ft",
            "no": "nff nt no_fault_found unconfirmed unconf unjustified not_confirm not_confirmed",
            "": "pending open tbd",
        },
    )
    induced: bool = read(
        Kind.FLAG,
        "Whether people caused the damage.",
        "induced, operator/human damage",
        also="human operator damage defect maintenance",
        choices={"yes": "induced in", "no": "not_induced ni"},
    )
    borrowed: bool = read(Kind.FLAG, "Whether the unit was borrowed.", "borrowed", also="on from operator")
    sent_on: pl.Date = read(
        Kind.DATE,
        "Day sent to the shop. Without removed_on, the finding is about the unit's latest removal up to this day.",
        "received, sent, induction, arrival, in/entry date, to/in shop/vendor date, ship date, ~order date",
        also="to in order repair vendor visit",
    )
    is_deleted: bool = deleted_column()


class _FindingCues(Frame):
    no_fault_found: bool = read(Kind.FLAG, "The opposite of confirmed.", "nff", choices={"yes": "nff"})


DAY_OF_A_FINDING = pl.coalesce("removed_on", "sent_on")

SHOP_FINDINGS = Feed(
    name="shop_findings",
    table=ShopFindings,
    key=key("part_number", plain_serial("serial_number"), DAY_OF_A_FINDING),
    label=key("symptom", "finding", "action"),
    key_words="part_number, serial_number, removed_on or else sent_on, symptom, finding and action",
    dated_by=("sent_on", "removed_on"),
    identified_by=("part_number", "serial_number", "removed_on", "sent_on"),
    one_of=("removed_on", "sent_on"),
    also_needs=("finding",),
    stand_ins={"finding": (("confirmed",), ("no_fault_found",))},
    marked_by=("finding", "confirmed", "action"),
    about="shop part component unit",
    cues=_FindingCues,
    moot={"sent_on": pl.col("removed_on").is_not_null()},
    rules=(Rule(DAY_OF_A_FINDING.is_not_null(), "removed_on is empty; fill it in"),),
)
