"""Downloading SDRs as a Prefect flow."""

from datetime import date

from prefect import flow

from tasks.ingest.fetch import fetch_years
from tasks.project import Project


@flow(name="onwing-fetch-sdr", persist_result=False)
def fetch_sdr(project_dir: str = ".", years: list[int] | None = None, url: str | None = None) -> list[str]:
    """By default this year and last, since late reports keep coming. The download retries what may pass."""
    this_year = date.today().year
    return [str(path) for path in fetch_years(Project.at(project_dir), years or [this_year - 1, this_year], url)]
