"""What the records behind alerts did, and what that cost."""

import polars as pl

from tasks.facts.events import in_service_events
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.operators import operator_periods, with_fleet_of_the_day
from tasks.facts.tails import by_airframe
from tasks.modelling.losses import once_per_departure, with_losses
from tasks.warehouse.database import registered

RECORD = ["alert_id", "feed", "record_key"]
_INTERRUPTIONS = """
    SELECT feed, record_key, defect_key, tail, date, ata, part_number, flight, interruption, delay_minutes, counts_as
    FROM core.flight_interruptions WHERE is_chargeable AND date <= $1
"""
_REMOVALS = f"""
    SELECT alert_id, x.record_key, c.tail, c.removed_on, c.part_number, coalesce(c.pool, c.part_number) AS pool
    FROM behind x JOIN {by_airframe("core.components")} c USING (record_key)
"""
# SDRs have no column for it, and many operators write it out: "GROUNDED - YES", or "AIRCRAFT WAS NOT GROUNDED".
_GROUNDED = r"(?i)\bgrounded\W*yes\b|\b(?:aircraft|acft|a/c|airplane|aeroplane)(?: was| is)? grounded\b|\bAOG\b"
_NOT_GROUNDED = r"(?i)\b(?:grounded|AOG)\s*[-:?=]\s*no?\b|\b(?:no|not|non)\W(?:an )?AOG\b"


@once_per_night
def disruptions(inputs: Inputs) -> pl.DataFrame:
    """Every chargeable interruption, and every SDR that tells of one more, with its fleet, `outcome` and `loss`."""
    reported = in_service_events(inputs, "feed = 'sdr' AND (is_landing OR interruption <> 'none')")
    events = pl.concat([inputs.frame(_INTERRUPTIONS), reported], how="diagonal_relaxed")
    events = with_fleet_of_the_day(events, operator_periods(inputs)).with_columns(
        pl.col("is_landing").fill_null(False), pl.col("model").fill_null("unknown")
    )
    return with_losses(events, inputs.settings.risk).drop_nulls("outcome")


def with_consequences(inputs: Inputs, records: pl.DataFrame) -> pl.DataFrame:
    """Adds each record's `consequence` and `loss`. Where two of an alert tell of one departure, the first has it."""
    behind = records.select(RECORD).with_row_index("place")
    removals = _removals(inputs, behind.filter(feed="components"))
    links = _links(behind, removals.filter(pl.col("loss").is_null()), disruptions(inputs))
    of_flights = (
        once_per_departure(links, "alert_id")
        .drop_nulls("outcome")
        .sort("loss", "record_key", descending=True)
        .group_by("place")
        .agg(pl.col("loss").sum(), consequence=pl.col("outcome").first())
    )
    of_removals = removals.drop_nulls("loss").select("place", "loss", consequence=pl.lit("removal"))
    priced = behind.join(pl.concat([of_flights, of_removals]), on="place", how="left", maintain_order="left")
    return records.with_columns(priced["consequence"], priced["loss"])


def _removals(inputs: Inputs, behind: pl.DataFrame) -> pl.DataFrame:
    """A part's failure_cost is the whole cost of its removal, the flight's disruption included."""
    with registered(inputs.db, "behind", behind):
        removals = inputs.frame(_REMOVALS).join(behind, on=["alert_id", "record_key"])
    costs = {pool: inputs.settings.part(pool).failure_cost for pool in removals["pool"].unique()}
    return removals.with_columns(loss=pl.col("pool").replace_strict(costs, default=None, return_dtype=pl.Float64))


def _links(behind: pl.DataFrame, removals: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Each disruption of an alert once, with the `place` of its record: itself, its defect, or its part's removal."""
    events = events.with_row_index("event")
    of_defects = events.drop_nulls("defect_key").select("event", feed=pl.lit("logbook"), record_key="defect_key")
    told_by = pl.concat([events.select("event", "feed", "record_key"), of_defects])
    # The part may come off on the morning after.
    of_parts = removals.join(events, on=["tail", "part_number"]).filter(
        (pl.col("removed_on") - pl.col("date")).dt.total_days().is_between(0, 1)
    )
    links = pl.concat(
        rows.select("alert_id", "event", "place")
        for rows in (behind.join(told_by, on=["feed", "record_key"]), of_parts)
    )
    return links.group_by("alert_id", "event").agg(pl.col("place").min()).join(events, on="event")


def groundings() -> pl.Expr:
    """Over an alert's records: the days on which their words say that an aircraft was grounded."""
    words = pl.col("summary")
    is_grounded = words.str.contains(_GROUNDED) & ~words.str.contains(_NOT_GROUNDED)
    return pl.struct("tail", "date").filter(is_grounded).n_unique()
