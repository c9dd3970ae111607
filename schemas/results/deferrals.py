"""Deferred defects: each item, and each fleet's months."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult, bounded
from schemas.table import column


class DeferredItems(FleetResult):
    """One row per item of the register. It is open at the end of each day from opened_on until the day before closed_on."""

    __table__ = "results.deferred_items"
    __rests_on__ = (Basis.DEFERRALS,)
    record_key: str = column("Joins to core.deferrals.")
    deferral_id: str = column("The register's own number.")
    tail: str = column("Registration.")
    ata: str = column("ATA chapter: the register's, its MEL item's, or its defect's.")
    mel_item: str = column("The item of the MEL or CDL.")
    category: str = column("A, B, C or D, or the register's own word, such as CDL or NEF.")
    description: str = column("What is deferred.")
    opened_on: pl.Date = column("When the repair was deferred.")
    due_on: pl.Date = column("The last day that it may be carried without an extension. After it, it is past due.")
    extended: bool = column("Whether its time was extended; empty if the register does not say.")
    limit_on: pl.Date = column("The last day that it may be carried, with any extension. After it, it is overdue.")
    is_limit_assumed: bool = column("Whether limit_on follows from the category, for want of a date in the register.")
    closed_on: pl.Date = column("When it was cleared.")
    closed_by: str = column(
        "What gives closed_on: register; list, for the first list of open items without it; or assumed."
    )
    counted_on: pl.Date = column("Where its fleet's register ends.")
    is_open: bool = column("Whether it is open on counted_on.")
    is_overdue: bool = column("Whether it is open then, and past limit_on.")
    days_open: int = column("From opened_on until closed_on, or until counted_on.")
    entry_id: str = column("The logbook entry of its defect.")
    defect_key: str = column("Joins to core.logbook.record_key; empty if its defect was not found.")


class DeferralMetrics(FleetResult):
    """Deferrals by fleet and month, one row each. A figure that the records cannot give is empty."""

    __table__ = "results.deferral_metrics"
    __rests_on__ = (Basis.FLYING, Basis.DEFERRALS)
    month: pl.Date = column("First day of the month.")
    source: str = column("What gives opened and the rates: register or logbook. A list of open items gives neither.")
    is_partial: bool = column("Whether the records cover only part of the month.")
    counted_on: pl.Date = column("The day at whose end open items are counted: the month's last, or the records'.")
    flight_hours: float = column("On the days that the records cover.")
    departures: float = column("Cycles on those days.")
    opened: int = column("Items opened in the month.")
    deferrals_per_1000_hours: float = bounded(
        "Items opened per 1,000 flight_hours.", of="the rate, from the count alone"
    )
    deferrals_per_1000_hours_3_months: float = column("The same over three months, as a ratio of sums.")
    deferrals_per_1000_hours_12_months: float = column("The same over twelve.")
    deferrals_per_100_departures: float = column("Items opened per 100 departures.")
    defects: int = column("Logbook entries on those days.")
    share_deferred: float = bounded("Items opened per defect, from 0 to 1, on the days that both records cover.")
    extended: int = column("Items whose extension began in the month.")
    closed: int = column("Items closed in the month.")
    closed_overdue: int = column("Those of them that were closed after their limit.")
    median_days_to_close: float = bounded("Of the items opened in the month, allowing for those still open.")
    mean_days_to_close: float = bounded("The same as a mean, counting no item for more than 30 days.")
    open_items: int = column("Items open on counted_on.")
    open_per_aircraft: float = column("open_items / the aircraft in the fleet that month.")
    open_category_a: int = column("Open items of category A.")
    open_category_b: int = column("Of category B.")
    open_category_c: int = column("Of category C.")
    open_category_d: int = column("Of category D.")
    open_category_other: int = column("Of another category, or of none.")
    open_0_to_3_days: int = column("Open items by their age on counted_on.")
    open_4_to_10_days: int = column("Likewise.")
    open_11_to_30_days: int = column("Likewise.")
    open_31_to_120_days: int = column("Likewise.")
    open_over_120_days: int = column("Likewise.")
    open_extended: int = column("Open items that are past their first due date, and within an extension.")
    overdue: int = column("Open items past their limit, any extension included.")


class DeferralChecks(FleetResult):
    """Each fleet's latest months against its own past: a row for each thing that is watched."""

    __table__ = "results.deferral_checks"
    __rests_on__ = (Basis.FLYING, Basis.DEFERRALS)
    series: str = column("opened, slow_to_close, open_items, overdue or extended.")
    since: pl.Date = column("The first day of the month in which a rise most likely began.")
    evidence_until: pl.Date = column("The last day tested.")
    observed: int = column("Items in that time; for open_items, on its last day.")
    expected: float = column("From up to 24 months before.")
    p_value: float = column("One-sided, for a rise of more than a tenth, allowing for the choice of since.")
    is_high: bool = column("Whether there are signs of a rise that still lasts. That keeps an alert open.")
    is_alert: bool = column("Whether it is beyond chance too, allowing for all the fleets and series tested.")
