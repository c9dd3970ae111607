"""The logbook entries, interruptions and SDRs behind alerts on a fleet or a tail."""

from collections.abc import Sequence

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.codes import ATA_CHAPTERS
from schemas.results.alert_candidates import Evidence, IdentifiedCandidate
from tasks.analysis.result_rows import rows_of
from tasks.facts.events import records_of_series
from tasks.facts.inputs import Inputs
from tasks.facts.operators import operator_periods, with_fleet_of_the_day
from tasks.warehouse.database import fetch, registered


def chapter_in_words(ata: str | None) -> str:
    """Such as "ATA 36 (Pneumatic) ", with its space; nothing for no chapter."""
    return f"ATA {ata} ({ATA_CHAPTERS.get(ata, 'unnamed')}) " if ata else ""


def events_behind(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate], on: Sequence[str]) -> DataFrame[Evidence]:
    """The events that share the columns `on` with an alert, and pass its `series`, `ata` and `since`."""
    earliest = pl.when(pl.col("since").null_count() == 0).then(pl.col("since").min())
    events = pl.concat(
        records_of_series(inputs, series, since).with_columns(series=pl.lit(series))
        for series, since in alerts.group_by("series").agg(earliest).rows()
    )
    events = with_fleet_of_the_day(events, operator_periods(inputs)).drop_nulls("operator")
    with registered(inputs.db, "raised", alerts), registered(inputs.db, "events", events):
        records = fetch(
            inputs.db,
            f"""
            SELECT alert_id, e.feed, e.record_key, e.date, e.tail, e.ata,
                coalesce(l.discrepancy, s.discrepancy, i.description) AS summary
            FROM raised a JOIN events e USING (series, {", ".join(on)})
            LEFT JOIN core.logbook l ON e.feed = 'logbook' AND l.record_key = e.record_key
            LEFT JOIN core.sdr s ON e.feed = 'sdr' AND s.record_key = e.record_key
            LEFT JOIN core.flight_interruptions i ON i.feed = e.feed AND i.record_key = e.record_key
            WHERE (a.ata IS NULL OR e.ata = a.ata) AND (since IS NULL OR e.date >= since)
            """,
        )
    return rows_of(Evidence, records)
