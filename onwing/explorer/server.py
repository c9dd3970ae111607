"""Runs the explorer until it is interrupted."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from onwing.explorer.app import create_app
from onwing.explorer.published import Published
from onwing.explorer.writers import Writers
from tasks.runtime.errors import OnwingError
from tasks.runtime.project import Project

_SECONDS_BETWEEN_LOOKS = 5


def serve_explorer(project: Project, writers: Writers, port: int, on_ready: Callable[[str], None]) -> None:
    """`on_ready` is given the address, once requests are taken."""
    published, has_stopped, hosts = Published(project), threading.Event(), writers.hosts
    with _listening(hosts.bound, port) as listener:
        published.latest()
        config = uvicorn.Config(
            create_app(published, writers), log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=3
        )
        watcher = threading.Thread(target=_open_new_nights, args=(published, has_stopped))
        watcher.start()
        try:
            name = f"[{hosts.bound}]" if ":" in hosts.bound else hosts.bound
            on_ready(f"http://{name}:{listener.getsockname()[1]}")
            uvicorn.Server(config).run([listener])
        finally:
            has_stopped.set()
            watcher.join()


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise OnwingError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another with --port, or 0 for any free one."
        ) from error
    # Connections inherit this. Without it, each answer waits 40 ms between its head and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _open_new_nights(published: Published, has_stopped: threading.Event) -> None:
    """Opening a large night takes seconds, which the morning's first reader is spared."""
    while not has_stopped.wait(_SECONDS_BETWEEN_LOOKS):
        with suppress(OnwingError):  # the next request is told why
            published.latest()
