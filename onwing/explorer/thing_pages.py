"""The page of a tail, part, unit, engine, system, task or alert: what every subject says of it, and its records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from onwing.explorer.published import PublishedNight
from onwing.explorer.records import records
from onwing.explorer.timeline import timeline
from schemas.feeds.catalogue import FEEDS
from schemas.registrations import painted
from tasks.analysis.declarations import Detail
from tasks.catalogue import SUBJECTS
from tasks.deliver.advising import advice_of
from tasks.facts.tails import by_airframe
from tasks.report.advice import ranked
from tasks.report.blocks import Block, Listing, Section, Tiles, ToDo, grid
from tasks.report.columns import Cell, number, text
from tasks.report.key_figures import KeyFigure
from tasks.report.rows import QueryRows
from tasks.report.things import NOUNS, Kind, Thing, subject_of, thing_in
from tasks.runtime.wording import figure_of, joined
from tasks.warehouse.database import Connection, fetch, fetch_rows, literal

_OF_DEFECTS = ("logbook", "interruptions", "deferrals", "sdr")


@dataclass(frozen=True)
class _Frame:
    """What goes around the subjects' blocks."""

    records: Sequence[Block] = ()
    timeline_of: Thing | None = None
    figures: Sequence[KeyFigure] = ()
    title: str = ""
    remark: str = ""
    see_also: list[tuple[str, Cell]] = field(default_factory=list)


def thing_page(
    night: PublishedNight, db: Connection, thing: Thing, about: str, forms: Sequence[Block] = ()
) -> list[Section]:
    own = night.directory.analysed_as(thing)
    frame = _FRAMES[thing.kind](db, own)
    details = [detail for subject in SUBJECTS for detail in subject.details if detail.kind == own.kind]
    details.sort(key=lambda detail: detail.place)
    jobs: list[Callable[[Connection], list[Block]]] = [
        partial(_top, details, frame, own),
        partial(_what_to_do, own),
        lambda _: list(forms),
        *(partial(_blocks_of, detail, own) for detail in details),
    ]
    if tail := frame.timeline_of:  # an aircraft's own page opens with it
        place = len(jobs) if thing.kind == "alerts" else len(jobs) - len(details)
        jobs.insert(place, lambda db: [timeline(db, night.directory.analysed_as(tail))])
    blocks = [block for made in night.side_by_side(jobs) for block in made]
    title = frame.title or f"{NOUNS[thing.kind]} {thing.spelling}"
    intro = joined(". ", thing.kind != "alerts" and about.rstrip("."), frame.remark)
    return [
        Section("about", title, blocks, intro),
        Section("records", "Records", [*frame.records, Listing("See also", frame.see_also)]),
    ]


def _top(details: Sequence[Detail], frame: _Frame, thing: Thing, db: Connection) -> list[Block]:
    return [Tiles([*frame.figures, *(figure for detail in details for figure in detail.figures(db, thing))])]


def _what_to_do(thing: Thing, db: Connection) -> list[Block]:
    advisers = [adviser for subject in SUBJECTS for adviser in subject.advisers if thing.kind in adviser.on]
    return [
        ToDo("What to do", ranked(advice for adviser in advisers for advice in advice_of(adviser, db, thing.condition)))
    ]


def _blocks_of(detail: Detail, thing: Thing, db: Connection) -> list[Block]:
    return detail.blocks(db, thing)


def _flying(db: Connection, tail: Thing) -> list[KeyFigure]:
    months = fetch(db, f"FROM results.exposure WHERE {tail.condition} ORDER BY month")
    if months.is_empty():
        return []
    latest = months.row(-1, named=True)
    when = joined(", ", f"{latest['month']:%b %Y}", latest["is_estimated"] and "estimated")
    if latest["age_hours"] is None:
        return [KeyFigure("Hours on record", figure_of(months["flight_hours"].to_numpy().sum()), f"up to {when}")]
    cycles = latest["age_cycles"] is not None and f"{figure_of(latest['age_cycles'])} cycles"
    return [KeyFigure("Airframe hours", figure_of(latest["age_hours"]), joined("; ", cycles, when))]


def _tail(db: Connection, tail: Thing) -> _Frame:
    feeds = (*_OF_DEFECTS, "components", "shop_visits", "task_results", "heavy_checks", "aircraft")
    has_flown = fetch_rows(db, f"FROM core.fleet WHERE source = 'utilization' AND {tail.condition}")
    flying = [
        Cell(f"The utilization records of {painted(name)}", link=Thing("feeds", "utilization", name))
        for name in (tail.key, *tail.also)
    ]
    earlier = ", ".join(map(painted, tail.also))
    reissues = fetch_rows(
        db, f"FROM core.reissues WHERE {tail.condition} OR latest_tail = {literal(tail.key)} ORDER BY last_day"
    )
    others = sorted({name for row in reissues for name in (row["tail"], row["latest_tail"])} - {tail.key, *tail.also})
    remarks = [
        earlier and f"One aircraft, registered as {tail.name} and earlier as {earlier}.",
        *(
            f"Until {row['last_day']}, {painted(row['tail'])} was serial number {row['serial_number']}, and then another aircraft."
            for row in reissues
        ),
    ]

    def is_its_own(feed: str) -> str:
        """A reissued registration's records are divided between its aircraft."""
        if not reissues or feed == "components":
            return tail.condition
        return (
            f"record_key IN (SELECT record_key FROM {by_airframe(FEEDS[feed].table.__table__)} WHERE {tail.condition})"
        )

    return _Frame(
        records=[records(feed, is_its_own(feed)) for feed in feeds],
        timeline_of=tail,
        figures=_flying(db, tail),
        remark=joined(" ", *remarks),
        see_also=[
            *(("Flying", link) for link in flying if has_flown),
            *(("The same registration", Cell(painted(name), link=Thing("tails", name))) for name in others),
        ],
    )


def _units(parts: str) -> Block:
    units = f"""
        SELECT part_number, serial_number, count(*) AS stays, count(*) FILTER (is_failure) AS failures,
            count(*) FILTER (is_failure AND NOT confirmed) AS no_fault_found,
            max(removed_on) AS removed_on, max(tail) FILTER (NOT is_removed) AS tail
        FROM core.components WHERE serial_number IS NOT NULL AND ({parts}) GROUP BY ALL
    """
    columns = [
        text("Unit", "serial_number"),
        number("Stays", "stays"),
        number("Unscheduled removals", "failures"),
        number("No fault found", "no_fault_found"),
        text("Last removed", "removed_on"),
        text("Now on", "tail"),
    ]
    rows = QueryRows(units, "failures DESC, removed_on DESC, part_number, serial_number")
    return grid("Units", rows, columns, "core.components", "Each links to its history.")


def _reports_on(thing: Thing) -> Block:
    """An SDR names the part that failed, and the component that it belongs to. Most give only the part's name."""
    if thing.kind == "units":
        conditions = [
            thing.condition_on("part_serial_number"),
            thing.condition_on("component_serial_number", "component_part_number"),
        ]
    else:
        conditions = [thing.condition, *map(thing.condition_on, ("component_part_number", "part_name"))]
    return records("sdr", " OR ".join(conditions))


def _part(db: Connection, part: Thing) -> _Frame:
    own = [records(feed, part.condition) for feed in ("components", "shop_findings", "logbook")]
    return _Frame(
        records=[_units(part.condition), *own, _reports_on(part), records("parts", part.condition)],
        remark=f"{', '.join([part.key, *part.also])} are interchangeable, so the figures cover them all."
        if part.also
        else "",
    )


def _unit(db: Connection, unit: Thing) -> _Frame:
    return _Frame(
        records=[*(records(feed, unit.condition) for feed in ("components", "shop_findings")), _reports_on(unit)],
        see_also=[("Part", Cell(unit.within, link=Thing("parts", unit.within)))],
    )


def _engine(db: Connection, engine: Thing) -> _Frame:
    return _Frame(
        [
            *(records(feed, engine.condition) for feed in ("shop_visits", "interruptions", "logbook")),
            records("sdr", engine.condition_on("engine_serial_number")),
        ]
    )


def _system(db: Connection, system: Thing) -> _Frame:
    return _Frame(
        [records(feed, system.condition) for feed in (*_OF_DEFECTS, "components", "parts")],
        title=system.name,
    )


def _task(db: Connection, task: Thing) -> _Frame:
    return _Frame([records(feed, task.condition) for feed in ("task_results", "task_catalogue")])


def _alert(db: Connection, thing: Thing) -> _Frame:
    (alert,) = fetch_rows(db, f"FROM results.alerts WHERE {thing.condition}")
    return _Frame(
        timeline_of=thing_in(alert, "tail"),
        title=f"{alert['kind'].replace('_', ' ').capitalize()} alert on {subject_of(alert)}",
        remark=f"Its id is {thing.key}",
    )


_FRAMES: dict[Kind, Callable[[Connection, Thing], _Frame]] = {
    "tails": _tail,
    "parts": _part,
    "units": _unit,
    "engines": _engine,
    "systems": _system,
    "tasks": _task,
    "alerts": _alert,
}
