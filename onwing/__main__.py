import sys
from pathlib import Path

# `python -m` puts the current folder first, where a user's own flows/ or tasks.py would stand in for ours.
if sys.path[0] == str(Path.cwd()) != str(Path(__file__).parents[1]):
    del sys.path[0]

from onwing.cli import program

program()
