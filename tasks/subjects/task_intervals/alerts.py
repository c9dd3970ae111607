"""Alerts on tasks that miss their target, or whose interval is past a certification limit."""

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.subjects.task_intervals.findings import CALLS_FOR_ACTION, bad_news
from tasks.subjects.task_intervals.groups import Grouper
from tasks.warehouse.database import with_text


def failing_tasks(inputs: Inputs) -> DataFrame[Candidate]:
    tasks = inputs.frame(f"FROM results.task_intervals WHERE {CALLS_FOR_ACTION} ORDER BY rank")
    failing = with_text(tasks, "message", bad_news).select(
        "message", "task", subject="task", variant="model", observed="reliability_now", expected="target_reliability"
    )
    return rows_of(Candidate, failing)


def findings_behind(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    ids = {(task, model): alert_id for task, model, alert_id in alerts.select("subject", "variant", "alert_id").rows()}
    findings = pl.concat(
        group.results.filter("finding").with_columns(alert_id=pl.lit(ids.get((group.name, group.label)), pl.String))
        for group in Grouper(inputs).groups(only=set(alerts["subject"]))
    )
    findings = findings.drop_nulls("alert_id").select("alert_id", "record_key", "date", "tail")
    return rows_of(Evidence, findings.with_columns(feed=pl.lit("task_results"), summary=pl.lit("Finding")))
