"""Downloads the FAA's yearly SDR files into the inbox."""

import os
import secrets
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from tasks.context import log, tracked
from tasks.errors import OnwingError, UsageError
from tasks.ingest import limits
from tasks.project import Project

FAA_URL = "https://external.apic4e.faa.gov/sdrs/retrieve/SDR-{year}.csv"
FIRST_YEAR = 1995
ATTEMPTS = 4
FIRST_WAIT_SECONDS = 1.0
_TRANSIENT_STATUSES = {408, 429, 500, 502, 503, 504}


class _TransientError(Exception):
    pass


def fetch_years(project: Project, years: Sequence[int], url: str | None = None, timeout: float = 60) -> list[Path]:
    """A year that fails does not stop the others; the error names all that did."""
    if wrong := [year for year in years if not FIRST_YEAR <= year <= date.today().year]:
        raise UsageError(f"There is no SDR file for {wrong[0]}; years run from {FIRST_YEAR} to {date.today().year}.")
    if url and "{year}" not in url:
        raise UsageError(f"The address {url} needs {{year}} where the year goes.")
    saved, failures = [], []
    for year in tracked("Downloading", sorted(set(years))):
        try:
            saved.append(_fetch_year(project, year, url or FAA_URL, timeout))
            log.info("fetched %d", year)
        except OnwingError as error:
            failures.append(str(error))
    if failures:
        raise OnwingError(" ".join(failures))
    return saved


def _fetch_year(project: Project, year: int, url: str, timeout: float) -> Path:
    """The file appears in the inbox whole or not at all, and a failed download leaves the earlier one in place."""
    target = project.inbox / "faa" / f"SDR-{year}.csv"
    project.scratch.mkdir(exist_ok=True)
    partial = project.scratch / f"download-{secrets.token_hex(4)}"
    address = url.replace("{year}", str(year))
    retrying = Retrying(
        retry=retry_if_exception_type(_TransientError),
        stop=stop_after_attempt(ATTEMPTS),
        wait=wait_exponential(FIRST_WAIT_SECONDS),
        before_sleep=_announce_retry,
        reraise=True,
    )
    try:
        retrying(_download, address, partial, timeout)
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.replace(target)
    except _TransientError as error:
        raise OnwingError(f"{address} failed {ATTEMPTS} times ({error}); try again later.") from error
    except OSError as error:
        raise OnwingError(f"Could not save {target}: {error.strerror}.") from error
    finally:
        partial.unlink(missing_ok=True)
    return target


def _announce_retry(state: RetryCallState) -> None:
    log.info("attempt %d failed (%s); trying again", state.attempt_number, state.outcome and state.outcome.exception())


def _download(address: str, path: Path, timeout: float) -> None:
    try:
        with httpx.stream("GET", address, timeout=timeout, follow_redirects=True) as response, path.open("wb") as file:
            if response.status_code in _TRANSIENT_STATUSES:
                raise _TransientError(f"HTTP {response.status_code}")
            if response.status_code != httpx.codes.OK:
                raise OnwingError(f"{address} answered HTTP {response.status_code}; check the year and the address.")
            for block in response.iter_bytes():
                if file.tell() + len(block) > limits.MAX_FILE_BYTES:
                    raise OnwingError(f"{address} is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes.")
                file.write(block)
            file.flush()
            os.fsync(file.fileno())
    except (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError) as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise OnwingError(f"{address} has a certificate that this machine does not trust: {error}") from error
        raise _TransientError(str(error) or type(error).__name__) from error
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise OnwingError(f"{address} cannot be fetched: {error}") from error
    with path.open("rb") as file:
        header = file.readline(10_000)
    if b"OperatorControlNumber" not in header:
        raise OnwingError(f"{address} did not return an SDR file (it starts {header[:60]!r}); try again later.")
