"""Tries an HTTP request again after a fault that may pass, and no sooner than the server asks."""

import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING

from tasks.runtime.context import log

if TYPE_CHECKING:
    from tenacity import Retrying

ATTEMPTS = 4
FIRST_WAIT_SECONDS = 1.0


class PassingError(Exception):
    """`wait` is the seconds that the server asked for."""

    def __init__(self, reason: str, wait: float = 0.0) -> None:
        super().__init__(f"{reason}, and asks for a wait of {wait:,.0f} s" if wait else reason)
        self.wait = wait


def raise_if_it_may_pass(status: int, headers: Mapping[str, str]) -> None:
    if status in (408, 429) or status >= 500:
        raise PassingError(f"HTTP {status}", seconds_asked(headers.get("Retry-After", "")))


def seconds_asked(retry_after: str) -> float:
    """The header holds seconds or a date (RFC 9110). Anything else asks for nothing."""
    if retry_after.strip().replace(".", "", 1).isdecimal():
        return float(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0.0
    return max((moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0.0)


def retrying(what: str, longest_wait: float, sleep: Callable[[float], None] = time.sleep) -> "Retrying":
    """It ends with the last PassingError, and at once if the server asks for more than `longest_wait` seconds."""
    # Slow to import, and most nights send nothing.
    from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt

    def asked(state: RetryCallState) -> float:
        return float(getattr(state.outcome and state.outcome.exception(), "wait", 0.0))

    def announce(state: RetryCallState) -> None:
        reason = state.outcome and state.outcome.exception()
        log.info("%s failed (%s); trying again in %.0f s", what, reason, state.upcoming_sleep)

    return Retrying(
        retry=retry_if_exception_type(PassingError),
        stop=lambda state: stop_after_attempt(ATTEMPTS)(state) or asked(state) > longest_wait,
        wait=lambda state: max(asked(state), FIRST_WAIT_SECONDS * 2.0 ** (state.attempt_number - 1)),
        sleep=sleep,
        before_sleep=announce,
        reraise=True,
    )
