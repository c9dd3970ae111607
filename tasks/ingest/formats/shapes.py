"""What cells look like before anything is known of their column: a date, a number, or a word."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum, auto

from tasks.ingest.formats.text_table import STORED_NUMBER

Cells = Sequence[str | None]

_DATE = re.compile(
    r"\d{4}[-/.]\d\d?(?:[-/.]\d\d?)?(?:[T ].*)?"
    r"|\d\d?[-/. ]\d\d?[-/. ]\d{2,4}(?: .*)?"
    r"|(?:\d\d?[-/. ]*)?[^\W\d]{3,9}\.?[-/., ]+(?:\d\d?,? )?(?:19|20)\d\d(?: .*)?"
    r"|\d\d?[-/. ]?[^\W\d]{3,9}\.?[-/. ]?\d\d"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
)
_NUMBER = re.compile(rf"{STORED_NUMBER}?[+-]?\d[\d.,: ]*")


class Shape(Enum):
    EMPTY = auto()
    DATE = auto()
    NUMBER = auto()
    WORD = auto()


def shape_of(cell: str | None) -> Shape:
    text = (cell or "").strip()
    if not text:
        return Shape.EMPTY
    if len(text) < 40 and _DATE.fullmatch(text):
        return Shape.DATE
    return Shape.NUMBER if _NUMBER.fullmatch(text) else Shape.WORD


def has_values(cells: Cells) -> bool:
    """Whether any cell is a date or a number, as none is in an ordinary header."""
    return any(shape_of(cell) in (Shape.DATE, Shape.NUMBER) for cell in cells)


def has_date(cells: Cells) -> bool:
    return any(shape_of(cell) is Shape.DATE for cell in cells)


def usual_shapes(rows: Iterable[Cells], width: int) -> list[Shape]:
    """Each column's commonest shape, among its filled cells."""
    counts: list[Counter[Shape]] = [Counter() for _ in range(width)]
    for cells in rows:
        for count, cell in zip(counts, cells, strict=False):
            if (shape := shape_of(cell)) is not Shape.EMPTY:
                count[shape] += 1
    return [count.most_common(1)[0][0] if count else Shape.EMPTY for count in counts]


def fits_under(cells: Cells, usual: Sequence[Shape]) -> bool:
    """Whether a row looks like the records whose columns have these usual shapes."""
    shapes = [shape_of(cell) for cell in cells]
    if any(shape is not Shape.EMPTY for shape in shapes[len(usual) :]):
        return False
    pairs = [pair for pair in zip(shapes, usual, strict=False) if Shape.EMPTY not in pair]
    agreeing = [shape for shape, wanted in pairs if shape is wanted]
    filled_columns = sum(shape is not Shape.EMPTY for shape in usual)
    is_label = any((cell or "").rstrip().endswith(":") for cell in cells)
    # One odd cell in four is allowed, since a serial number may be a word in one row and a number in the next.
    return (
        len(agreeing) >= max(2, 0.75 * len(pairs), 0.55 * filled_columns)
        and any(shape is not Shape.WORD for shape in agreeing)
        and not is_label
    )
