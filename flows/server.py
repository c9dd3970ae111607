"""A Prefect server on loopback, for as long as a block lasts."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
from tenacity import RetryError, Retrying, retry_if_exception_type, stop_after_delay, wait_fixed

from flows.environment import QUIET
from tasks.runtime.errors import OnwingError

_START_SECONDS, _STOP_SECONDS = 180, 10
# A night waits for its events to be stored.
_SERVER_DEFAULTS = {"PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1"}


@contextmanager
def local_server(log_file: Path, port: int = 0, *, ui: bool = False, home: Path | None = None) -> Iterator[str]:
    """Yields the API's URL. Port 0 is any free one. `home` holds its database, by default PREFECT_HOME.

    Prefect's own temporary server prints tracebacks to the terminal as it stops; this one writes to `log_file`.
    """
    port = _free_port(port)
    url = f"http://127.0.0.1:{port}/api"
    program = [sys.executable, "-P", "-m", "flows.tethered_server"]
    command = [*program, "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    inherited = {name: value for name, value in os.environ.items() if name not in QUIET}
    elsewhere = {"PREFECT_HOME": str(home)} if home else {}
    with log_file.open("wb") as output:
        server = subprocess.Popen(
            [*command, "--ui" if ui else "--no-ui"],
            env=_SERVER_DEFAULTS | inherited | elsewhere | {"PREFECT_API_URL": url},
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # it must outlive Ctrl-C, to hear that a run is cancelled or a schedule paused
        )
    try:
        _await_health(server, url, log_file)
        yield url
    finally:
        try:
            server.communicate(timeout=_STOP_SECONDS)  # closes its input, which stops it
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def _free_port(port: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise OnwingError(f"Port {port} is not free ({error.strerror}); choose another with --port.") from error


def _await_health(server: subprocess.Popen[bytes], url: str, log_file: Path) -> None:
    def check(client: httpx.Client) -> None:
        if server.poll() is not None:
            raise OnwingError(f"The Prefect server stopped as it started; {log_file} says why.")
        client.get(f"{url}/health").raise_for_status()

    retry = retry_if_exception_type(httpx.HTTPError)
    try:
        # A client for each try would load the certificates each time, on a core that the server needs.
        with httpx.Client(trust_env=False) as client:
            Retrying(retry=retry, stop=stop_after_delay(_START_SECONDS), wait=wait_fixed(0.25))(check, client)
    except RetryError as error:
        raise OnwingError(f"The Prefect server did not answer within {_START_SECONDS} s; see {log_file}.") from error
