"""Limits on input, set well above real use."""

from tasks.runtime.errors import RefusedError

MAX_FILE_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_ARCHIVE_DEPTH = 3
MAX_PARTS = 1000
MAX_COLUMNS = 1000
MAX_CELLS = 500_000_000
MAX_CELL_CHARACTERS = 100_000
MAX_LINES_PER_ROW = 1000
HEADER_SEARCH_ROWS = 1000
MAX_XML_DEPTH = 50
MAX_XML_ELEMENTS = 5_000_000


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise RefusedError(f"it has {count:,} columns, over the limit of {MAX_COLUMNS:,}; export fewer columns")


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise RefusedError(f"it has more than the limit of {MAX_CELLS:,} cells; split it into several files")


def check_cell_length(length: int, line: int) -> None:
    if length > MAX_CELL_CHARACTERS:
        raise RefusedError(
            f"line {line} has a cell of {length:,} characters, over the limit of {MAX_CELL_CHARACTERS:,}; shorten it"
        )
