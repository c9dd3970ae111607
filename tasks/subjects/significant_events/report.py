"""The report's section on significant events, its headlines, and an aircraft's events in the explorer."""

from collections.abc import Iterator

from schemas.results.significant_events import EVENT_KINDS
from tasks.analysis.declarations import ReportSection
from tasks.report.blocks import Block, Grid, Group, grid
from tasks.report.columns import FLEET, SYSTEM, Cell, ShownColumn, number, status, text, yes_or_no
from tasks.report.things import Thing
from tasks.runtime.wording import bounds_of, counted, figure_of, fleet_of, joined
from tasks.subjects.significant_events.wording import kind_in_words
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_LAST_YEAR = "date > as_of - 365"
# The latest 12 whole months, or failing that the latest.
_LATEST_RATES = """
    FROM results.engine_rates WHERE window_months = 12 AND coalesce(shutdowns, unscheduled_removals) IS NOT NULL
    QUALIFY row_number() OVER (
        PARTITION BY operator, model, engine_model ORDER BY last_day(month) <= as_of DESC, month DESC
    ) = 1
    ORDER BY shutdowns_per_1000_engine_hours DESC NULLS LAST, operator, model, engine_model
"""
_ETOPS_HOURS = {
    "etops_flights": "over ETOPS flying",
    "etops_aircraft": "over all hours of ETOPS aircraft",
    "whole_fleet": "over all the fleet's hours",
}


def headlines(db: Connection) -> Iterator[str]:
    counts = dict(
        fetch(db, f"SELECT kind, count(*) FROM results.significant_events WHERE {_LAST_YEAR} GROUP BY kind").rows()
    )
    if counts:
        yield f"In the last 365 days: {', '.join(counted(counts[kind], EVENT_KINDS[kind]) for kind in EVENT_KINDS if kind in counts)}."


def shutdown_rates(db: Connection) -> Iterator[tuple[str, str]]:
    name = "shutdowns_per_1000_engine_hours"
    for rate in (rate for rate in fetch_rows(db, _LATEST_RATES) if rate[name]):
        yield (
            fleet_of(rate),
            (
                f"{joined(' with ', fleet_of(rate), rate['engine_model'])}: {figure_of(rate[name], 2)} shutdowns per 1,000 engine "
                f"hours ({bounds_of(rate, name, 2)}) in the 12 months to {rate['month']:%B %Y}, from {rate['shutdowns']}"
                f"{', as far as the records go' if rate['is_partial'] else ''}."
            ),
        )


def _kind(event: Row) -> Cell:
    return Cell(kind_in_words(event), note="from words alone" if event["known_from"] == "words" else "")


def _events(db: Connection, title: str, where: str = "true") -> Grid:
    columns = [
        text("Date", "date"),
        text("Tail", "tail"),
        FLEET,
        ShownColumn("Event", "kind", _kind),
        text("Flight", "flight", "station"),
        yes_or_no("ETOPS", "etops"),
        SYSTEM,
        text("What the records say", "description", "feeds", wide=True),
    ]
    rows = fetch(db, f"FROM results.significant_events WHERE {where} ORDER BY date DESC, tail, event_id")
    return grid(title, rows, columns, "results.significant_events", "Chargeable or not.")


def _etops_rate(rate: Row) -> Cell:
    cell = number("", "etops_shutdowns_per_1000_engine_hours", digits=2).cell(rate)
    basis = cell.order is not None and _ETOPS_HOURS[rate["etops_hours_basis"]]
    return Cell(cell.text, cell.order, joined(", ", cell.note, basis))


def _rates(db: Connection) -> Grid:
    columns = [
        FLEET,
        text("Engine", "engine_model"),
        ShownColumn(
            "12 months to", "month", lambda rate: Cell(f"{rate['month']:%Y-%m}", note="in part" * rate["is_partial"])
        ),
        number("Engine hours", "engine_hours"),
        number("Shutdowns", "shutdowns"),
        number("Rate", "shutdowns_per_1000_engine_hours", digits=2),
        number("On ETOPS sectors", "etops_shutdowns"),
        ShownColumn("ETOPS rate", "etops_shutdowns_per_1000_engine_hours", _etops_rate, "number"),
        number("Unscheduled removals", "unscheduled_removals"),
        number("Removal rate", "unscheduled_removals_per_1000_engine_hours", digits=2),
        status(),
    ]
    caption = "Rates are per 1,000 engine hours, with 95% bounds."
    return grid("Shutdown and engine removal rates", fetch(db, _LATEST_RATES), columns, "results.engine_rates", caption)


def _blocks(db: Connection) -> list[Block]:
    return [_events(db, "The latest events"), _rates(db)]


def on_a_tail(db: Connection, thing: Thing) -> list[Block]:
    return [_events(db, "Significant events", thing.condition)]


SECTION = ReportSection(
    "events", "Significant events", ("significant_events", "engine_rates"), _blocks, place=5, group=Group.TODAY
)
