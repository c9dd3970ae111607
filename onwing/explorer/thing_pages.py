"""The page of a tail, part, unit, engine, system, task or alert: what every subject says of it, and its records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from onwing.explorer.notices import Alarm, handovers, on_an_aircraft, on_its_places
from onwing.explorer.published import PublishedNight
from onwing.explorer.records import records
from onwing.explorer.timeline import timeline
from onwing.explorer.units import Unit, units_of
from schemas.feeds.catalogue import FEEDS
from schemas.registrations import painted
from tasks.analysis.declarations import Detail
from tasks.catalogue import SUBJECTS
from tasks.deliver.advising import advice_of
from tasks.facts.tails import by_airframe
from tasks.facts.whereabouts import places_of_engine, places_of_unit
from tasks.report.advice import ranked
from tasks.report.blocks import Block, Listing, Section, Tiles, ToDo
from tasks.report.columns import Cell
from tasks.report.key_figures import KeyFigure
from tasks.report.things import NOUNS, Kind, Thing, subject_of, thing_in
from tasks.runtime.wording import figure_of, joined
from tasks.warehouse.database import Connection, fetch, fetch_rows, literal

_OF_DEFECTS = ("logbook", "interruptions", "deferrals", "sdr")


@dataclass(frozen=True)
class _Frame:
    """What goes around the subjects' blocks. `analysed_as` is for a thing whose other names the directory lacks."""

    records: Sequence[Block] = ()
    analysed_as: Thing | None = None
    timeline_of: Thing | None = None
    figures: Sequence[KeyFigure] = ()
    title: str = ""
    remark: str = ""
    alarms: Sequence[Alarm] = ()
    see_also: list[tuple[str, Cell]] = field(default_factory=list)


def thing_page(
    night: PublishedNight, db: Connection, thing: Thing, about: str, forms: Sequence[Block] = ()
) -> list[Section]:
    own = thing if thing.kind == "units" else night.directory.analysed_as(thing)
    frame = _FRAMES[thing.kind](db, own)
    own = frame.analysed_as or own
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
        Section("about", title, blocks, intro, frame.alarms),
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
        *handovers(db, tail.key),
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
        alarms=on_an_aircraft(db, tail.key),
        see_also=[
            *(("Flying", link) for link in flying if has_flown),
            *(("The same registration", Cell(painted(name), link=Thing("tails", name))) for name in others),
        ],
    )


def _reports_on(thing: Thing | Unit) -> Block:
    """An SDR names the part that failed, and the component that it belongs to. Most give only the part's name."""
    if isinstance(thing, Unit):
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
        records=[units_of(db, part), *own, _reports_on(part), records("parts", part.condition)],
        remark=f"{', '.join([part.key, *part.also])} are interchangeable, so the figures cover them all."
        if part.also
        else "",
    )


def _unit(db: Connection, asked: Thing) -> _Frame:
    unit = Unit.named(db, asked)
    open_on = places_of_unit(db, unit.thing.condition)
    return _Frame(
        records=[
            records("components", unit.thing.condition),
            records("shop_findings", unit.condition_on("serial_number")),
            _reports_on(unit),
        ],
        analysed_as=unit.thing,
        figures=list(unit.figures(db)),
        title=f"{NOUNS['units']} {unit.thing.key}",
        remark=unit.remark,
        alarms=on_its_places(open_on, "stay"),
        see_also=[
            *(("Part", Cell(number, link=Thing("parts", number))) for number in unit.part_numbers),
            *(
                ("The same serial", Cell(f"{other.within} {other.key}", note="counted as another unit", link=other))
                for other in unit.namesakes(db)
            ),
        ],
    )


def _engine(db: Connection, engine: Thing) -> _Frame:
    return _Frame(
        [
            *(records(feed, engine.condition) for feed in ("shop_visits", "interruptions", "logbook")),
            records("sdr", engine.condition_on("engine_serial_number")),
        ],
        alarms=on_its_places(places_of_engine(db, engine.condition), "run"),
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
