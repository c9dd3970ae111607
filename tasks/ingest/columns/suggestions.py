"""Proposes settings, as TOML that is ready to paste."""

import glob
import json
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from tasks.ingest.inbox.sources import without_dates


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _pattern_of(source: str, file_name: str) -> str:
    """For every file of a source, whose name has a * for each date. `file_name` is one of them."""
    pattern = "*".join(map(glob.escape, source.split("*")))
    if not fnmatchcase(file_name.lower(), pattern):  # as a browser names a download that it already has
        pattern = "*.".join(pattern.rsplit(".", 1))
    return pattern if fnmatchcase(file_name.lower(), pattern.lower()) else glob.escape(file_name)


def source_rule(source: str, file_name: str, setting: str) -> str:
    """A `[[files]]` rule for every file of a source, on lines of its own."""
    return f"\n[[files]]\nmatch = {toml_text(_pattern_of(source, file_name))}\n{setting}"


@dataclass(frozen=True)
class Scope:
    """What a rule about one table is for: the files of its export, and its sheet if it has one."""

    file_name: str = ""
    sheet: str = ""

    @property
    def selector(self) -> dict[str, str]:
        source = without_dates(self.file_name)
        match = _pattern_of(source, self.file_name) if "*" in source else glob.escape(self.file_name) or "*"
        return {"match": match} | ({"sheet": glob.escape(self.sheet)} if self.sheet else {})

    def rule(self, setting: str) -> str:
        """On lines of its own."""
        return "\n".join(
            ["", "[[files]]", *(f"{key} = {toml_text(text)}" for key, text in self.selector.items()), setting]
        )

    def mapping(self, columns: Mapping[str, str]) -> str:
        pairs = ", ".join(f'{toml_text(header)} = "{name}"' for header, name in columns.items())
        return self.rule(f"columns = {{ {pairs} }}")
