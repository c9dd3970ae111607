"""The first screen of the report and of the explorer: key figures, what to do, and what more feeds would add."""

from tasks.analysis.containment import contained, failures_noted, in_words
from tasks.analysis.declarations import FleetFigures
from tasks.catalogue import SUBJECTS
from tasks.deliver.summary import Summary
from tasks.report.blocks import Block, Listing, Section, Tiles, ToDo
from tasks.report.columns import Cell
from tasks.report.fleets import FLEETS
from tasks.report.key_figures import KeyFigure
from tasks.runtime.wording import fleet_of
from tasks.warehouse.database import Connection, fetch_rows, scalar

_WOULD_ADD = {
    "utilization": "Recorded hours and cycles, in place of estimates, under every rate and age.",
    "logbook": "Dispatch reliability, defect rates by system, and what interruptions really cost.",
    "components": "Lives, removal rates, rogue units, forecasts, spares and replacement ages of parts.",
    "shop_findings": "MTBF, no-fault-found rates, failure modes and root causes.",
    "shop_visits": "Each engine's risk, and shop visits by quarter.",
    "heavy_checks": "Whether heavy checks take back any age.",
    "task_results": "Which task intervals the evidence supports.",
    "sdr": "The FAA's public reports on your fleets and on others like them.",
}
# Each with a query that finds a row where the feed would add something. A logbook's own columns may stand in for two.
_WOULD_REFINE = {
    "interruptions": (
        "Delays, cancellations and shutdowns: dispatch reliability, its drivers, and significant events.",
        "FROM core.logbook WHERE NOT EXISTS (FROM core.flight_interruptions)",
    ),
    "deferrals": (
        "Open, overdue and extended deferrals, and the time to close them.",
        "FROM core.logbook WHERE NOT EXISTS (FROM core.logbook WHERE deferred)",
    ),
    "targets": ("Approved alert levels, targets and world-fleet figures beside each rate.", "FROM core.logbook"),
}


def missing_feeds(summary: Summary) -> list[str]:
    with_records = {feed.feed for feed in summary.feeds if feed.records}
    return [feed for feed in _WOULD_ADD if feed not in with_records]


def opening_sections(db: Connection, summary: Summary) -> list[Section]:
    """The findings follow the first screen, or fill it when there is nothing to do."""
    told = [
        (one.topic, Cell(one.text, fleet=one.fleet, is_extra=one not in summary.findings))
        for one in summary.by_fleet.findings
    ]
    findings = Listing("What the records say", told)
    would_add = [(feed, Cell(_WOULD_ADD[feed])) for feed in missing_feeds(summary)]
    empty = {feed.feed for feed in summary.feeds if not feed.records}
    would_add += [
        (feed, Cell(words))
        for feed, (words, query) in _WOULD_REFINE.items()
        if feed in empty and scalar(db, f"SELECT EXISTS ({query})")
    ]
    with failures_noted() as failures:
        key_figures = _key_figures(db)
    summary = summary.with_failures(failures)
    blocks: list[Block] = [
        key_figures,
        ToDo("What to do today", summary.by_fleet.to_do) if summary.to_do else findings,
        Listing("What other feeds would add", would_add, "The project's templates folder has a header for each."),
    ]
    alarms = [(f"Refused: {problem.where}.", problem.message) for problem in summary.refused]
    alarms += [
        (f"The {problem.where} analysis failed, so its figures are from an earlier night.", problem.message)
        if problem in summary.failed_analyses
        else (f"The {problem.where} could not be made.", problem.message)
        for problem in summary.failed
    ]
    first = Section("morning", "Overview", blocks, _intro(summary), alarms)
    return [first, Section("findings", "Findings", [findings])] if summary.to_do else [first]


def _intro(summary: Summary) -> str:
    if not any(feed.records for feed in summary.feeds):
        return "The warehouse holds no records yet. Put files in the inbox."
    is_all_clear = not summary.to_do and summary.status == "ok"
    return "Nothing in these records calls for action today." if is_all_clear else ""


def _key_figures(db: Connection) -> Tiles:
    fleets = {fleet_of(fleet): place for place, fleet in enumerate(fetch_rows(db, FLEETS))}
    if not fleets:
        return Tiles([])
    sources = sorted((source for subject in SUBJECTS for source in subject.key_figures), key=lambda one: one.place)

    def placed(source: FleetFigures) -> list[tuple[int, KeyFigure]]:
        return contained(
            f"key figures {in_words(source.find)}",
            lambda: [(fleets[figure.fleet], figure) for figure in source.find(db, FLEETS)],
            lambda _: [],
        )

    by_fleet = sorted((pair for source in sources for pair in placed(source)), key=lambda pair: pair[0])
    return Tiles([figure for _, figure in by_fleet])
