"""What the files of each export have shown of their conventions and columns, for those that do not show their own."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from schemas.settings import Settings
from tasks.ingest.columns.renamed import Layout
from tasks.ingest.inbox.known_names import KnownNames
from tasks.ingest.inbox.sources import family_of, natural_order, source_of, without_dates
from tasks.ingest.reader import Background
from tasks.warehouse.database import Connection, fetch


@dataclass(frozen=True)
class _Answer:
    source: str
    order: tuple[list[tuple[int, str]], int]
    answer: str


class SourceMemory:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._answers: dict[tuple[str, str], dict[str, list[_Answer]]] = {}
        self.names = KnownNames()
        self._layouts: dict[str, dict[tuple[object, ...], Layout]] = {}

    @classmethod
    def of(cls, db: Connection, settings: Settings) -> "SourceMemory":
        memory = cls(settings)
        readings = (
            "SELECT file, revision, feed, conventions FROM audit.files WHERE status = 'loaded' AND conventions <> '{}'"
        )
        for name, revision, feed, shown in fetch(db, readings).iter_rows():
            memory.learn(name, revision, feed, json.loads(shown))
        layouts = "SELECT file, layout FROM audit.files WHERE status = 'loaded' AND layout IS NOT NULL ORDER BY file_id"
        for name, layout in fetch(db, layouts).iter_rows():
            memory.learn_layout(name, Layout.from_json(layout))
        memory.names.learn_stored_tails(db)
        return memory

    def learn(self, name: str, revision: int, feed: str, shown: Mapping[str, str]) -> None:
        options = self._settings.source_options(name)
        for question, answer in shown.items():
            entry = _Answer(source_of(name, options), (natural_order(name), revision), answer)
            self._answers.setdefault((family_of(name, options), feed), {}).setdefault(question, []).append(entry)

    def learn_layout(self, name: str, layout: Layout) -> None:
        """Files with the same header pool their samples."""
        known = self._layouts.setdefault(self._family_of(name), {})
        alike = known.pop(
            key := (layout.feed, without_dates(layout.sheet), *layout.header, *layout.headers.items()), None
        )
        known[key] = layout.after(alike) if alike else layout

    def layouts_for(self, name: str) -> list[Layout]:
        """The latest first."""
        return list(reversed(self._layouts.get(self._family_of(name), {}).values()))

    def _family_of(self, name: str) -> str:
        return family_of(name, self._settings.source_options(name))

    def background_of(self, name: str) -> Background:
        return Background(self.layouts_for(name), self.names.answers)

    def conventions_for(self, name: str, revision: int, feed: str) -> dict[str, str]:
        """What all the related files agree on; and where they do not, what this source showed last before this file."""
        options = self._settings.source_options(name)
        source, order = source_of(name, options), (natural_order(name), revision)
        conventions = dict(self.names.answers)
        for question, entries in self._answers.get((family_of(name, options), feed), {}).items():
            if len({entry.answer for entry in entries}) > 1:
                entries = [entry for entry in entries if entry.source == source and entry.order <= order]
            if entries:
                conventions[question] = max(entries, key=lambda entry: entry.order).answer
        return conventions

    def has_news_for(self, name: str, revision: int, feed: str, asked: Mapping[str, str | None]) -> bool:
        """Whether a question that a reading asked now has another answer than it got."""
        if not asked:
            return False
        conventions = self.conventions_for(name, revision, feed)
        return any(conventions.get(question, answer) != answer for question, answer in asked.items())
