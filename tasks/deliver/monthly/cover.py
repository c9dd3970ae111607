"""The cover: what the report is for, what records it rests on, and what its reader must know first."""

from collections.abc import Sequence
from datetime import date, timedelta

from tasks.deliver.monthly.document import Document, Section, Table, day_in_words, printable
from tasks.deliver.monthly.scope import Scope
from tasks.deliver.monthly.tables import label, prose, table
from tasks.facts.coverage import last_day_of
from tasks.facts.events import settled_until
from tasks.runtime.wording import counted, joined
from tasks.warehouse.database import Row

_FEEDS = {
    "utilization": "Flying",
    "logbook": "Logbook",
    "interruptions": "Interruptions",
    "deferrals": "Deferrals",
    "components": "Components",
    "shop_visits": "Engines",
    "sdr": "Service difficulty reports",
}
_STATES = {"out_of_date": "Out of date", "has_gaps": "Has gaps"}
_LAST_RUN = "FROM audit.runs WHERE run_id = (SELECT max(run_id) FROM results.data_quality)"


def cover(scope: Scope, sections: Sequence[Section], left_out: Sequence[str]) -> Document:
    names = ", ".join(fleet.name for fleet in scope.fleets or sorted(scope.chosen))
    why = _why_provisional(scope)
    runs = scope.query(_LAST_RUN)
    facts = [
        ("Period", f"1 to {day_in_words(scope.last_day)}, with the 3 and 12 months that end then"),
        ("Fleets", names if scope.is_narrowed or scope.fleets else "All"),
        ("Status", "Provisional" if why else "Settled"),
        ("Records as of", f"{day_in_words(scope.inputs.as_of)}. A record that arrives later may change the figures"),
        (
            "Made",
            day_in_words(date.today())
            + "".join(f", from run {run['run_id']} of onwing {run['version']}" for run in runs),
        ),
        *([("Sections left out", "; ".join(left_out))] if left_out else []),
    ]
    notices = [("Provisional.", f"{why} Do not read a low count as an improvement.")] if why else []
    return Document(
        title=printable(scope.inputs.settings.title),
        month=scope.month,
        fleets=names if scope.is_narrowed else "All fleets",
        is_provisional=bool(why),
        facts=facts,
        notices=notices + [notice for run in runs for notice in _faults_of(run, scope)],
        records=_records(scope),
        sections=sections,
    )


def _why_provisional(scope: Scope) -> str:
    """Empty if the month has settled."""
    inputs = scope.inputs
    if inputs.as_of < scope.last_day:
        return f"The month is not over: the records are those of {day_in_words(inputs.as_of)}."
    for feed in ("utilization", "logbook"):
        end = last_day_of(inputs.coverage, feed)
        if end and scope.month - timedelta(days=365) < end < scope.last_day:
            return f"The {_FEEDS[feed].lower()} records end on {day_in_words(end)}, before the month does."
    is_recent = (inputs.as_of - scope.last_day).days < inputs.settings.metrics.late_report_days
    if "sdr" in scope.feeds and "logbook" not in scope.feeds:
        is_recent |= settled_until(inputs, "sdr") < scope.last_day
    if is_recent or scope.rows("FROM results.fleet_metrics WHERE month = $month AND ata = 'all' AND is_provisional"):
        return f"Late reports for {scope.name} may still arrive."
    return ""


def _faults_of(run: Row, scope: Scope) -> list[tuple[str, str]]:
    notices = []
    if run["files_refused"]:
        files = counted(run["files_refused"], "file")
        notices.append(("Records are missing.", f"{files} could not be loaded, in whole or in part."))
    steps = scope.query(f"SELECT step FROM audit.steps SEMI JOIN ({_LAST_RUN}) USING (run_id) WHERE status = 'failed'")
    if steps:
        failed = ", ".join(sorted(row["step"] for row in steps))
        notices.append(("Results may be missing.", f"These steps of the run failed: {failed}."))
    return notices


def _records(scope: Scope) -> Table:
    rows = [
        {"name": name} | scope.feeds.get(feed, {})
        for feed, name in _FEEDS.items()
        if feed in scope.feeds or feed != "sdr"
    ]

    def state(row: Row) -> str:
        if "feed" in row:
            return joined(". ", _STATES.get(row["status"]), row["rows_quarantined"] and "Some rows could not be loaded")
        is_logged = row["name"] in ("Interruptions", "Deferrals") and "logbook" in scope.feeds
        return "From the logbook, where it gives them" if is_logged else "Not recorded"

    columns = [
        label("Records", "name"),
        label("Earliest", "first_date"),
        label("Latest", "last_date"),
        prose("Note", state, optional=True),
    ]
    caption = "These are for the operator's records as a whole." if scope.is_narrowed else ""
    records = table("Records", rows, columns, caption)
    assert isinstance(records, Table)
    return records
