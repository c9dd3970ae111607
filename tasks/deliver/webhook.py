"""Posts messages to the configured webhook."""

import html
import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

from schemas.settings import Settings
from tasks.errors import DeliveryError

WEBHOOK_VARIABLE = "ONWING_WEBHOOK_URL"
_TIMEOUT_SECONDS = 10


def webhook_url(settings: Settings) -> str | None:
    configured = settings.alerts.webhook_url
    return os.environ.get(WEBHOOK_VARIABLE) or (configured.get_secret_value() if configured else None)


def post(url: str, text: str, **fields: object) -> None:
    import httpx  # slow to import, and most nights post nothing

    # Chat services read <...> in `text` as links and mentions.
    body = json.dumps({"text": html.escape(text, quote=False), **fields}, default=str)
    try:
        with _silenced("httpx"):  # it logs every URL, and this one is a secret
            response = httpx.post(
                url, content=body, headers={"Content-Type": "application/json"}, timeout=_TIMEOUT_SECONDS
            )
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise DeliveryError(type(error).__name__) from None
    if not response.is_success:
        raise DeliveryError(f"HTTP {response.status_code}")


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    was, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was
