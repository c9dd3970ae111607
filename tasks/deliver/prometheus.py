"""The metrics file, for Prometheus's textfile collector."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from prometheus_client import CollectorRegistry, Gauge, Metric, generate_latest
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from tasks.deliver.deliveries import CHANNELS, undelivered
from tasks.deliver.summary import Summary
from tasks.runtime.permissions import replacing
from tasks.runtime.project import Project


def write_metrics(project: Project, summary: Summary | None, *, succeeded: bool) -> None:
    """Without a `summary`, as when the warehouse cannot be opened, the figures of the last published night stay."""
    registry = CollectorRegistry()

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"onwing_{name}", meaning, labels, registry=registry)

    gauge("last_run_success", "1 if the last run published.").set(succeeded)
    gauge("last_run_timestamp_seconds", "When the last run ended.").set(time.time())
    deliveries, failed = gauge("last_delivery_failed", "1 if news could not be sent.", "channel"), undelivered(project)
    for channel in CHANNELS:
        deliveries.labels(channel).set(channel in failed)
    if not summary:
        registry.register(_Kept(_published_figures(project.metrics)))
    else:
        gauge("published_info", "The published run.", "run_id", "status").labels(summary.run_id, summary.status).set(1)
        gauge("published_timestamp_seconds", "When it was published.").set(
            summary.finished_at.replace(tzinfo=UTC).timestamp()
        )
        as_of = datetime.combine(summary.as_of, datetime.min.time(), UTC)
        gauge("published_as_of_timestamp_seconds", "The date that its results are for.").set(as_of.timestamp())
        gauge("run_duration_seconds", "How long it took.").set(summary.seconds)
        gauge("files_refused", "Files that stand refused.").set(len(summary.refused))
        gauge("analyses_failed", "Analyses that failed.").set(len(summary.failed))
        rows, alerts = gauge("rows", "Rows that it read.", "outcome"), gauge("alerts", "Open alerts.", "state")
        for outcome in ("loaded", "duplicate", "quarantined"):
            rows.labels(outcome).set(getattr(summary, f"rows_{outcome}"))
        for state in ("new", "continuing"):
            alerts.labels(state).set(sum(alert["state"] == state for alert in summary.alerts))
        books = gauge("reconciliation_checks", "Entries in the books.", "outcome")
        for outcome, count in summary.books.items():
            books.labels(outcome).set(count)
        imbalances = sum(alert["kind"] == "imbalance" for alert in summary.alerts)
        gauge("large_imbalances", "Feeds and identities that are out by enough to move a result.").set(imbalances)
        ages = gauge("feed_age_days", "Days since each feed's latest record.", "feed")
        for feed in summary.feeds:
            if feed.age_days is not None:
                ages.labels(feed.feed).set(feed.age_days)
    with replacing(project.metrics) as new:
        new.write_bytes(generate_latest(registry))


@dataclass(frozen=True, eq=False)
class _Kept(Collector):
    figures: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.figures


def _published_figures(path: Path) -> list[Metric]:
    try:
        earlier = list(text_string_to_metric_families(path.read_text("utf-8")))
    except (OSError, ValueError):
        return []
    return [figure for figure in earlier if not figure.name.startswith("onwing_last_")]
