"""Recognises a feed by its header, and maps the header to the feed's columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from schemas.table import Kind
from tasks.ingest.cells.header_units import Unit, unit_in_cell, unit_named, unit_of
from tasks.ingest.cells.words import token
from tasks.ingest.columns.header_names import Claim, HeaderNames, Strength, words_in
from tasks.ingest.columns.layouts import month_columns
from tasks.ingest.columns.suggestions import column_mapping, file_rule, likely_columns
from tasks.ingest.formats.shapes import has_values
from tasks.runtime.errors import NoFeedError, RefusedError

_MOST_CELLS_JUDGED = 1000
# Two familiar headers turn up by chance in any wide table.
_FEWEST_AMONG_MANY, _MANY_UNKNOWN = 3, 6
_FUTURE = {"planned", "plan", "due", "next", "expected", "forecast", "scheduled", "projected", "estimated"}


@dataclass(frozen=True)
class Place:
    """Where a column is in the file. Hours may have their minutes in a second column, at `minutes_index`."""

    index: int
    header: str
    strength: Strength
    minutes_index: int | None = None


@dataclass(frozen=True)
class Recognition:
    """`unknown` are the headers that are not loaded. The `renamed` columns were known by their values."""

    feed: Feed
    places: dict[str, Place]
    unknown: list[str]
    renamed: tuple[str, ...] = ()


class IncompleteFeedError(RefusedError):
    """A header that is nearly a feed's, but lacks a column that it needs."""


Claims = dict[str, list[Place]]


class Recogniser:
    def __init__(self, feeds: Sequence[Feed], options: ReadOptions, file_name: str = "") -> None:
        self._feeds = [feed for feed in feeds if options.feed in (None, feed.name)]
        self._names = {feed.name: HeaderNames(feed, options) for feed in self._feeds}
        self._is_feed_given = len(self._feeds) == 1
        self._options = options
        self._file_name = file_name
        self._claims = lru_cache(maxsize=256)(self._claims_by_feed)  # each row is judged several times

    def score(self, cells: Sequence[str]) -> int:
        """How many columns the best feed finds in a row."""
        return max(map(len, self._claims(tuple(cells)).values()))

    def is_header(self, cells: Sequence[str]) -> bool:
        claims = list(zip(self._feeds, self._claims(tuple(cells)).values(), strict=True))
        if not any(claimed for _, claimed in claims):
            return False
        if month_columns(cells):
            return any("tail" in claimed for _, claimed in claims)
        if any(claimed and not _missing(feed, claimed) for feed, claimed in claims):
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

    def recognise(self, header: Sequence[str]) -> Recognition:
        claims = self._claims(tuple(header))

        def fit(feed: Feed) -> tuple[bool, int, int, int]:
            # A missing column counts against a feed, so that a logbook without `ata` is not read as something else.
            claimed = claims[feed.name]
            needs = len(feed.required) + bool(feed.one_of)
            return not self._is_ruled_out(feed, header), len(claimed), -len(_missing(feed, claimed)), needs

        feed, *others = sorted(self._feeds, key=fit, reverse=True)
        claimed = claims[feed.name]
        self._check_is_complete(feed, claimed, header)
        if others and fit(others[0]) == fit(feed):
            raise RefusedError(
                f"its header fits both {feed.name} and {others[0].name}; name the right one in onwing.toml:"
                + file_rule(self._file_name, f'feed = "{feed.name}"')
            )
        chosen = {name: _choose(feed, name, claimants, header) for name, claimants in claimed.items()}
        places = {name: place for name, place in chosen.items() if place}
        used = {index for place in places.values() for index in (place.index, place.minutes_index)}
        recognition = Recognition(
            feed, places, [cell for index, cell in enumerate(header) if cell and index not in used]
        )
        self._check_is_no_coincidence(recognition)
        _check_removals_are_not_missed(recognition, self._names[feed.name])
        return recognition

    def column_named(self, feed: str, header: str) -> str | None:
        """None for an unknown header, and "" for one that the settings leave out of that feed."""
        claim = self._names[feed].claim(header) if feed in self._names else Claim("", Strength.MAPPED)
        return claim.column if claim else None

    def told(self, feed: str, columns: Mapping[str, str]) -> "Recogniser":
        """One that also knows these headers of that feed."""
        if not columns:
            return self
        mapped = self._options.columns | {feed: {**self._options.columns.get(feed, {}), **columns}}
        return Recogniser(self._feeds, self._options.model_copy(update={"columns": mapped}), self._file_name)

    def _claims_by_feed(self, header: tuple[str, ...]) -> dict[str, Claims]:
        claims: dict[str, Claims] = {feed: {} for feed in self._names}
        for index, cell in enumerate(header[:_MOST_CELLS_JUDGED]):
            for feed, names in self._names.items():
                if (claim := names.claim(cell)) and claim.column:
                    claims[feed].setdefault(claim.column, []).append(Place(index, cell, claim.strength))
        return claims

    def _is_ruled_out(self, feed: Feed, header: Sequence[str]) -> bool:
        alien = set(map(token, feed.ruled_out_by))
        return any(token(cell) in alien and self._names[feed.name].claim(cell) is None for cell in header)

    def _check_is_complete(self, feed: Feed, claimed: Claims, header: Sequence[str]) -> None:
        if not (missing := _missing(feed, claimed)):
            return
        taken = {place.index for claimants in claimed.values() for place in claimants}
        unknown = [cell for index, cell in enumerate(header) if cell and index not in taken]
        wanted = [name for name in (*feed.required, *feed.one_of) if name not in claimed]
        mapping = column_mapping(feed, likely_columns(feed, unknown, wanted)) if len(claimed) >= 2 else ""
        fix = f"add those columns, or name yours under [columns.{feed.name}] in onwing.toml"
        if mapping:
            fix = f"add those columns, or if this is right, put it in onwing.toml:{mapping}"
        elif len(claimed) < 2:
            fix += ". If it holds no records, ignore it:" + file_rule(self._file_name, "ignore = true")
        raise (IncompleteFeedError if len(claimed) >= 2 else NoFeedError)(
            f"its header ({', '.join(header[:8])[:160]}) matches no feed. "
            f"The nearest is {feed.name}, which lacks {', '.join(missing)}; {fix}"
        )

    def _check_is_no_coincidence(self, recognition: Recognition) -> None:
        is_vouched_for = self._is_feed_given or any(
            place.strength is Strength.MAPPED for place in recognition.places.values()
        )
        if is_vouched_for or len(recognition.places) >= _FEWEST_AMONG_MANY or len(recognition.unknown) < _MANY_UNKNOWN:
            return
        matched = " and ".join(repr(place.header) for place in recognition.places.values())
        raise IncompleteFeedError(
            f"only {matched} of its {len(recognition.places) + len(recognition.unknown)} columns are known, which is too few to "
            f"take it for {recognition.feed.name}. Name its columns under [columns] in onwing.toml; or, only if it really is "
            f'that feed, set feed = "{recognition.feed.name}" in a [[files]] rule'
        )


def _check_removals_are_not_missed(recognition: Recognition, names: HeaderNames) -> None:
    """Without their dates, removed units would load as units on wing."""
    if recognition.feed.name != "components" or {"removed_on", "transaction_date"} & recognition.places.keys():
        return
    unmapped = [header for header in recognition.unknown if names.claim(header) is None]
    dates = [header for header in unmapped if "date" in words_in(header) and not _FUTURE & set(words_in(header))]
    if likely := likely_columns(recognition.feed, dates, ["removed_on"]):
        raise RefusedError(
            f"its column {next(iter(likely))!r} may be the day of removal, without which every unit counts as installed. "
            f'Put this in onwing.toml, or "" for "removed_on" if it is something else:{column_mapping(recognition.feed, likely)}'
        )


def _missing(feed: Feed, claimed: Claims) -> list[str]:
    spared = {name for name, choices in feed.stand_ins.items() if any(claimed.keys() >= set(one) for one in choices)}
    missing = [name for name in feed.required if name not in claimed and name not in spared]
    if feed.one_of and not any(name in claimed for name in feed.one_of):
        missing.append(" or ".join(feed.one_of))
    return missing


def _choose(feed: Feed, name: str, claimants: list[Place], header: Sequence[str]) -> Place | None:
    """The strongest claim to a column. None where only last resorts claim one that can be done without."""
    kind = feed.readings[name].kind
    in_minutes = [place for place in claimants if kind is Kind.HOURS and unit_of(place.header) is Unit.MINUTES]
    if len(in_minutes) == 1 and len(claimants) > 1:
        claimants = [place for place in claimants if place not in in_minutes]
    strongest = max(place.strength for place in claimants)
    first, *rivals = [place for place in claimants if place.strength == strongest]
    if rivals and kind is not Kind.TIME:
        if strongest is Strength.LAST_RESORT and name not in feed.required:
            return None
        raise RefusedError(
            f"its columns {first.header!r} and {rivals[0].header!r} could both be {name}; remove one, or map the "
            f"right one in onwing.toml:{column_mapping(feed, {first.header: name})}"
        )
    if kind is not Kind.HOURS or unit_of(first.header) not in (None, Unit.HOURS):
        return first
    following = header[first.index + 1 : first.index + 2]
    if following and unit_named(following[0]) is Unit.MINUTES:
        return Place(first.index, first.header, first.strength, first.index + 1)
    return Place(first.index, first.header, first.strength, in_minutes[0].index if len(in_minutes) == 1 else None)
