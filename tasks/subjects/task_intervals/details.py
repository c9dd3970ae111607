"""What the explorer's page on a task says."""

from collections.abc import Iterator

from tasks.report import charts
from tasks.report.blocks import Block, Figure, Listing, figure, grid
from tasks.report.columns import Cell, number, text, yes_or_no
from tasks.report.key_figures import KeyFigure
from tasks.report.things import Thing
from tasks.runtime.wording import bounds_of, counted, joined, percent_of
from tasks.subjects.task_intervals import report
from tasks.subjects.task_intervals.findings import interval_of
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows


def figures(db: Connection, thing: Thing) -> Iterator[KeyFigure]:
    """A row for each model that is judged apart."""
    for task in fetch_rows(db, f"FROM results.task_intervals WHERE {thing.condition} ORDER BY rank"):
        models = task["model"] or ""
        for title, name in (("Interval now", "current_interval"), ("Proposed", "recommended_interval")):
            if task[name]:
                yield KeyFigure(title, interval_of(task, name), fleet=models)
        if task["reliability_now"] is not None:
            target = f"the target is {task['target_reliability']:.0%}"
            note = joined("; ", bounds_of(task, "reliability_now", percent=True), target)
            tone = "bad" if task["misses_target"] else ""
            yield KeyFigure("Reliability now", percent_of(task["reliability_now"]), note, fleet=models, tone=tone)
        yield KeyFigure("Results", f"{task['sample']:,}", counted(task["findings"], "finding"), fleet=models)


def _curve(db: Connection, task: Thing) -> Figure:
    points = fetch(
        db,
        f"""
        SELECT concat_ws(', ', c.model, 'in ' || unit) AS view, interval, c.reliability, c.reliability_lower,
            target_reliability, current_interval
        FROM (FROM results.task_curves WHERE reading = 'sound' AND {task.condition}) c
        JOIN results.task_intervals t ON t.task = c.task AND t.model IS NOT DISTINCT FROM c.model ORDER BY rank, interval
        """,
    )
    x = charts.axis("interval", "Time since the last task")

    def y(name: str) -> dict[str, object]:
        return charts.axis(name, "Reliability", axis={"format": "%"}, scale={"zero": False})

    rule = {"type": "rule", "color": charts.ORANGE}
    tooltip = charts.tips(interval="Interval", reliability="Reliability", reliability_lower="At least")
    layers = [
        charts.layer({"type": "line", "color": charts.BLUE}, "reliability", x=x, y=y("reliability"), tooltip=tooltip),
        charts.layer(
            {"type": "line", "color": charts.BLUE, "strokeDash": [5, 4]},
            "reliability_lower",
            x=x,
            y=y("reliability_lower"),
        ),
        charts.layer(rule, "target_reliability", y=y("target_reliability")),
        charts.layer(rule | {"color": charts.GREY}, "current_interval", x=x | {"field": "current_interval"}),
    ]
    caption = "Solid: the estimate. Dashed: its 95% lower bound. Orange: the target. Grey: the present interval."
    return figure("Reliability by interval", {"layer": layers}, [points], caption, pick="view")


def of_a_task(db: Connection, task: Thing) -> list[Block]:
    steps = fetch_rows(db, f"FROM results.task_steps WHERE {task.condition} ORDER BY model, step_number")
    regions = fetch(db, f"FROM results.task_samples WHERE {task.condition} ORDER BY model, region")
    columns = [
        text("Region", "region", "model"),
        number("Needed", "minimum_sample"),
        number("Results", "sample"),
        number("Findings", "findings"),
        yes_or_no("Enough", "meets_minimum"),
    ]
    said = [(joined(": ", step["model"], step["step"]), Cell(step["finding"])) for step in steps]
    return [
        *report.blocks(db, task.condition),
        _curve(db, task),
        grid("The sample by region", regions, columns, "results.task_samples"),
        Listing("The decision, step by step", said),
    ]


def behind_an_alert(db: Connection, alert: Row) -> list[Block]:
    return [_curve(db, Thing("tasks", alert["subject"]))]
