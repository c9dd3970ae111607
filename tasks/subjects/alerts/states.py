"""Which candidates are open alerts tonight, and which of those are new."""

from datetime import date, timedelta

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import IdentifiedCandidate
from tasks.analysis.clock import remembered_alerts
from tasks.facts.inputs import Inputs

# For so long, a cleared alert is listed, and is no news if it comes back on the same evidence.
RECENT_DAYS = 30


def earlier_alerts(inputs: Inputs) -> pl.DataFrame:
    """The alerts that the last night left. One that was cleared by a night dated in the future is open still."""
    alerts = inputs.frame(f"SELECT * EXCLUDE (status) FROM {remembered_alerts()}")
    is_undone = pl.col("cleared_on") > inputs.as_of
    return alerts.with_columns(
        state=pl.when(is_undone).then(pl.lit("continuing")).otherwise("state"),
        cleared_on=pl.when(~is_undone).then("cleared_on"),
    )


def open_tonight(candidates: DataFrame[IdentifiedCandidate], earlier: pl.DataFrame, today: date) -> pl.DataFrame:
    """The candidates that raise an alert or hold one open, with their `state`, `first_raised_on` and `evidence_from`."""
    was_open = earlier.filter((pl.col("state") != "cleared") | (pl.col("cleared_on") == today))
    # An alert near its threshold can clear and come back. That is no news unless something has happened since.
    is_old_news = pl.col("evidence_until_tonight") <= pl.col("evidence_until")
    recent = earlier.filter(pl.col("cleared_on").fill_null(today) > today - timedelta(days=RECENT_DAYS))
    returning = recent.join(candidates.select("alert_id", "evidence_until"), on="alert_id", suffix="_tonight")
    known = pl.concat(rows.select("alert_id", "first_raised_on") for rows in (was_open, returning.filter(is_old_news)))
    raised = candidates.filter("raises").join(known.unique("alert_id"), on="alert_id", how="left")
    # Partial months and late reports make rates look low, so only a settled month can clear a rate alert.
    is_back_to_normal = (pl.col("may_clear") >= pl.col("evidence_until")).fill_null(False)
    held = (
        candidates.filter(~pl.col("raises"))
        .drop("evidence_until")
        .join(was_open.select("alert_id", "first_raised_on", "evidence_until"), on="alert_id")
        .filter(~is_back_to_normal)
        .with_columns(pl.col("message") + " It stays open until a settled month is back to normal.")
    )
    alerts = pl.concat([raised, held], how="diagonal").with_columns(pl.col("first_raised_on").fill_null(today))
    is_new = pl.col("first_raised_on") == today
    # A test's window moves on, but the trouble began when it did.
    begun = earlier.select("alert_id", "first_raised_on", "evidence_from")
    return alerts.join(begun, on=["alert_id", "first_raised_on"], how="left", maintain_order="left").with_columns(
        state=pl.when(is_new).then(pl.lit("new")).otherwise(pl.lit("continuing")),
        evidence_from=pl.min_horizontal("since", "evidence_from"),
    )
