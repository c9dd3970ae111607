"""The metrics file, for Prometheus's textfile collector."""

import time
from datetime import UTC

from prometheus_client import CollectorRegistry, Gauge, write_to_textfile

from tasks.deliver.summary import Summary
from tasks.project import Project


def write_metrics(project: Project, summary: Summary | None, *, succeeded: bool) -> None:
    registry = CollectorRegistry()

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"onwing_{name}", meaning, labels, registry=registry)

    gauge("last_run_success", "1 if the last run published.").set(succeeded)
    gauge("last_run_timestamp_seconds", "When the last run ended.").set(time.time())
    if summary:
        gauge("published_info", "The published run.", "run_id", "status").labels(summary.run_id, summary.status).set(1)
        gauge("published_timestamp_seconds", "When it was published.").set(
            summary.finished_at.replace(tzinfo=UTC).timestamp()
        )
        gauge("run_duration_seconds", "How long it took.").set(summary.seconds)
        gauge("files_refused", "Files that stand refused.").set(len(summary.refused))
        gauge("analyses_failed", "Analyses that failed.").set(len(summary.failed))
        rows, alerts = gauge("rows", "Rows that it read.", "outcome"), gauge("alerts", "Open alerts.", "state")
        for outcome in ("loaded", "duplicate", "quarantined"):
            rows.labels(outcome).set(getattr(summary, f"rows_{outcome}"))
        for state in ("new", "continuing"):
            alerts.labels(state).set(sum(alert["state"] == state for alert in summary.alerts))
        ages = gauge("feed_age_days", "Days since each feed's latest record.", "feed")
        for feed in summary.feeds:
            if feed.age_days is not None:
                ages.labels(feed.feed).set(feed.age_days)
    write_to_textfile(str(project.metrics), registry)
