"""Downloads the FAA's yearly SDR files into the inbox."""

import os
import ssl
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import httpx

from tasks.ingest import limits
from tasks.runtime.cancellation import current_cancellation, time_limit
from tasks.runtime.context import log, tracked
from tasks.runtime.errors import OnwingError, TransientError, UsageError, chain_of
from tasks.runtime.http_retries import PassingError, raise_if_it_may_pass, retrying
from tasks.runtime.permissions import replacing
from tasks.runtime.project import Project

FAA_URL = "https://external.apic4e.faa.gov/sdrs/retrieve/SDR-{year}.csv"
FIRST_YEAR = 1995
_LONGEST_WAIT_SECONDS = 600


def fetch_years(project: Project, years: Sequence[int], url: str | None = None, timeout: float = 60) -> list[Path]:
    """A year that fails does not stop the others; the error names all that did."""
    if wrong := [year for year in years if not FIRST_YEAR <= year <= date.today().year]:
        raise UsageError(f"There is no SDR file for {wrong[0]}; years run from {FIRST_YEAR} to {date.today().year}.")
    if url and "{year}" not in url:
        raise UsageError(f"The address {url} needs {{year}} where the year goes.")
    minutes = project.settings().run.download_time_limit_minutes
    with time_limit(minutes, "The download", "run.download_time_limit_minutes"):
        return _fetch_each(project, sorted(set(years)), url or FAA_URL, timeout)


def _fetch_each(project: Project, years: Sequence[int], url: str, timeout: float) -> list[Path]:
    saved, failures = [], []
    for year in tracked("Downloading", years):
        try:
            saved.append(_fetch_year(project, year, url, timeout))
            log.info("fetched %d", year)
        except OnwingError as error:
            current_cancellation().check()
            failures.append(str(error))
            if isinstance(error, TransientError):
                break
    if failures:
        raise OnwingError(" ".join(failures))
    return saved


def _fetch_year(project: Project, year: int, url: str, timeout: float) -> Path:
    """The file appears in the inbox whole or not at all, and a failed download leaves the earlier one in place."""
    target = project.inbox / "faa" / f"SDR-{year}.csv"
    project.scratch.mkdir(exist_ok=True)
    address = url.replace("{year}", str(year))
    try:
        with replacing(target, project.scratch) as partial:
            retrying("the download", _LONGEST_WAIT_SECONDS, current_cancellation().sleep)(
                _download, address, partial, timeout
            )
            target.parent.mkdir(parents=True, exist_ok=True)
    except PassingError as error:
        if error.wait > _LONGEST_WAIT_SECONDS:  # the other years must wait too
            raise TransientError(f"{address} answered {error}; try again after that.") from error
        raise OnwingError(f"{address} keeps failing ({error}); try again later.") from error
    except OSError as error:
        raise OnwingError(f"Could not save {target}: {error.strerror}.") from error
    return target


def _download(address: str, path: Path, timeout: float) -> None:
    try:
        with httpx.stream("GET", address, timeout=timeout, follow_redirects=True) as response, path.open("wb") as file:
            raise_if_it_may_pass(response.status_code, response.headers)
            if response.status_code != httpx.codes.OK:
                raise OnwingError(f"{address} answered HTTP {response.status_code}; check the year and the address.")
            for block in response.iter_bytes():
                current_cancellation().check()
                if file.tell() + len(block) > limits.MAX_FILE_BYTES:
                    raise OnwingError(f"{address} is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes.")
                file.write(block)
            file.flush()
            os.fsync(file.fileno())
    except (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError) as error:
        if any(isinstance(cause, ssl.SSLCertVerificationError) for cause in chain_of(error)):
            raise OnwingError(f"{address} has a certificate that this machine does not trust: {error}") from error
        raise PassingError(str(error) or type(error).__name__) from error
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise OnwingError(f"{address} cannot be fetched: {error}") from error
    with path.open("rb") as file:
        header = file.readline(10_000)
    if b"OperatorControlNumber" not in header:
        raise OnwingError(f"{address} did not return an SDR file (it starts {header[:60]!r}); try again later.")
