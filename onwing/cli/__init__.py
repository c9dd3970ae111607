"""The command line."""

from onwing.cli.main import app, program

__all__ = ["app", "program"]
