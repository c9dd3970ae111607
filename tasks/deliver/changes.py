"""What has changed since a date: events, alerts, the work on them, and figures that were restated."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from tasks.facts.restatements import restatements
from tasks.report.blocks import Section, grid
from tasks.report.columns import FLEET, text
from tasks.report.things import subject_of
from tasks.runtime.wording import counted, fleet_of, joined
from tasks.subjects.alerts.work.wording import step_in_words
from tasks.subjects.significant_events.alerts import KIND as EVENT_ALERT
from tasks.subjects.significant_events.wording import event_in_words
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows, with_text

_EVENTS = f"""
    SELECT e.*, alert_id FROM results.significant_events e LEFT JOIN (
        SELECT event_id, min(first_known_on) FILTER (was_news) AS news_on FROM audit.known_events GROUP BY event_id
    ) USING (event_id) LEFT JOIN results.alerts ON alert_id = '{EVENT_ALERT}-' || event_id
    WHERE date >= $1 OR news_on >= $2 ORDER BY date DESC, e.tail, event_id
"""
_STEPS = """
    SELECT s.* EXCLUDE (run_id, as_of, status), a.kind, a.subject, a.ata,
        a.operator, a.model, a.tail, a.state, a.work_state
    FROM results.alert_story s JOIN results.alerts a USING (alert_id)
"""
_RAISED = f"{_STEPS} WHERE step = 'raised' AND date >= ? AND kind <> '{EVENT_ALERT}' ORDER BY date DESC, rank, alert_id"
# That an event is no longer news is no change.
_MOVED = f"""
    {_STEPS} WHERE step <> 'raised' AND date >= ? AND (step, kind) <> ('cleared', '{EVENT_ALERT}')
    ORDER BY date DESC, written_at DESC NULLS LAST, alert_id, place DESC
"""
_RESTATED = """
    SELECT max(as_of) AS date, operator, model, figure, month, first(previous ORDER BY version) AS before,
        last(value ORDER BY version) AS now
    FROM audit.figure_versions WHERE version > 1 AND as_of >= ? GROUP BY ALL HAVING before IS DISTINCT FROM now
    ORDER BY date DESC, month DESC, operator, model, figure
"""
_RUNS = "SELECT run_id, as_of FROM audit.runs SEMI JOIN audit.restatements USING (run_id) WHERE as_of >= ? ORDER BY started_at DESC"
_LINE = {"date": pl.Date, "text": pl.String}


@dataclass(frozen=True)
class Changes:
    """From the day `since` on, the latest first. Every row has a `date` and a `text`.

    A project's first night finds what was there already. Once there are later ones, a `remark` stands for its alerts.
    """

    since: date
    remark: str
    events: pl.DataFrame
    alerts: pl.DataFrame
    state_changes: pl.DataFrame
    restated_figures: pl.DataFrame
    restated_records: pl.DataFrame

    @property
    def by_title(self) -> dict[str, pl.DataFrame]:
        return {
            "Significant events": self.events,
            "Alerts raised": self.alerts,
            "Changes of state": self.state_changes,
            "Restated figures": self.restated_figures,
            "Restated records": self.restated_records,
        }

    @property
    def is_empty(self) -> bool:
        return all(rows.is_empty() for rows in self.by_title.values())

    def as_dict(self) -> Row:
        return {name: held.to_dicts() if isinstance(held, pl.DataFrame) else held for name, held in vars(self).items()}


def changes_since(db: Connection, since: date) -> Changes:
    nights = fetch(db, "SELECT DISTINCT as_of FROM audit.runs ORDER BY 1 LIMIT 2")["as_of"]
    news_from = max(since, nights[1]) if len(nights) > 1 else since
    raised = fetch(db, _RAISED, since)
    at_first = raised.filter(pl.col("date") < news_from).height
    events = with_text(fetch(db, _EVENTS, since, news_from), "text", event_in_words)
    records = [
        (run["as_of"], f"{place} {said}.")
        for run in fetch_rows(db, _RUNS, since)
        for place, said in restatements(db, run["run_id"]).rows()
    ]
    return Changes(
        since,
        f"The first night, of {nights[0]}, raised {counted(at_first, 'alert')} more." if at_first else "",
        events.select("date", "event_id", "alert_id", "kind", "operator", "model", "tail", "text"),
        raised.filter(pl.col("date") >= news_from).select(
            "date", "alert_id", "kind", "operator", "model", "tail", "state", "work_state", "text"
        ),
        with_text(fetch(db, _MOVED, since), "text", _moved_in_words).drop("place", "subject"),
        with_text(fetch(db, _RESTATED, since), "text", _restated_in_words),
        pl.DataFrame(records, _LINE, orient="row"),
    )


def _moved_in_words(step: Row) -> str:
    chapter = step["ata"] and f"ATA {step['ata']}"
    return f"{joined(', ', fleet_of(step) if step['kind'] == 'rate' else subject_of(step), chapter)}. {step_in_words(step)}"


def _restated_in_words(row: Row) -> str:
    before, now = (f"{row[name]:,.10g}" if row[name] is not None else "not known" for name in ("before", "now"))
    return f"{fleet_of(row)} {row['figure']} for {row['month']:%B %Y}: was {before}, and is now {now}."


def changes_section(changes: Changes) -> Section:
    blocks = [
        grid(
            title,
            rows,
            [
                text("Date", "date"),
                *([text("Alert", "alert_id")] if "alert_id" in rows else []),
                *([FLEET] if "operator" in rows else []),
                *([text("Tail", "tail")] if "tail" in rows else []),
                text("What", "text", wide=True),
            ],
            "",
        )
        for title, rows in changes.by_title.items()
    ]
    intro = joined(" ", changes.is_empty and "Nothing has changed.", changes.remark)
    return Section("changes", f"What changed since {changes.since:%A} {changes.since}", blocks, intro)
