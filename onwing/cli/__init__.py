"""The command line."""

from onwing.cli.main import app

__all__ = ["app"]
