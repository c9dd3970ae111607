"""Prefect's command line, in a process that ends when its standard input closes: a killed onwing leaves no server behind."""

import os
import signal
import threading

from prefect.cli import app


def _end_with_the_parent() -> None:
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    app()
