"""Reads an engineer's comments: plain text, under a heading for each section."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tasks.deliver.monthly.document import Comment, printable
from tasks.deliver.monthly.scope import UNNAMED, Scope, scope_of
from tasks.runtime.context import log
from tasks.runtime.encoding import decode
from tasks.runtime.errors import RefusedError, UsageError

# A space must follow the marks, since a remark may begin "#2 engine".
_HEADING = re.compile(r"#{1,6}\s+(?P<section>[^:]*?)\s*(?::\s*(?P<fleet>.*?))?\s*")


@dataclass(frozen=True)
class _Passage:
    line: int
    section: str
    fleet: str | None
    lines: list[str]


def read_comments(path: Path, scope: Scope, section_named: Callable[[str], str]) -> dict[str, list[Comment]]:
    """By section. A report on one fleet has only the comments that are headed with that fleet, and no other."""
    comments: dict[str, list[Comment]] = {}
    for passage in _passages(path):
        try:
            section = section_named(passage.section)
            about = scope_of(scope.inputs, scope.month, passage.fleet).chosen
        except UsageError as error:
            raise UsageError(f"{path}, line {passage.line}: {error}") from error
        paragraphs = [words for block in re.split(r"\n\s*\n", "\n".join(passage.lines)) if (words := _flowed(block))]
        if paragraphs and not about - {UNNAMED} <= scope.chosen:
            if passage.fleet is None:
                log.warning("%s, line %d: left out, since its heading names no fleet.", path, passage.line)
        elif paragraphs:
            title = "Engineer's comments" + (f": {passage.fleet}" if passage.fleet else "")
            comments.setdefault(section, []).append(Comment(paragraphs, title))
    return comments


def _passages(path: Path) -> list[_Passage]:
    try:
        text, _ = decode(path.read_bytes())
    except OSError as error:
        raise UsageError(f"Cannot read the comments in {path}: {error.strerror}.") from error
    except RefusedError as refusal:
        raise UsageError(f"{path} is not plain text. Save the comments as UTF-8 text.") from refusal
    passages = [_Passage(1, "summary", None, [])]
    for number, line in enumerate(printable(text).split("\n"), 1):
        if heading := _HEADING.fullmatch(line):
            passages.append(_Passage(number, heading["section"], heading["fleet"] or None, []))
        else:
            passages[-1].lines.append(line)
    return passages


def _flowed(paragraph: str) -> str:
    """Joins its lines, but for those that begin an item of a list."""
    return re.sub(r"\s*\n(?!\s*(?:[-*\u2022]|\d+[.)]) )\s*", " ", paragraph.strip())
