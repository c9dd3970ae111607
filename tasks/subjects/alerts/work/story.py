"""Puts each alert's steps in order: what the nights found, and what people did."""

import polars as pl

from schemas.results.alerts import AlertStory
from schemas.table import conform
from tasks.facts.inputs import Inputs

SEEN = ("seen_from", "seen_until", "seen_records", "seen_stake", "seen_gap")


def journal_steps(entries: pl.DataFrame) -> pl.DataFrame:
    """Rows of core.alert_journal as steps. A dismissal keeps what was SEEN."""
    is_assigned = pl.col("step") == "assigned"
    return entries.drop("line").with_columns(
        owner=pl.when(is_assigned).then("text"),
        text=pl.when(~is_assigned).then("text"),
        effective_on=pl.when(step="fixed").then(pl.coalesce("effective_on", "date")),
    )


def people_steps(inputs: Inputs, actions: pl.DataFrame, answered: pl.DataFrame) -> pl.DataFrame:
    """In order. An action that is still open assigns its alerts, and one that is done is their fix."""
    of_actions = (
        actions.drop("alert_id")
        .join(answered, on="record_key", maintain_order="left_right")
        .select(
            *("alert_id", "owner"),
            date=pl.coalesce("done_on", "date"),
            step=pl.when(pl.col("done_on").is_null()).then(pl.lit("assigned")).otherwise(pl.lit("fixed")),
            text="description",
            due_on=pl.when(pl.col("done_on").is_null()).then("due_on"),
            effective_on="done_on",
            entry_id="action_id",
        )
        .unique(maintain_order=True)
        # Of one day's actions, one that is still open has the last word.
        .sort("date", pl.col("step") == "assigned", maintain_order=True)
    )
    written = journal_steps(
        inputs.frame("FROM core.alert_journal WHERE date <= $1 ORDER BY line NULLS FIRST, written_at")
    )
    return pl.concat([of_actions, written], how="diagonal").sort("date", maintain_order=True)


def whole_story(alerts: pl.DataFrame, log: pl.DataFrame, steps: pl.DataFrame, returns: pl.DataFrame) -> pl.DataFrame:
    """A night comes before that day's work, unless it undoes some of it."""
    raised = log.select("alert_id", date="raised_on", step=pl.lit("raised"), text="message")
    cleared = log.drop_nulls("cleared_on").select("alert_id", date="cleared_on", step=pl.lit("cleared"))
    same_day = ["alert_id", "date", "entry_id"]
    early, late = (returns.join(steps, on=same_day, how=how) for how in ("anti", "semi"))
    pieces = (cleared, raised, early, steps.drop(SEEN), late)
    story = pl.concat(conform(rows, AlertStory) for rows in pieces).join(
        alerts, on="alert_id", how="semi", maintain_order="left"
    )
    return numbered(story.sort("alert_id", "date", maintain_order=True))


def numbered(story: pl.DataFrame) -> pl.DataFrame:
    return story.with_columns(place=pl.int_range(1, pl.len() + 1).over("alert_id"))
