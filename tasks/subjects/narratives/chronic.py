"""Chronic defects: each one's timeline, the fixes tried and the parts changed."""

import hashlib
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import polars as pl

from analytics.text.chronic import ChronicGroup, Log, chronic_groups, days_until_repeat, neighbours_of
from analytics.text.likeness import Wordings
from schemas.results.narratives import ChronicDefects, ChronicEntries
from schemas.settings import AlertSettings
from tasks.analysis.declarations import Results
from tasks.facts.departures import has_left
from tasks.facts.inputs import Inputs
from tasks.facts.tails import FLEET
from tasks.modelling.false_alerts import CHRONIC_SHARE, allowed_false_alerts
from tasks.subjects.narratives.terms import PLACES, spelt_out
from tasks.warehouse.database import registered

# Each entry is tried in many overlapping ways, night after night, and each can only just reach its p-value. In simulated
# steady fleets that comes to about this many tests.
_TESTS_AN_ENTRY = 1.1
_LARGEST_P = 0.01
_LONGEST_WORDING = 200

_REMOVALS = """
    SELECT e.chronic_id, e.record_key, string_agg(DISTINCT c.part_number, ', ' ORDER BY c.part_number) AS removed
    FROM members e JOIN core.components c ON c.tail = e.tail AND c.removed_on BETWEEN e.date AND least(e.date + 1, $1)
    WHERE c.is_failure AND (c.ata IS NULL OR c.ata IN (SELECT ata FROM members o WHERE o.chronic_id = e.chronic_id)) GROUP BY ALL
"""


def largest_p_value(entries: pl.DataFrame, rules: AlertSettings) -> float:
    """The p-value at which the false alerts that are allowed would be expected."""
    recent = entries.filter("is_recent")
    days = recent.select((pl.col("date").max() - pl.col("date").min()).dt.total_days() + 1).item()
    allowed = max(days / 30.44, 1.0) * allowed_false_alerts(rules, recent["tail"].n_unique(), CHRONIC_SHARE)
    return float(min(allowed / (_TESTS_AN_ENTRY * recent.height), _LARGEST_P))


def search_fleets(
    entries: pl.DataFrame, wordings: Wordings, largest_p: float
) -> tuple[pl.DataFrame, list[tuple[ChronicGroup, pl.DataFrame]]]:
    """The entries with `days_until_repeat`, and each chronic group with its fleet's entries."""
    searched, groups = [], []
    for own in entries.partition_by(FLEET, maintain_order=True):
        tail, day = own["tail"].rle_id(), own["date"].cast(pl.Int64)
        log = Log(own["row"].to_numpy(), tail.to_numpy().astype(np.int64), day.to_numpy(), own["is_recent"].to_numpy())
        neighbours = neighbours_of(log, wordings)
        searched.append(own.with_columns(days_until_repeat=days_until_repeat(log, neighbours)))
        groups += [(group, own) for group in chronic_groups(log, wordings, neighbours, largest_p)]
    return pl.concat(searched), groups


def chronic_rows(inputs: Inputs, entries: pl.DataFrame, groups: list[tuple[ChronicGroup, pl.DataFrame]]) -> Results:
    if not groups:
        return {}
    members = pl.concat(_timelines(groups))
    with registered(inputs.db, "members", members.select("chronic_id", "record_key", "tail", "date", "ata")):
        members = members.join(
            inputs.frame(_REMOVALS), on=["chronic_id", "record_key"], how="left", maintain_order="left"
        )
    was_changed = pl.col("fix_name").str.contains("^(?:replaced|swapped)").fill_null(True)
    members = members.with_columns(parts_changed=pl.coalesce("removed", pl.when(was_changed).then("part_number")))
    ends = entries.group_by(FLEET).agg(records_end=pl.col("date").max())
    defects = _summed(members).join(ends, on=FLEET, nulls_equal=True, maintain_order="left")
    is_current = pl.col("records_end") - pl.col("last_date") < timedelta(days=inputs.settings.alerts.repeat_days)
    is_current &= ~has_left(inputs)
    return {
        ChronicDefects: defects.with_columns(is_current=is_current)
        .drop("records_end")
        .sort("p_value", "chronic_id")
        .with_row_index("rank", 1),
        ChronicEntries: members.select(
            "chronic_id", "feed", "record_key", "tail", "date", "ata", "text", "parts_changed", fix="fix_name"
        ),
    }


def _timelines(groups: list[tuple[ChronicGroup, pl.DataFrame]]) -> Iterator[pl.DataFrame]:
    for group, entries in groups:
        members, centre = entries[group.members], entries.row(group.centre, named=True)
        wording = (
            f"ATA {centre['ata']}" if not centre["has_words"] else centre["complaint"][:_LONGEST_WORDING].strip(" .,;")
        )
        yield members.with_columns(
            chronic_id=pl.lit(hashlib.sha256(members["record_key"][0].encode()).hexdigest()[:10]),
            wording=pl.lit(wording),
            observed=group.observed,
            expected=group.expected,
            window_days=group.days,
            p_value=group.p_value,
        )


def _summed(members: pl.DataFrame) -> pl.DataFrame:
    def listed(name: str, separator: str) -> pl.Expr:
        return pl.col(name).drop_nulls().unique(maintain_order=True).str.join(separator).replace("", None)

    position = pl.concat_str(PLACES.values(), separator=" ", ignore_nulls=True).replace("", None)
    defects = (
        members.with_columns(of_its_chapter=pl.col("ata").count().over("chronic_id", "ata"))
        .group_by("chronic_id", maintain_order=True)
        .agg(
            pl.col(*FLEET, "tail", "wording", "observed", "expected", "window_days", "p_value").first(),
            ata=pl.col("ata").get(pl.col("of_its_chapter").arg_max()),
            chapters=listed("ata", ", "),
            entries=pl.len(),
            first_date=pl.col("date").min(),
            last_date=pl.col("date").max(),
            fixes_tried=listed("fix_name", "; "),
            parts_changed=listed("parts_changed", ", "),
        )
    )
    return defects.with_columns(text=spelt_out(defects["wording"])).with_columns(position=position).drop("text")
