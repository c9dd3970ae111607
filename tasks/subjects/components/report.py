"""The report's section on components. Each table takes an SQL condition, so that a part's own page can show it too."""

import polars as pl

from tasks.analysis.declarations import ReportSection
from tasks.modelling.money import Money
from tasks.report.blocks import Block, Grid, Group, grid
from tasks.report.columns import ShownColumn, number, status, text
from tasks.subjects.components.groups_report import GROUP_NAME, lives_by_group, with_group_names
from tasks.subjects.components.life_charts import life_charts, weibulls
from tasks.warehouse.database import Connection, fetch

RATES = [
    number("Unit hours", "unit_time"),
    number("Unscheduled removals", "unscheduled_removals"),
    number("MTBUR, hours", "mtbur"),
    number("MTBF, hours", "mtbf"),
    number("No fault found", "no_fault_found_rate", percent=True, digits=2),
    number("Benchmark, hours", "benchmark"),
    text("Against it", "against_benchmark"),
]
RATES_IN_DAYS = [
    number("Unit days", "unit_time"),
    number("Unscheduled removals", "unscheduled_removals"),
    number("MTBUR, days", "mtbur"),
    number("MTBF, days", "mtbf"),
    number("No fault found", "no_fault_found_rate", percent=True, digits=2),
]
# A part with only dates has empty rows in hours, which would say nothing beside those in days.
IN_HOURS = """clock = 'hours' AND NOT (
    status = 'no_ages' AND part_number IN (SELECT part_number FROM results.part_reliability WHERE clock = 'days')
)"""
CAUTION = "CASE WHEN evidence <> 'censored' THEN 'removed units only' END AS caution"
PERIOD = "coalesce('Last ' || window_years || ' y', 'All history') AS period"


def _blocks(db: Connection) -> list[Block]:
    return [
        *life_charts(db),
        lives(db),
        lives_by_group(db),
        _rates(db),
        rates_in_days(db),
        replacement(db),
        replacement_by_group(db),
        rogue_units(db),
    ]


def lives(db: Connection, where: str = "true") -> Grid:
    evidence = pl.col("evidence").replace("censored", "with survivors").str.replace("_", " ")
    fits = fetch(db, weibulls(where)).with_columns(about=pl.format("{}, {}", "clock", evidence))
    columns = [
        text("Part", "part_number", "about"),
        number("Failures", "failures"),
        number("Suspensions", "suspensions"),
        number("Shape", "shape"),
        number("Scale", "scale"),
        number("B10", "b10", flag=("is_b10_extrapolated", "beyond the data")),
        status("Reading", otherwise="meaning"),
    ]
    return grid("Lives", fits, columns, "results.life_fits", "Weibull by maximum likelihood, with 95% bounds.")


def _rates(db: Connection) -> Grid:
    rates = f"""
        SELECT *, {CAUTION} FROM results.part_reliability WHERE {IN_HOURS} AND window_years IS NULL
        ORDER BY against_benchmark IS DISTINCT FROM 'worse', unscheduled_removals DESC, part_number
    """
    caption = "All history, with exact 95% bounds. The table also has the last 1, 5 and 10 years."
    columns = [text("Part", "part_number", "caution"), *RATES]
    return grid("Removal rates", fetch(db, rates), columns, "results.part_reliability", caption)


def rates_in_days(db: Connection, where: str = "window_years IS NULL") -> Grid:
    rates = f"""
        SELECT *, {CAUTION}, {PERIOD} FROM results.part_reliability WHERE clock = 'days' AND {where}
        ORDER BY part_number, window_years
    """
    columns = [text("Part", "part_number", "caution"), text("Over", "period"), *RATES_IN_DAYS]
    caption = "For parts that age by the calendar, or whose records have only dates. With exact 95% bounds."
    return grid("Removal rates in days", fetch(db, rates), columns, "results.part_reliability", caption)


def _decision(money: Money) -> list[ShownColumn]:
    return [
        number("Replace at", "replacement_age", flag=("is_extrapolated", "beyond the data")),
        number(money.titled("Cost per hour, cycle or day"), "cost_rate"),
        number(money.titled("Under today's policy"), "current_cost_rate"),
        number("Saving", "saving_share", percent=True, digits=2),
        status("Decision", otherwise="reason"),
    ]


def replacement(db: Connection, where: str = "true") -> Grid:
    decisions = (
        f"FROM results.replacement_ages WHERE status <> 'no_ages' AND {where} ORDER BY saving_share DESC, part_number"
    )
    columns = [text("Part", "part_number", "clock"), *_decision(Money.of(db))]
    return grid("Replace, or run to failure", fetch(db, decisions), columns, "results.replacement_ages")


def replacement_by_group(db: Connection, where: str = "true") -> Grid:
    decisions = f"FROM results.group_replacement_ages WHERE {where} ORDER BY part_number, operator, model"
    columns = [text("Part", "part_number", "clock"), GROUP_NAME, *_decision(Money.of(db))]
    return grid("Replacement by group", with_group_names(db, decisions), columns, "results.group_replacement_ages")


def rogue_units(db: Connection, where: str = "true") -> Grid:
    units = f"FROM results.rogue_units WHERE {where} ORDER BY last_removed_on DESC, part_number, serial_number"
    columns = [
        text("Unit", "serial_number", "part_number"),
        number("Removals", "removals"),
        text("From", "first_removed_on"),
        text("To", "last_removed_on"),
        number("No fault found", "no_fault_found"),
        number("Chance of so many", "chance_of_so_many", digits=2),
    ]
    return grid("Rogue units", fetch(db, units), columns, "results.rogue_units")


SECTION = ReportSection(
    "components",
    "Components",
    ("life_fits", "part_rates", "replacement"),
    _blocks,
    intro="A life ends at an unscheduled removal, or when a check catches the unit failing. Other scheduled removals "
    "and units on wing count as survivors.",
    place=60,
    group=Group.CAUSES,
)
