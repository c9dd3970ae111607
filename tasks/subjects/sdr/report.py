"""The report's section on Service Difficulty Reports."""

import polars as pl

from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.blocks import Block, figure, grid
from tasks.report.columns import FLEET, SYSTEM, number, text
from tasks.runtime.wording import FLEET_IN_WORDS
from tasks.subjects.sdr.counts import SDR_EVENTS
from tasks.warehouse.database import Connection, fetch

COUNTS = [
    number("Reports", "reports"),
    number("Events", "events"),
    number("Unscheduled landings", "unscheduled_landings"),
]


def _for_all_and_each(db: Connection, table: str, select: str, group: str, rest: str) -> pl.DataFrame:
    return fetch(
        db,
        f"""
        SELECT fleet, {select} FROM (
            SELECT 'All fleets' AS fleet, * FROM {table}
            UNION ALL SELECT {FLEET_IN_WORDS}, * FROM {table}
        ) GROUP BY fleet, {group} {rest}
        """,
    )


def _blocks(db: Connection) -> list[Block]:
    trend = _for_all_and_each(
        db,
        "results.sdr_rates",
        'month, sum(reports)::BIGINT AS "Reports", sum(events)::BIGINT AS "Events", '
        'sum(unscheduled_landings)::BIGINT AS "Unscheduled landings", bool_or(is_partial_month OR is_provisional) AS unsettled',
        "month",
        "QUALIFY month > max(month) OVER () - INTERVAL 5 YEAR ORDER BY fleet <> 'All fleets', fleet, month",
    ).unpivot(index=["fleet", "month", "unsettled"], variable_name="series", value_name="count")
    systems = _for_all_and_each(
        db,
        "results.sdr_monthly",
        "ata || ' ' || ata_name AS system, sum(reports)::BIGINT AS reports, sum(events)::BIGINT AS events, "
        "sum(unscheduled_landings)::BIGINT AS landings",
        "system",
        "HAVING system IS NOT NULL QUALIFY row_number() OVER (PARTITION BY fleet ORDER BY sum(events) DESC, system) <= 12 "
        "ORDER BY fleet <> 'All fleets', fleet, events DESC, system",
    )
    tooltip = charts.tips(month="Month", series="Of", count="Count", unsettled="Partial or provisional")
    return [
        figure(
            "SDR trend",
            charts.monthly("count", "Count in the month", tooltip),
            [trend],
            charts.FAINT,
            pick="fleet",
        ),
        figure(
            "Events by ATA chapter",
            charts.bars(
                "events",
                "Events",
                "system",
                charts.tips(system="System", reports="Reports", events="Events", landings="Unscheduled landings"),
            ),
            [systems],
            pick="fleet",
        ),
        grid(
            "Events left out for an unknown stage",
            fetch(
                db,
                """
                    SELECT operator, model, sum(events)::BIGINT AS events, sum(events_of_unknown_stage)::BIGINT AS unknown
                    FROM results.sdr_monthly GROUP BY ALL HAVING unknown > 0 ORDER BY unknown DESC, operator, model
                    """,
            ),
            [FLEET, number("Events", "events"), number("Of unknown stage", "unknown")],
            "results.sdr_monthly",
            "Their reports do not say whether they came in service or in the hangar. Aging, risk and rate alerts leave "
            "them out, and so understate these fleets' rates.",
        ),
        grid(
            "Most reported parts",
            fetch(db, "SELECT * FROM results.sdr_top_parts ORDER BY reports DESC, operator, model, rank"),
            [text("Part", "part_name", "commonest_condition"), FLEET, *COUNTS],
            "results.sdr_top_parts",
        ),
        grid(
            "Most reported conditions",
            fetch(db, "SELECT * FROM results.sdr_top_conditions ORDER BY reports DESC, operator, model, rank"),
            [text("Condition", "part_condition", "commonest_part"), FLEET, *COUNTS],
            "results.sdr_top_conditions",
        ),
        grid(
            "Latest unscheduled landings",
            fetch(
                db,
                f"""
                    SELECT e.date, e.tail, coalesce(e.operator, designator) AS operator, coalesce(e.model, series) AS model,
                        e.control_number, s.ata, s.discrepancy,
                        'sdr' AS feed, s.record_key
                    FROM {SDR_EVENTS} e
                    JOIN core.sdr s USING (control_number)
                    WHERE e.is_unscheduled_landing AND e.date <= (SELECT max(as_of) FROM results.sdr_monthly)
                    ORDER BY e.date DESC, e.event_id
                    """,
            ),
            [
                text("Date", "date", "control_number", link="record_key"),
                text("Tail", "tail", "operator"),
                SYSTEM,
                text("Narrative", "discrepancy", wide=True),
            ],
            "core.sdr_events",
            most=100,
        ),
    ]


SECTION = ReportSection(
    "sdr",
    "SDRs",
    ("sdr_trends",),
    _blocks,
    intro="An event is one aircraft on one day, however many reports it caused. Operators report differently, so these "
    "counts do not rank airlines.",
    place=40,
)
