"""Each feed's records as a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from onwing.explorer.places import RecordRows
from schemas.feeds.catalogue import FEEDS
from tasks.facts.departures import aircraft_left_on
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import FLEET, by_airframe
from tasks.report.blocks import Grid, grid
from tasks.report.columns import PLACE, SYSTEM, Cell, ShownColumn, number, text, words, yes_or_no
from tasks.report.filters import OF_THINGS, Facet
from tasks.report.rows import QueryRows
from tasks.report.things import thing_in
from tasks.runtime.wording import MISSING, joined
from tasks.warehouse.database import Row, literal


@dataclass(frozen=True)
class _Layout:
    """`fields` are those that the columns read, and that a download has. `order` puts the latest first."""

    title: str
    fields: str
    order: str
    columns: Sequence[ShownColumn]


def _interruption(entry: Row) -> Cell:
    kind = None if entry["interruption"] == "none" else entry["interruption"]
    minutes = entry["delay_minutes"] and f"{entry['delay_minutes']:,.0f} minutes"
    return Cell(joined(", ", kind, entry["deferred"] and "deferred").replace("_", " "), note=minutes or "")


def _reported_part(report: Row) -> Cell:
    name = thing_in(report, "part_name")
    if report["part_number"]:
        return Cell(
            report["part_number"], note=report["part_name"] or "", link=thing_in(report, "part_number"), note_link=name
        )
    return Cell(report["part_name"] or MISSING, link=name)


def _narrative(report: Row) -> Cell:
    notes = [report["is_unscheduled_landing"] and "Unscheduled landing", report["stage_of_operation"]]
    superseded = report["superseded_by"] and f"superseded by {report['superseded_by']}"
    return Cell(report["discrepancy"] or MISSING, note=joined("; ", *notes, superseded))


def _still_on(stay: Row) -> Cell:
    left_on = stay["aircraft_left_on"]
    return Cell("not removed", note=f"its aircraft left on {left_on}") if left_on else Cell("on wing")


def _removal(stay: Row) -> Cell:
    if not stay["is_removed"]:
        return _still_on(stay)
    how = {"renumbering": "renumbered", "unrecorded": "by then; no removal is on record"}.get(stay["left_by"])
    return Cell(str(stay["removed_on"] or "undated"), note=how or (stay["removal_type"] or "").replace("_", " "))


def _end_of_run(run: Row) -> Cell:
    if not run["is_removed"]:
        return _still_on(run)
    return Cell(str(run["removed_on"] or "undated"), note="planned" if run["planned"] else "unplanned")


def _effect_on_the_flight(row: Row) -> Cell:
    kinds = joined(", ", row["engine_shutdown"] and "engine shutdown", row["interruption"]).replace("_", " ")
    minutes = row["delay_minutes"] and f"{row['delay_minutes']:,.0f} minutes"
    return Cell(kinds or MISSING, note=joined(", ", minutes, row["etops"] and "ETOPS"))


def _closing(item: Row) -> Cell:
    return Cell(str(item["closed_on"] or ("undated" if item["is_closed"] else MISSING)))


_TAIL = text("Tail", "tail")
_LAYOUTS = {
    "logbook": _Layout(
        "Logbook entries",
        "date, tail, ata, entry_id, reported_by, discrepancy, corrective_action, part_number, interruption, delay_minutes, deferred",
        "date DESC",
        [
            text("Date", "date", "reported_by"),
            _TAIL,
            SYSTEM,
            text("Entry, and what was done", "discrepancy", "corrective_action", wide=True),
            text("Part", "part_number"),
            ShownColumn("Effect", "interruption", _interruption),
        ],
    ),
    "interruptions": _Layout(
        "Interruptions",
        "date, tail, flight, station, interruption, delay_minutes, delay_code, chargeable, ata, entry_id, engine_shutdown, "
        "engine_serial, etops, description",
        "date DESC",
        [
            text("Date", "date", "flight"),
            text("Tail", "tail", "station"),
            SYSTEM,
            ShownColumn("Effect", "interruption", _effect_on_the_flight),
            text("What happened", "description", "entry_id", wide=True),
            text("Delay code", "delay_code"),
            yes_or_no("Chargeable", "chargeable"),
        ],
    ),
    "deferrals": _Layout(
        "Deferrals",
        "opened_on, tail, deferral_id, ata, mel_item, category, description, due_on, extended, extended_to, closed_on, "
        "is_closed, entry_id",
        "opened_on DESC",
        [
            text("Opened", "opened_on", "deferral_id"),
            _TAIL,
            SYSTEM,
            text("Item", "description", "mel_item", wide=True),
            text("Category", "category"),
            text("Due", "due_on"),
            yes_or_no("Extended", "extended"),
            ShownColumn("Closed", "closed_on", _closing),
        ],
    ),
    "sdr": _Layout(
        "SDRs",
        "difficulty_date, control_number, operator AS designator, model_series AS series, tail, ata, part_number, "
        "part_name, part_condition, engine_serial_number, stage_of_operation, is_unscheduled_landing, superseded_by, discrepancy",
        "difficulty_date DESC",
        [
            text("Date", "difficulty_date", "control_number"),
            text("Tail", "tail", "designator"),
            SYSTEM,
            ShownColumn("Part", "part_number", _reported_part),
            text("Engine", "engine_serial_number"),
            ShownColumn("Narrative", "discrepancy", _narrative, "wide"),
        ],
    ),
    "components": _Layout(
        "Installations and removals",
        "part_number, serial_number, operator, model, tail, position, ata, installed_on, removed_on, is_removed, "
        "removal_type, removal_reason, hours, "
        f"cycles, confirmed, left_by, {aircraft_left_on('core.components')} AS aircraft_left_on",
        "is_removed, removed_on DESC NULLS LAST, installed_on DESC NULLS LAST",
        [
            text("Part", "part_number"),
            text("Unit", "serial_number"),
            text("Tail", "tail", "position"),
            text("Installed", "installed_on"),
            ShownColumn("Removed", "removed_on", _removal),
            number("Hours", "hours"),
            number("Cycles", "cycles"),
            text("Reason", "removal_reason"),
            yes_or_no("Confirmed", "confirmed"),
        ],
    ),
    "shop_findings": _Layout(
        "Shop findings",
        "removed_on, part_number, serial_number, symptom, finding, action, confirmed",
        "removed_on DESC",
        [
            text("Removed", "removed_on"),
            text("Unit", "serial_number", "part_number"),
            text("Symptom", "symptom"),
            text("Finding, and what was done", "finding", "action", wide=True),
            yes_or_no("Confirmed", "confirmed"),
        ],
    ),
    "shop_visits": _Layout(
        "Engine runs",
        "engine_serial, model AS engine_model, tail, run_started_on, removed_on, is_removed, planned, hours, cycles, "
        f"{aircraft_left_on('core.shop_visits')} AS aircraft_left_on",
        "is_removed, coalesce(removed_on, run_started_on) DESC NULLS LAST, run_started_on DESC NULLS LAST",
        [
            text("Engine", "engine_serial", "engine_model"),
            _TAIL,
            text("From", "run_started_on"),
            ShownColumn("To", "removed_on", _end_of_run),
            number("Hours", "hours"),
            number("Cycles", "cycles"),
        ],
    ),
    "heavy_checks": _Layout(
        "Checks",
        "tail, check_type, started_on, ended_on",
        "started_on DESC",
        [_TAIL, text("Check", "check_type"), text("From", "started_on"), text("To", "ended_on")],
    ),
    "task_results": _Layout(
        "Task results",
        "date, task, tail, finding, airframe_hours, hours_since_last, region",
        "date DESC",
        [
            text("Date", "date"),
            text("Task", "task"),
            text("Tail", "tail", "region"),
            yes_or_no("Finding", "finding"),
            number("Airframe hours", "airframe_hours"),
            number("Hours since the last", "hours_since_last"),
        ],
    ),
    "utilization": _Layout(
        "Flying",
        "date, tail, flight, period, flight_hours, cycles, total_hours, total_cycles",
        "date DESC",
        [
            text("Date", "date", "flight"),
            _TAIL,
            words("For a", "period"),
            *[
                number(name.replace("_", " ").capitalize(), name)
                for name in ("flight_hours", "cycles", "total_hours", "total_cycles")
            ],
        ],
    ),
    "aircraft": _Layout(
        "Roster",
        "tail, operator, model, serial_number, delivered_on, joined_on, retired_on, region",
        "tail",
        [
            text("Tail", "tail", "serial_number"),
            text("Model", "model", "operator"),
            text("Delivered", "delivered_on"),
            text("Joined", "joined_on"),
            text("Retired", "retired_on"),
            text("Region", "region"),
        ],
    ),
    "parts": _Layout(
        "Parts list",
        "part_number, description, ata, quantity_per_aircraft, superseded_by",
        "part_number",
        [
            text("Part", "part_number", "description"),
            SYSTEM,
            number("Per aircraft", "quantity_per_aircraft"),
            text("Superseded by", "superseded_by"),
        ],
    ),
    "task_catalogue": _Layout(
        "Task catalogue",
        "task, title, model, category, interval_hours, interval_cycles, interval_months",
        "task",
        [
            text("Task", "task", "title"),
            text("Model", "model"),
            number("Category", "category"),
            *[number(unit.capitalize(), f"interval_{unit}") for unit in ("hours", "cycles", "months")],
        ],
    ),
    "fleet_plan": _Layout(
        "Fleet plan",
        "operator, model, aircraft, hours_per_month, cycles_per_month, starts_on, ends_on, scenario",
        "scenario NULLS FIRST, operator, model, starts_on NULLS FIRST",
        [
            text("Fleet", "operator", "model"),
            number("Aircraft", "aircraft"),
            number("Hours a month", "hours_per_month"),
            number("Cycles a month", "cycles_per_month"),
            text("From", "starts_on"),
            text("To", "ends_on"),
            text("Scenario", "scenario"),
        ],
    ),
    "targets": _Layout(
        "Levels and targets",
        "metric, operator, model, ata, part_number, alert_level, target, world_fleet, valid_from",
        "valid_from DESC NULLS LAST, metric, model, ata, part_number",
        [
            words("Figure", "metric"),
            text("Model", "model", "operator"),
            SYSTEM,
            text("Part", "part_number"),
            number("Alert level", "alert_level", digits=5),
            number("Target", "target", digits=5),
            number("World fleet", "world_fleet", digits=5),
            text("From", "valid_from"),
        ],
    ),
    "actions": _Layout(
        "Actions",
        "date, action_id, description, owner, status, due_on, tail, ata, part_number",
        "date DESC",
        [
            text("Date", "date", "owner"),
            text("Action", "description", "action_id", wide=True),
            text("Status", "status"),
            text("Due", "due_on"),
            _TAIL,
            SYSTEM,
            text("Part", "part_number"),
        ],
    ),
}


# What `from` and `to` go by. The first that is filled also says which fleet a record is of.
_DATED_BY = {
    **dict.fromkeys(("logbook", "interruptions", "task_results", "utilization", "actions"), ("date",)),
    "deferrals": ("opened_on",),
    "sdr": ("difficulty_date",),
    "components": ("removed_on", "installed_on"),
    "shop_findings": ("removed_on",),
    "shop_visits": ("removed_on", "run_started_on"),
    "heavy_checks": ("started_on", "ended_on"),
}


def records(feed: str, where: str = "true", parameters: Sequence[object] = ()) -> Grid:
    layout = _LAYOUTS[feed]
    # The rows of components are events as well as stays. Derive has paired them.
    table = "core.components" if feed == "components" else FEEDS[feed].table.__table__
    query = f"SELECT {layout.fields}, {literal(feed)} AS feed, record_key FROM {table} WHERE {where}"
    fields, dates = set(re.findall(r"\w+", layout.fields)), _DATED_BY.get(feed, ())
    facets: dict[Facet, Sequence[str]] = {facet: [facet] for facet in OF_THINGS if facet in fields}
    facets |= {"date": dates} if dates else {}
    facets |= {"fleet": FLEET} if "tail" in fields else {}
    plain = QueryRows(query, f"{layout.order}, record_key", tuple(parameters), facets)
    lacks_fleets = "tail" in fields and feed not in ("aircraft", "components")
    rows = RecordRows(feed, plain, replace(plain, sql=_with_fleets(feed, query)) if lacks_fleets else plain)
    return grid(layout.title, rows, [*layout.columns, PLACE], table)


def _with_fleets(feed: str, query: str) -> str:
    """Adds the fleet that each record's aircraft was in on its day. Its tail and date stay as they are written."""
    apart = f"(SELECT COLUMNS(*) AS 'own_\\0', tail, coalesce({', '.join(_DATED_BY[feed])}) AS date FROM ({query}))"
    fleet = "operator, model"
    if feed == "sdr":  # one without a tail goes by whoever filed it
        fleet = "coalesce(operator, own_designator) AS operator, coalesce(model, own_series) AS model"
    return f"SELECT COLUMNS('^own_(.*)') AS '\\1', {fleet} FROM {in_fleet_of_the_day(by_airframe(apart, 'date'))}"
