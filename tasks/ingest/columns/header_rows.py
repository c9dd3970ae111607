"""Tells a table's header from the other rows of its file, by the columns that its cells name."""

from collections.abc import Sequence
from functools import lru_cache

from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from tasks.ingest.cells.header_units import Unit, unit_in_cell, unit_named
from tasks.ingest.cells.words import token
from tasks.ingest.columns.candidates import mapping_for
from tasks.ingest.columns.layouts import month_columns
from tasks.ingest.columns.meanings import claims_of, noise_in
from tasks.ingest.columns.recognition import Strength
from tasks.ingest.formats.shapes import Shape, has_values, shape_of

_MOST_CELLS_JUDGED = 1000


class HeaderRows:
    def __init__(self, feeds: Sequence[Feed], options: ReadOptions) -> None:
        self._feeds = [feed for feed in feeds if options.sheets or options.feed in (None, feed.name)]
        of_sheets = {header: name for rule in options.sheets for header, name in rule.columns.items() if name}
        options = options.model_copy(update={"own_columns": of_sheets | options.own_columns})
        self._mapped = [mapping_for(feed, options) for feed in self._feeds]
        self._named = lru_cache(maxsize=256)(self._named_by_feed)  # each row is judged several times

    def _named_by_feed(self, cells: tuple[str, ...]) -> list[set[str]]:
        words = tuple(cell for cell in cells[:_MOST_CELLS_JUDGED] if shape_of(cell) is Shape.WORD)
        noise = frozenset() if has_values(cells) else noise_in(words)
        named: list[set[str]] = []
        for feed, mapped in zip(self._feeds, self._mapped, strict=True):
            named.append({mapped[token(cell)] for cell in cells if token(cell) in mapped} - {""} if mapped else set())
            for cell in words:
                claims = {} if mapped and token(cell) in mapped else claims_of(cell, feed.name, noise)
                # A last resort needs values, and words such as Open and Type are values themselves.
                least = {
                    name: Strength.LAST_RESORT if name in (*feed.required, *feed.one_of) else Strength.CERTAIN
                    for name in claims
                }
                best = [
                    name for name, claim in claims.items() if claim.strength >= least[name] and name not in named[-1]
                ]
                named[-1].update(sorted(best, key=lambda name: (-claims[name].strength, claims[name].doubt))[:1])
        return named

    def score(self, cells: Sequence[str]) -> int:
        """How many columns the best feed finds in a row."""
        return max(map(len, self._named(tuple(cells))))

    def is_header(self, cells: Sequence[str]) -> bool:
        named = self._named(tuple(cells))
        if not any(named):
            return False
        if month_columns(cells):
            return any("tail" in names for names in named)
        if any(names and not feed.missing_among(names) for feed, names in zip(self._feeds, named, strict=True)):
            # A title such as "Aircraft, N1, Type, 737" names columns too, but among values.
            return not has_values(cells) or self.score(cells) >= 3
        return self.score(cells) >= 3 and not has_values(cells)

    def joined(self, upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
        """The header of two rows: groups above their columns, or columns above their units."""
        if has_values(lower) or sum(map(bool, upper)) < 2 or not any(lower) or list(upper) == list(lower):
            return None
        width = max(len(upper), len(lower))
        groups, below = ([*cells, *[""] * (width - len(cells))] for cells in (upper, lower))
        for index in range(1, width):
            if below[index] and not groups[index]:
                groups[index] = groups[index - 1]
        cells = [self._one_header(group, name) for group, name in zip(groups, below, strict=True)]
        names_below = [name for group, name in zip(groups, below, strict=True) if name and name != group]
        are_units = all(unit_in_cell(name) is not None for name in names_below)
        # A whole header above another is an empty table, and no group.
        is_better = self.score(cells) > max(self.score(upper), self.score(lower))
        is_better = is_better and not (all(upper) and self.is_header(upper))
        return cells if (are_units or is_better) and self.is_header(cells) else None

    def _one_header(self, group: str, name: str) -> str:
        if not group or not name or group == name:
            return group or name
        unit = unit_in_cell(name)
        spellings = [f"{group} ({unit})"] if unit and unit_named(unit) is not Unit.CYCLES else []
        spellings += [f"{group} {name}", f"{name} {group}", name]
        if unit == "":
            spellings.insert(1, group)
        return next((cell for cell in spellings if self.score([cell])), f"{group} {name}")
