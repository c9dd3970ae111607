"""`onwing sql`: prints a query's rows as a table, CSV or JSON."""

import csv
import json
import re
import sys
from itertools import islice
from pathlib import Path

from onwing.cli.terminal import printable, say, show_table
from onwing.json_values import json_ready
from schemas.spreadsheet_text import FORMULA_START
from tasks.warehouse.query import answer

_MOST_IN_A_TABLE = 1000


def print_answer(warehouse: Path, sql: str, form: str) -> None:
    with answer(warehouse, sql) as relation:
        names = relation.columns
        if form == "csv":
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(map(_inert, names))
            writer.writerows(map(_inert, row) for row in relation.iter_rows())
        elif form == "json":
            sys.stdout.write("[")
            for index, row in enumerate(relation.iter_rows()):
                record = json.dumps(json_ready(dict(zip(names, row, strict=True))), default=str)
                sys.stdout.write(f"{',' if index else ''}\n{record}")
            print("\n]")
        else:
            rows = list(islice(relation.iter_rows(), _MOST_IN_A_TABLE + 1))
            show_table(names, rows[:_MOST_IN_A_TABLE])
            if len(rows) > _MOST_IN_A_TABLE:
                say(f"Only the first {_MOST_IN_A_TABLE:,} rows are shown; use --format csv for all.")


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula, and a terminal would obey control characters."""
    if not isinstance(value, str):
        return value
    text = f"'{value}" if re.match(FORMULA_START, value) else value
    return printable(text) if sys.stdout.isatty() else text
