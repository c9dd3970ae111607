"""XML files of records: repeated elements are rows, and the tags and attributes inside them are headers.

A row also gets the values of the elements around it, such as the tail of the aircraft whose defects are listed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import cast

from tasks.ingest import limits
from tasks.ingest.formats.escapes import unescaped
from tasks.ingest.formats.sections import HeaderJudge
from tasks.ingest.formats.text_table import Note, Row, TextTable, frame_of
from tasks.ingest.formats.xml_tree import Node, local_name
from tasks.runtime.errors import RefusedError, StrayFileError

# The names of the elements from the root down.
Path = tuple[str, ...]

_SCHEMA_NAMESPACES = ("{http://www.w3.org/2001/XMLSchema", "{http://www.w3.org/XML/1998/namespace")
_NAMED_BY_ATTRIBUTE = {"field", "column", "col", "cell", "property"}
_UNIT_ATTRIBUTES = ("unit", "units", "uom", "Unit", "Units", "UOM")
# A list inside a record is a table of its own if it names this many of a feed's columns, or as many as the record does.
_COLUMNS_OF_A_TABLE = 3


@dataclass
class _Record:
    line: int
    around: "_Record | None"
    values: dict[Path, list[str]] = field(default_factory=dict)

    def cell(self, path: Path) -> str | None:
        if path in self.values:
            return "; ".join(filter(None, self.values[path]))
        return self.around.cell(path) if self.around else None


def read_xml_records(root: Node, judge: HeaderJudge) -> dict[str, TextTable]:
    """A table for each list of records, by the name of its elements."""
    if root.tag == "opsa-mef":
        raise StrayFileError("it is an Open-PSA fault tree, not a table; those are read from the folder fault-trees")
    outline = _Outline(root, judge)
    records: dict[Path, list[_Record]] = {path: [] for path in outline.tables}
    _collect(root, outline.top, None, records)
    paths = [path for path in outline.tables if outline.holds_records(path)]
    if not paths:
        raise RefusedError("it is an XML file without records; export it again, or take it out of the inbox")
    names = Counter(path[-1] for path in paths)
    return {
        path[-1] if names[path[-1]] == 1 else "/".join(path): _table(path, records[path], outline) for path in paths
    }


class _Outline:
    """Which paths hold values, and which are the rows of a table."""

    def __init__(self, root: Node, judge: HeaderJudge) -> None:
        self._judge = judge
        self.top: Path = (_name(root),)
        self._fields: dict[Path, None] = {}
        self._lists: dict[Path, None] = {}
        self._survey(root, self.top)
        self.tables: list[Path] = [self.top]
        own_score = cache(lambda path: self._score(path, list(self._lists)))
        for path in sorted(self._lists, key=len):
            outer = max((table for table in self.tables if _is_inside(path, table)), key=len)
            if self._score(path, []) >= min(_COLUMNS_OF_A_TABLE, own_score(outer)):
                self.tables.append(path)
        self._own = {path: self._under(path, self.tables) for path in self.tables}

    def _survey(self, node: Node, path: Path) -> None:
        for place, _ in _values(node, path):
            self._fields[place] = None
        seen = set()
        for child, inner in _children(node, path):
            if inner in seen and (len(child) or any(place != inner for place, _ in _values(child, inner))):
                self._lists[inner] = None
            seen.add(inner)
            self._survey(child, inner)
        limits.check_columns(len(self._fields))

    def _under(self, path: Path, lists: Sequence[Path]) -> list[Path]:
        """The fields of an element, without those of these lists inside it."""
        inner = [other for other in lists if other != path and _is_inside(other, path)]
        return [
            place
            for place in self._fields
            if _is_inside(place, path) and not any(_is_inside(place, other) for other in inner)
        ]

    def _score(self, path: Path, lists: Sequence[Path]) -> int:
        return self._judge.score(self._headers(self._under(path, lists)))

    def _headers(self, places: Sequence[Path]) -> list[str]:
        """The last tag, or the last two where it comes twice or means nothing alone, as in <Part><Number>."""
        tags = Counter(place[-1] for place in places)
        return [
            " ".join(place[-2:]) if tags[place[-1]] > 1 or self._needs_its_parent(place) else place[-1]
            for place in places
        ]

    def _needs_its_parent(self, place: Path) -> bool:
        return self._judge.score([" ".join(place[-2:])]) > self._judge.score(place[-1:])

    def holds_records(self, path: Path) -> bool:
        """An element around other tables may be a mere envelope."""
        own = self._own[path]
        if any(table != path and _is_inside(table, path) for table in self.tables):
            return path != self.top and self._judge.is_header(self._headers(own))
        return bool(own)

    def columns(self, path: Path) -> dict[Path, str]:
        """The table's own fields, then those around it. The date of an export must not rival the date of a record."""
        own = self._own[path]
        columns = dict(zip(own, self._headers(own), strict=True))
        for outer in [table for table in reversed(self.tables) if table != path and _is_inside(path, table)]:
            around = self._own[outer]
            for place, header in zip(around, self._headers(around), strict=True):
                so_far = list(columns.values())
                is_new = self._judge.score([*so_far, header]) > self._judge.score(so_far)
                if is_new or not (header in so_far or self._judge.score([header])):
                    columns[place] = header
        return columns


def _is_inside(path: Path, outer: Path) -> bool:
    return path[: len(outer)] == outer


@lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    return unescaped(local_name(name))


def _name(node: Node) -> str:
    """As a header would have it: <field name="tail"> is `tail`, and <Time unit="min"> is `Time (min)`."""
    name = _plain(node.tag)
    if not node.keys() or len(node):
        return name
    if name.lower() in _NAMED_BY_ATTRIBUTE:
        name = node.get("name", name)
    unit = next(filter(None, map(node.get, _UNIT_ATTRIBUTES)), None)
    return f"{name} ({unit})" if unit and node.text else name


def _children(node: Node, path: Path) -> Iterator[tuple[Node, Path]]:
    for child in cast(list[Node], node):
        if not child.tag.startswith(_SCHEMA_NAMESPACES):
            yield child, (*path, _name(child))


def _values(node: Node, path: Path) -> Iterator[tuple[Path, str]]:
    """An element's attributes and its own text. An empty element is an empty cell."""
    is_field = not len(node) and _plain(node.tag).lower() in _NAMED_BY_ATTRIBUTE
    attributes = [
        (name, value)
        for name, value in node.items()
        if not (
            name.startswith(_SCHEMA_NAMESPACES)
            or (is_field and name == "name")
            or (node.text and name in _UNIT_ATTRIBUTES)
        )
    ]
    for name, value in attributes:
        yield (*path, _plain(name)), value
    text = " ".join(piece.strip() for piece in (node.text, *(child.tail for child in node)) if piece and piece.strip())
    if text or not (len(node) or attributes):
        yield path, text


def _collect(node: Node, path: Path, record: _Record | None, records: dict[Path, list[_Record]]) -> None:
    if record is None or path in records:
        record = _Record(node.line, record)
        records[path].append(record)
    for place, value in _values(node, path):
        record.values.setdefault(place, []).append(value)
    for child, inner in _children(node, path):
        _collect(child, inner, record, records)


def _table(path: Path, records: list[_Record], outline: _Outline) -> TextTable:
    columns = outline.columns(path)
    lines: Sequence[int] = [record.line for record in records]
    # Rows are told apart by their line, so a file written on one line has its records counted instead.
    if len(set(lines)) < len(lines):
        lines = range(1, len(records) + 1)
    repeated = defaultdict(list)
    for line, record in zip(lines, records, strict=True):
        for place, values in record.values.items():
            if len(values) > 1 and place in columns:
                repeated[columns[place]].append(line)
    notes = tuple(
        Note(
            "repeated_elements", f"<{header}> comes several times in a <{path[-1]}>, and its values were joined", at[0]
        )
        for header, at in repeated.items()
    )
    rows = (Row(line, [record.cell(place) for place in columns]) for line, record in zip(lines, records, strict=True))
    return TextTable(list(columns.values()), frame_of(rows, len(columns)), notes)
