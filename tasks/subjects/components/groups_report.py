"""The tables by group, for parts whose life differs by aircraft model or by operator."""

import polars as pl

from tasks.report.blocks import Grid, grid
from tasks.report.columns import number, status, text
from tasks.subjects.components.life_groups import name_of
from tasks.warehouse.database import Connection, fetch, with_text

GROUP_NAME = text("Group", "group")


def with_group_names(db: Connection, query: str) -> pl.DataFrame:
    return with_text(fetch(db, query), "group", name_of)


def lives_by_group(db: Connection, where: str = "true") -> Grid:
    groups = f"FROM results.life_groups WHERE {where} ORDER BY part_number, scale, operator, model"
    columns = [
        text("Part", "part_number", "clock"),
        GROUP_NAME,
        number("Failures", "failures"),
        number("Shape", "shape"),
        number("Scale", "scale"),
        number("B10", "b10", flag=("is_b10_extrapolated", "beyond the data")),
        status("Reading", otherwise="meaning"),
    ]
    caption = "Only clear differences by aircraft model or operator. A small group leans on its part's others."
    return grid("One part, several lives", with_group_names(db, groups), columns, "results.life_groups", caption)


def forecasts_by_group(db: Connection, where: str = "horizon_days = 90") -> Grid:
    groups = f"FROM results.group_forecasts WHERE {where} ORDER BY part_number, horizon_days, operator, model"
    columns = [
        text("Part", "part_number"),
        GROUP_NAME,
        number("Days ahead", "horizon_days"),
        number("On wing", "units_on_wing"),
        number("Unscheduled removals", "expected_removals", digits=2),
        number("Scheduled", "scheduled_removals", digits=2),
        status(),
    ]
    caption = "For parts whose life differs by group. With 90% prediction intervals."
    return grid("Removals by group", with_group_names(db, groups), columns, "results.group_forecasts", caption)
