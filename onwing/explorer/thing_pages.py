"""The page of a tail, part, unit, engine, system, task or alert: what every subject says of it, and its records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from onwing.explorer.records import records
from onwing.explorer.timeline import timeline
from tasks.catalogue import SUBJECTS
from tasks.report.advice import ranked
from tasks.report.blocks import Block, Listing, Section, Tiles, ToDo, grid
from tasks.report.columns import Cell, number, text
from tasks.report.key_figures import KeyFigure
from tasks.report.rows import QueryRows
from tasks.report.things import Kind, Thing
from tasks.warehouse.database import Connection, fetch, fetch_rows, literal
from tasks.wording import figure_of, joined

NOUNS: dict[Kind, str] = {
    "tails": "Tail",
    "parts": "Part",
    "units": "Unit",
    "engines": "Engine",
    "systems": "System",
    "tasks": "Task",
    "alerts": "Alert",
}


@dataclass(frozen=True)
class _Frame:
    """What goes around the subjects' blocks. Results go by `analysed_as`: a latest registration, or a pool of parts."""

    analysed_as: Thing
    records: Sequence[Block] = ()
    first: Sequence[Block] = ()
    figures: Sequence[KeyFigure] = ()
    remark: str = ""
    see_also: list[tuple[str, Cell]] = field(default_factory=list)


def thing_page(db: Connection, thing: Thing, about: str) -> list[Section]:
    frame = _FRAMES[thing.kind](db, thing)
    own = frame.analysed_as
    details = sorted(
        (one for subject in SUBJECTS for one in subject.details if one.kind == own.kind), key=lambda one: one.place
    )
    advisers = [adviser for subject in SUBJECTS for adviser in subject.advisers if own.kind in adviser.on]
    blocks: list[Block] = [
        Tiles([*frame.figures, *(figure for detail in details for figure in detail.figures(db, own))]),
        ToDo("What to do", ranked(advice for adviser in advisers for advice in adviser.find(db, own.condition))),
        *frame.first,
        *(block for detail in details for block in detail.blocks(db, own)),
    ]
    title = f"{NOUNS[thing.kind]} {thing.key}" if thing.kind != "systems" else thing.name
    intro = "" if thing.kind == "alerts" else joined(". ", about.rstrip("."), frame.remark)
    return [
        Section("about", title, blocks, intro),
        Section("records", "Records", [*frame.records, Listing("See also", frame.see_also)]),
    ]


def _among(column: str, keys: Sequence[str]) -> str:
    return f"{column} IN ({', '.join(map(literal, keys))})"


def _registrations(db: Connection, tail: str) -> list[str]:
    """All of the aircraft's, with the latest first."""
    earlier = fetch(
        db,
        "FROM core.registrations WHERE latest_tail IN (SELECT latest_tail FROM core.registrations WHERE ? IN (tail, latest_tail)) "
        "ORDER BY tail",
        tail,
    )
    return [earlier["latest_tail"][0], *earlier["tail"]] if earlier.height else [tail]


def _flying(db: Connection, tail: Thing) -> list[KeyFigure]:
    months = fetch(
        db,
        f"FROM results.exposure JOIN (SELECT tail, is_age_known FROM core.fleet) USING (tail) WHERE {tail.condition} ORDER BY month",
    )
    if months.is_empty():
        return []
    latest = months.row(-1, named=True)
    when = joined(", ", f"in {latest['month']:%b %Y}", latest["is_estimated"] and "estimated")
    if latest["age_hours"] is None:
        return [KeyFigure("Hours on record", figure_of(months["flight_hours"].to_numpy().sum()), f"up to {when[3:]}")]
    cycles = latest["age_cycles"] is not None and f"{figure_of(latest['age_cycles'])} cycles"
    return [KeyFigure("Airframe hours", figure_of(latest["age_hours"]), joined(" ", cycles, when))]


def _tail(db: Connection, asked: Thing) -> _Frame:
    latest, *earlier = names = _registrations(db, asked.key)
    tail, tails = Thing("tails", latest), _among("tail", names)
    feeds = ("logbook", "sdr", "components", "shop_visits", "task_results", "heavy_checks", "aircraft")
    has_flown = fetch_rows(db, f"FROM core.fleet WHERE source = 'utilization' AND {tail.condition}")
    return _Frame(
        analysed_as=tail,
        records=[records(feed, tails, page_of=None if earlier else tail) for feed in feeds],
        first=[timeline(db, tails)],
        figures=_flying(db, tail),
        remark=f"One aircraft, registered as {latest} and earlier as {', '.join(earlier)}." if earlier else "",
        see_also=[
            ("Flying", Cell(f"The utilization records of {name}", link=Thing("feeds", "utilization", name)))
            for name in names
            if has_flown
        ],
    )


def _units(parts: str) -> Block:
    units = f"""
        SELECT part_number, serial_number, count(*) AS stays, count(*) FILTER (is_failure) AS failures,
            count(*) FILTER (is_failure AND NOT confirmed) AS no_fault_found, sum(hours) AS hours,
            max(removed_on) AS removed_on, max(tail) FILTER (NOT is_removed) AS tail
        FROM core.components WHERE {parts} GROUP BY ALL
    """
    columns = [
        text("Unit", "serial_number"),
        number("Stays", "stays"),
        number("Unscheduled removals", "failures"),
        number("No fault found", "no_fault_found"),
        text("Last removed", "removed_on"),
        text("Now on", "tail"),
    ]
    rows = QueryRows(units, "failures DESC, part_number, serial_number")
    return grid("Units", rows, columns, "core.components", "Each links to its history.")


def _part(db: Connection, asked: Thing) -> _Frame:
    pooled = fetch(
        db,
        "SELECT DISTINCT pool, part_number FROM core.components "
        "WHERE pool IN (SELECT pool FROM core.components WHERE ? IN (part_number, pool) AND pool IS NOT NULL) ORDER BY ALL",
        asked.key,
    )
    numbers = sorted({asked.key, *pooled["part_number"]})
    parts, page_of = _among("part_number", numbers), None if len(numbers) > 1 else asked
    return _Frame(
        analysed_as=Thing("parts", pooled["pool"][0]) if pooled.height else asked,
        records=[
            _units(parts),
            *(records(feed, parts, page_of=page_of) for feed in ("components", "shop_findings", "logbook")),
            records("sdr", f"({parts} OR {_among('component_part_number', numbers)})"),
            records("parts", parts),
        ],
        remark=f"{', '.join(numbers)} are interchangeable, so the figures cover them all." if len(numbers) > 1 else "",
    )


def _unit(db: Connection, unit: Thing) -> _Frame:
    named = f"({literal(unit.within)}, {literal(unit.key)})"
    reported = f"{named} IN ((part_number, part_serial_number), (component_part_number, component_serial_number))"
    return _Frame(
        analysed_as=unit,
        records=[
            *(records(feed, unit.condition) for feed in ("components", "shop_findings")),
            records("sdr", reported),
        ],
        see_also=[("Part", Cell(unit.within, link=Thing("parts", unit.within)))],
    )


def _engine(db: Connection, engine: Thing) -> _Frame:
    reported = f"engine_serial_number = {literal(engine.key)}"
    return _Frame(engine, [records("shop_visits", engine.condition, page_of=engine), records("sdr", reported)])


def _system(db: Connection, system: Thing) -> _Frame:
    feeds = ("logbook", "sdr", "components", "parts")
    return _Frame(system, [records(feed, system.condition, page_of=system) for feed in feeds])


def _task(db: Connection, task: Thing) -> _Frame:
    return _Frame(
        task, [records("task_results", task.condition, page_of=task), records("task_catalogue", task.condition)]
    )


def _alert(db: Connection, alert: Thing) -> _Frame:
    on_a_tail = fetch_rows(db, f"SELECT tail FROM results.alerts WHERE tail IS NOT NULL AND {alert.condition}")
    return _Frame(alert, first=[timeline(db, _among("tail", _registrations(db, row["tail"]))) for row in on_a_tail])


_FRAMES: dict[Kind, Callable[[Connection, Thing], _Frame]] = {
    "tails": _tail,
    "parts": _part,
    "units": _unit,
    "engines": _engine,
    "systems": _system,
    "tasks": _task,
    "alerts": _alert,
}
