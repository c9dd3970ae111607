"""The night for each of a range of dates."""

from datetime import date, timedelta
from typing import cast

from prefect import flow
from prefect.exceptions import CancelledRun, TerminationSignal

from flows.cancellation import end_as_cancelled, is_cancelled_in_prefect
from flows.nightly import nightly
from tasks.runtime.errors import UsageError

MAX_NIGHTS = 1000


@flow(name="onwing-backfill", persist_result=False)
def backfill(project_dir: str, start: date, end: date, every_days: int = 1) -> list[str]:
    """Dates before the current results go to as-of/DATE and into results.history. Nobody is notified.

    Returns the runs' ids.
    """
    if every_days < 1 or not 0 <= (end - start).days < MAX_NIGHTS * every_days:
        raise UsageError(
            f"A backfill runs from start to a later end, in at most {MAX_NIGHTS:,} steps of at least a day."
        )
    days = [start + timedelta(later) for later in range(0, (end - start).days + 1, every_days)]
    try:
        return [nightly(project_dir, day, is_backfill=True).run_id for day in days]
    except (CancelledRun, TerminationSignal) as stop:
        # Between two nights, there is no night to tell a worker's cancellation from a shutdown.
        if isinstance(stop, TerminationSignal) and not is_cancelled_in_prefect():
            raise
    return cast(list[str], end_as_cancelled("The nights that were finished stay published."))
