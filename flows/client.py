"""Asks the Prefect API without the minutes of patience that its own client has for a server that has gone."""

from collections.abc import Iterator
from contextlib import contextmanager

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from tasks.runtime.errors import OnwingError


@contextmanager
def impatient_client(seconds: float = 5, retries: int = 0) -> Iterator[SyncPrefectClient]:
    with (
        temporary_settings({PREFECT_CLIENT_MAX_RETRIES: retries}),
        get_client({"timeout": seconds}, sync_client=True) as client,
    ):
        yield client


def require_api(otherwise: str = "") -> None:
    with impatient_client(seconds=10, retries=1) as client:
        if error := client.api_healthcheck():
            raise OnwingError(
                f"The Prefect API does not answer ({type(error).__name__}). Start its server, or correct "
                f"PREFECT_API_URL{otherwise}."
            )
