"""The headline on SDRs."""

from collections.abc import Iterator

from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, fetch, fetch_rows


def reports_and_events(db: Connection) -> Iterator[str]:
    reports, events, landings, unknown = fetch(
        db,
        """
        SELECT sum(reports)::BIGINT AS reports, sum(events)::BIGINT AS events, sum(unscheduled_landings)::BIGINT,
            sum(events_of_unknown_stage)::BIGINT
        FROM results.sdr_monthly WHERE status = 'ok'
        """,
    ).row(0)
    if reports is None:
        return
    chapters = fetch_rows(
        db,
        """
        SELECT ata, ata_name, sum(unscheduled_landings)::BIGINT AS landings FROM results.sdr_monthly
        WHERE status = 'ok' AND ata IS NOT NULL GROUP BY ALL HAVING landings > 0 ORDER BY landings DESC, ata LIMIT 3
        """,
    )
    sentence = f"{counted(reports, 'report')} {'folds' if reports == 1 else 'fold'} into {counted(events, 'event')}, "
    sentence += f"{landings:,} of them unscheduled landings."
    most = ", ".join(f"ATA {row['ata']} {row['ata_name']} ({row['landings']})" for row in chapters)
    if most:
        sentence += f" Most landings: {most}."
    if unknown:
        sentence += (
            f" Aging, risk and rate alerts leave out {counted(unknown, 'event')} whose stage of operation is unknown."
        )
    yield sentence
