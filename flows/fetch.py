"""Downloading SDRs as a Prefect flow."""

from datetime import date
from typing import cast

from prefect import flow

from flows.cancellation import cancellable, end_as_cancelled, is_cancelled
from flows.logs import logs_to_prefect
from tasks.ingest.inbox.fetch import fetch_years
from tasks.runtime.project import Project


@flow(name="onwing-fetch-sdr", persist_result=False)
def fetch_sdr(project_dir: str = ".", years: list[int] | None = None, url: str | None = None) -> list[str]:
    """By default this year and last, since late reports keep coming. The download retries what may pass."""
    this_year = date.today().year
    with logs_to_prefect(), cancellable():
        try:
            saved = fetch_years(Project.at(project_dir), years or [this_year - 1, this_year], url)
        except BaseException as error:
            if not is_cancelled(error):
                raise
            saved = None
    if saved is None:
        return cast(list[str], end_as_cancelled("The years that were finished stay in the inbox."))
    return [str(path) for path in saved]
