"""The state of a warehouse in a few lines: what `onwing run` closes with and `onwing status` shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from schemas.books import OUTCOMES
from tasks.analysis.containment import Failure, contained, failures_noted
from tasks.analysis.declarations import Headline, Subject
from tasks.catalogue import ANALYSES, SUBJECTS
from tasks.deliver.alert_work import open_with_latest_work
from tasks.deliver.to_do import to_do
from tasks.facts.restatements import restatements
from tasks.report.advice import Advice
from tasks.runtime.project import Project
from tasks.runtime.wording import joined
from tasks.subjects.alerts.listing import listed_alerts
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows
from tasks.warehouse.lineage import PLACE


@dataclass(frozen=True)
class FeedState:
    feed: str
    status: str
    records: int
    last_date: date | None
    age_days: int | None
    rows_quarantined: int
    warnings: int


_OF_THE_RUN = ("run_id", "as_of", "finished_at", "seconds", "status", "files_read", "files_unchanged")
_STEPS = "SELECT step, message FROM audit.steps WHERE run_id = ? AND status = ?"
# The summary sheet of a nightly export is the same sheet under every date.
_NEWLY_IGNORED = """
    SELECT concat_ws(', ', file, part) AS place, message FROM audit.files WHERE status = 'ignored'
    QUALIFY arg_min(run_id, file_id) OVER (PARTITION BY regexp_replace(place, '[0-9]', '', 'g')) = ? ORDER BY ALL
"""
_ONE_WARNING_PER_KIND = f"""
    SELECT {PLACE}, reason || coalesce(' (and ' || nullif(count(*) OVER (PARTITION BY kind) - 1, 0) || ' more of this kind)', '')
    FROM audit.warnings finding WHERE is_open
    QUALIFY row_number() OVER (PARTITION BY kind ORDER BY file, line, reason) = 1 ORDER BY kind
"""
_BY_OUTCOME = "SELECT outcome, count(*) FROM results.reconciliation GROUP BY outcome"
_ONE_REPAIR_PER_IDENTITY = """
    SELECT scope, explanation || coalesce(' (and ' || nullif(count(*) OVER alike - 1, 0) || ' more of this kind)', '')
    FROM results.reconciliation WHERE outcome = 'repaired' WINDOW alike AS (PARTITION BY feed, "check")
    QUALIFY row_number() OVER (alike ORDER BY abs(observed - expected) DESC, scope, explanation) = 1 ORDER BY feed, "check"
"""


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    fleet: str = ""


@dataclass(frozen=True)
class ByFleet:
    """The findings and the advice, among them those that are told only when their fleet is chosen."""

    findings: list[Finding]
    to_do: list[Advice]


@dataclass(frozen=True)
class Problem:
    where: str
    message: str


@dataclass(frozen=True)
class Summary:
    """The latest night. Row counts are that night's; `quarantined` and `warnings` are examples of all that is open.

    `ignored` are the documents and sheets that it met for the first time. `to_do` is ranked. `failed` has the analyses
    that failed, and the pieces of the outputs that could not be made. `refused` includes the files that the audit holds.
    `restated` says, for each file that changed settled months, what it did to them. `books` counts the entries of
    results.reconciliation by outcome, and `repairs` has an example for each identity and feed.
    """

    run_id: str
    as_of: date
    finished_at: datetime
    seconds: float
    status: str
    files_read: int
    files_unchanged: int
    rows_read: int
    rows_loaded: int
    rows_duplicate: int
    rows_quarantined: int
    feeds: list[FeedState]
    refused: list[Problem]
    failed: list[Problem]
    waiting: list[Problem]
    quarantined: list[Problem]
    warnings: list[Problem]
    findings: list[Finding]
    alerts: list[dict[str, Any]]
    cleared_alerts: list[dict[str, Any]]
    folder: Path
    ignored: list[Problem]
    is_backfill: bool
    to_do: list[Advice]
    restated: list[Problem]
    books: dict[str, int]
    repairs: list[Problem]
    by_fleet: ByFleet

    @property
    def new_alerts(self) -> list[dict[str, Any]]:
        return [alert for alert in self.alerts if alert["state"] == "new"]

    @property
    def alerts_to_announce(self) -> list[dict[str, Any]]:
        return [alert for alert in self.alerts if not alert["is_in_hand"]]

    @property
    def counts(self) -> str:
        return (
            f"Files: {self.files_read:,} new or changed, {self.files_unchanged:,} unchanged. Rows: {self.rows_read:,} read = "
            f"{self.rows_loaded:,} loaded + {self.rows_duplicate:,} duplicate + {self.rows_quarantined:,} quarantined."
        )

    @property
    def exit_code(self) -> int:
        return 0 if self.status == "ok" else 3

    @property
    def failed_analyses(self) -> list[Problem]:
        return [problem for problem in self.failed if any(problem.where == one.name for one in ANALYSES)]

    def with_failures(self, failures: Sequence[Failure]) -> "Summary":
        """With any, the night is partial. Each piece is listed once, however often it failed."""
        failed = {problem.where: problem for problem in self.failed}
        for failure in failures:
            failed.setdefault(failure.what, Problem(failure.what, failure.message))
        return replace(self, failed=list(failed.values()), status="partial" if failures else self.status)


def published_summary(project: Project) -> Summary:
    """With the work on alerts as it stands now."""
    with open_with_latest_work(project) as db:
        return summarise(db, project.root)


def summarise(db: Connection, folder: Path) -> Summary:
    with failures_noted() as failures:
        return _summary_of(db, folder).with_failures(failures)


def _summary_of(db: Connection, folder: Path) -> Summary:
    (run,) = fetch_rows(db, "FROM warehouse.audit.runs ORDER BY rowid DESC LIMIT 1")
    run_id = run["run_id"]
    feeds = fetch_rows(
        db, "SELECT feed, status, records, last_date, age_days, rows_quarantined, warnings FROM results.data_quality"
    )
    refused = [Problem(joined(", ", file, part), reason) for file, part, reason in refused_files(db, run_id)]
    quarantined = (
        f"SELECT {PLACE}, reason FROM audit.quarantine finding WHERE is_open ORDER BY file_id DESC, line LIMIT 5"
    )
    waiting = _problems(db, _STEPS, run_id, "no_data")
    with_data = _subjects_with_data({problem.where for problem in waiting})
    alerts, findings, advice = listed_alerts(db).to_dicts(), _findings(with_data, db), to_do(with_data, db)
    return Summary(
        **{name: run[name] for name in _OF_THE_RUN},
        **_row_counts(db, run_id),
        feeds=[FeedState(**feed) for feed in feeds],
        refused=sorted(refused, key=lambda problem: (problem.where, problem.message)),
        failed=_problems(db, _STEPS, run_id, "failed"),
        waiting=waiting,
        quarantined=_problems(db, quarantined),
        warnings=_problems(db, _ONE_WARNING_PER_KIND),
        findings=[finding for finding, is_main in findings if is_main],
        alerts=[alert for alert in alerts if alert["state"] != "cleared"],
        cleared_alerts=[alert for alert in alerts if alert["state"] == "cleared"],
        folder=folder,
        ignored=_problems(db, _NEWLY_IGNORED, run_id),
        is_backfill=bool(run.get("is_backfill")),  # format 1 does not say
        to_do=[one for one in advice if not one.is_extra],
        restated=[Problem(*of_file) for of_file in restatements(db, run_id).rows()],
        books=dict.fromkeys(OUTCOMES, 0) | dict(fetch(db, _BY_OUTCOME).rows()),
        repairs=_problems(db, _ONE_REPAIR_PER_IDENTITY),
        by_fleet=ByFleet([finding for finding, _ in findings], advice),
    )


def refused_files(db: Connection, run_id: str) -> list[tuple[str, str | None, str]]:
    """The file, the sheet or member, and the reason, for all that stood refused or held in that run."""
    in_inbox = fetch(
        db,
        "SELECT file, part, message FROM audit.files WHERE status IN ('refused', 'held') AND last_seen_run_id = ?",
        run_id,
    )
    of_subjects = [contained("list of refused files", partial(one.refused_files, db), lambda _: []) for one in SUBJECTS]
    return [*in_inbox.rows(), *((file, None, reason) for files in of_subjects for file, reason in files)]


def _row_counts(db: Connection, run_id: str) -> Row:
    outcomes = ("read", "loaded", "duplicate", "quarantined")
    sums = ", ".join(f"coalesce(sum(rows_{name}), 0)::BIGINT AS rows_{name}" for name in outcomes)
    return fetch_rows(db, f"SELECT {sums} FROM audit.files WHERE run_id = ?", run_id)[0]


def _problems(db: Connection, sql: str, *parameters: str) -> list[Problem]:
    return [Problem(*row) for row in fetch(db, sql, *parameters).rows()]


def _subjects_with_data(waiting: set[str]) -> list[Subject]:
    """A subject has nothing to say while all its analyses are `waiting` for a feed."""
    return [subject for subject in SUBJECTS if not waiting.issuperset(one.name for one in subject.analyses)]


def _findings(subjects: list[Subject], db: Connection) -> list[tuple[Finding, bool]]:
    """Each with whether it is a main one, or only among its own fleet's first."""
    headlines = sorted((headline for subject in subjects for headline in subject.headlines), key=lambda one: one.place)
    findings = []
    for headline in headlines:
        of_fleets = Counter[str]()
        for place, sentence in enumerate(_sentences(headline, db)):
            fleet, text = ("", sentence) if isinstance(sentence, str) else sentence
            of_fleets[fleet] += 1
            is_main = headline.most is None or place < headline.most
            if is_main or (fleet and of_fleets[fleet] <= (headline.most or 0)):
                findings.append((Finding(headline.topic, text, fleet), is_main))
    return findings


def _sentences(headline: Headline, db: Connection) -> list[str | tuple[str, str]]:
    return contained(
        f"{headline.topic} headline",
        lambda: list(headline.sentences(db)),
        lambda error: [f"This could not be worked out ({error})."],
    )
