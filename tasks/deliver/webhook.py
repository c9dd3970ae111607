"""Posts messages to the configured webhook."""

import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from schemas.sections.operations import WebhookFormat
from schemas.settings import Settings
from tasks.deliver.chat import LINES_A_CARD, plain_payload, teams_payload
from tasks.runtime.errors import DeliveryError
from tasks.runtime.http_retries import PassingError, raise_if_it_may_pass, retrying

WEBHOOK_VARIABLE = "ONWING_WEBHOOK_URL"
_TIMEOUT_SECONDS, _LONGEST_WAIT_SECONDS = 10, 120
_LINES_A_MESSAGE = 40


@dataclass(frozen=True)
class Webhook:
    url: str = field(repr=False)
    form: WebhookFormat

    @property
    def most_lines(self) -> int:
        return LINES_A_CARD if self.form == "teams" else _LINES_A_MESSAGE

    def post(self, heading: str, lines: Sequence[str], **fields: object) -> None:
        """`fields` are for programs; a card has no place for them."""
        payload = teams_payload(heading, lines) if self.form == "teams" else plain_payload(heading, lines) | fields
        try:
            retrying("the webhook", _LONGEST_WAIT_SECONDS)(self._post_once, json.dumps(payload, default=str))
        except PassingError as error:
            raise DeliveryError(str(error)) from None

    def _post_once(self, body: str) -> None:
        import httpx  # slow to import, and most nights post nothing

        try:
            with _silenced("httpx"):  # it logs every URL, and this one is a secret
                response = httpx.post(
                    self.url, content=body, headers={"Content-Type": "application/json"}, timeout=_TIMEOUT_SECONDS
                )
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:  # nothing was sent, so nothing can come twice
            raise PassingError(type(error).__name__) from None
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            raise DeliveryError(type(error).__name__) from None
        raise_if_it_may_pass(response.status_code, response.headers)
        if not response.is_success:
            raise DeliveryError(f"HTTP {response.status_code}")


def webhook_of(settings: Settings) -> Webhook | None:
    configured = settings.alerts.webhook_url
    url = os.environ.get(WEBHOOK_VARIABLE) or (configured.get_secret_value() if configured else None)
    return Webhook(url, settings.alerts.webhook_format) if url else None


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    was, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was
