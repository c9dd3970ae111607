"""Chooses a table's feed by how well its columns can be assigned, and refuses a table that stays in doubt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from schemas.table import Kind
from tasks.ingest.cells.conventions import KNOWN_NAMES, Conventions
from tasks.ingest.cells.words import token
from tasks.ingest.columns.assignment import Assignment
from tasks.ingest.columns.candidates import Candidates, mapping_for
from tasks.ingest.columns.interruption_lists import (
    has_rows_enough_to_tell,
    is_a_list_of_interruptions,
    is_headed_as_a_logbook,
)
from tasks.ingest.columns.meanings import claims_of, rules_out
from tasks.ingest.columns.recognition import Place, Recognition, Strength
from tasks.ingest.columns.registers import is_no_register
from tasks.ingest.columns.samples import Samples
from tasks.ingest.columns.suggestions import Scope
from tasks.ingest.formats.text_table import TextTable
from tasks.runtime.errors import NoFeedError, RefusedError

# Two familiar headers turn up by chance in any wide table.
_FEWEST_AMONG_MANY, _MANY_UNKNOWN = 3, 6
_WORTH_OF_A_LAST_RESORT, _WORTH_OF_A_PROPOSAL, _WORTH_OF_A_NEED, _WORTH_OF_A_MARK = 0.6, 0.3, 1.3, 2.2
# A lack counts against a feed, but so little that a logbook without `ata` is refused rather than read as something else.
# A table that names none of a feed's things is hardly that feed's at all.
_COST_OF_A_LACK, _COST_OF_A_LACKING_NAME = 1.2, 3

_Fit = tuple[bool, float, bool, int]
_Fitted = tuple[_Fit, Assignment, Conventions]


class InDoubtError(RefusedError):
    """A table that is nearly a feed's. `recognition` says how far it was understood."""

    def __init__(self, message: str, recognition: Recognition | None = None) -> None:
        super().__init__(message)
        self.recognition = recognition


class IncompleteFeedError(InDoubtError):
    """It lacks a column that the feed needs."""


@dataclass(frozen=True)
class Kept:
    """How the other files of a table's source were read: their feed, and their columns by header."""

    feed: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


class Recogniser:
    """For one table. `conventions` answers, and remembers, what it asks about the project's tails and numbers."""

    def __init__(self, feeds: Sequence[Feed], options: ReadOptions, scope: Scope, conventions: Conventions) -> None:
        self._feeds = {feed.name: feed for feed in feeds if options.feed in (None, feed.name)}
        self._options, self._conventions, self._scope = options, conventions, scope

    def column_named(self, feed: str, header: str) -> str | None:
        """By the header alone. None for one in doubt, and "" for one that the settings leave out of that feed."""
        if feed not in self._feeds:
            return ""
        if (mapped := mapping_for(self._feeds[feed], self._options).get(token(header))) is not None:
            return mapped
        claims = {name: claim for name, claim in claims_of(header, feed).items() if claim.strength >= Strength.CERTAIN}
        return max(claims, key=lambda name: (claims[name].strength, -claims[name].doubt), default=None)

    def recognise(self, table: TextTable, kept: Kept | None = None) -> Recognition:
        kept, samples = kept or Kept(), Samples(table)
        fits: list[_Fitted] = []
        for feed in self._feeds.values():
            asking = Conventions(self._conventions.of_source)
            columns = kept.columns if feed.name == kept.feed else {}
            assignment = Assignment(Candidates(feed, samples, self._options, asking, columns), self._scope)
            fits.append((_fit(assignment.recognition, kept, samples), assignment, asking))
            if feed.are_fixed and not feed.missing_among(assignment.recognition.places):
                break
        fits = _logbook_or_interruptions(fits, kept, samples)
        (fit, best, asking), *others = sorted(fits, key=lambda of_feed: of_feed[0], reverse=True)
        recognition = best.recognition
        # What is not a feed's yet may become any feed's, once more names are known.
        for of_feed in [one for _, _, one in fits] if best.feed.missing_among(recognition.places) else [asking]:
            self._conventions.asked |= of_feed.asked
        self._check_mappings(best)
        self._check_is_complete(recognition, table.header)
        if others and others[0][0] == fit:
            raise InDoubtError(
                f"its header fits both {best.feed.name} and {others[0][1].feed.name}; name the right one in onwing.toml:"
                + self._scope.rule(f'feed = "{best.feed.name}"')
            )
        self._check_has_no_rivals(best)
        if len(self._feeds) > 1 and all(place.strength < Strength.KEPT for place in recognition.places.values()):
            self._check_is_no_coincidence(recognition)
            self._check_has_more_than_a_guess(recognition)
        self._check_nothing_decisive_is_left(recognition)
        return recognition

    def _check_mappings(self, assignment: Assignment) -> None:
        feed, places = assignment.feed, assignment.recognition.places
        for header, name in self._options.own_columns.items():
            if name and name not in feed.recognised and token(header) in map(token, assignment.recognition.unknown):
                raise InDoubtError(
                    f"the settings map {header!r} to {name}, which {feed.name} does not have. Correct that rule, or name "
                    "the feed in it",
                    assignment.recognition,
                )
        for name, one in assignment.chosen.items():
            # Unknown words have a message of their own, which says how to map them.
            if one.claim.strength is Strength.MAPPED and one.evidence.contradicts and not feed.recognised[name].choices:
                raise InDoubtError(
                    f"the settings map {places[name].header!r} to {name}, but its {one.evidence.reason}. Correct that "
                    "mapping in onwing.toml, or take it out; `onwing map` shows what the column could be",
                    assignment.recognition,
                )

    def _check_is_complete(self, recognition: Recognition, header: Sequence[str]) -> None:
        feed = recognition.feed
        if not (missing := feed.missing_among(recognition.places)):
            return
        is_near = len(recognition.places) >= 2 or not feed.missing_among({*recognition.places, *recognition.proposed})
        fix = f"add those columns, or name yours under [columns.{feed.name}] in onwing.toml"
        if is_near and recognition.proposed:
            fix = f"add those columns, or if this is right, put it in onwing.toml:{self._scope.mapping(recognition.proposals)}"
        else:
            fix += ". If it holds no records of any feed, ignore it:" + self._scope.rule("ignore = true")
        objections = "".join(
            f" ({cell!r} is {why})"
            for cell, why in recognition.objections.items()
            if why.startswith(tuple(f"not {name}:" for name in missing))
        )
        message = f"its header ({', '.join(header[:8])[:160]}) matches no feed. "
        if recognition.places or recognition.proposed or len(self._feeds) == 1:
            message += f"The nearest is {feed.name}, which lacks {', '.join(missing)}{objections}; {fix}"
        else:
            message += (
                "If it holds a feed's records, name its columns under [columns] in onwing.toml. If not, ignore it:"
            )
            message += self._scope.rule("ignore = true")
        raise IncompleteFeedError(message, recognition) if is_near else NoFeedError(message)

    def _check_has_no_rivals(self, assignment: Assignment) -> None:
        for name, place in assignment.recognition.places.items():
            if rival := assignment.rivals.get(name):
                raise InDoubtError(
                    f"its columns {place.header!r} and {rival!r} could both be {name}; remove one, or map the right one "
                    f"in onwing.toml:{self._scope.mapping({place.header: name})}",
                    assignment.recognition,
                )

    def _check_is_no_coincidence(self, recognition: Recognition) -> None:
        places = recognition.places.values()
        if len(places) >= _FEWEST_AMONG_MANY or len(recognition.unknown) < _MANY_UNKNOWN:
            return
        raise IncompleteFeedError(
            f"only {' and '.join(repr(place.header) for place in places)} of its {len(places) + len(recognition.unknown)} "
            f"columns are known, which is too few to take it for {recognition.feed.name}. Name its columns under [columns] "
            f'in onwing.toml; or, only if it really is that feed, set feed = "{recognition.feed.name}" in a [[files]] rule',
            recognition,
        )

    def _check_has_more_than_a_guess(self, recognition: Recognition) -> None:
        """Any list may have remarks, or a `Date in`. It is a feed's only if some other column is that feed's alone."""
        feed, places = recognition.feed, recognition.places
        shared = {name for other in self._feeds.values() if other is not feed for name in other.readings}
        own = [name for name in places if name not in shared or name in feed.one_of]
        is_placed = "tail" in places and "tail" not in feed.required
        if len(own) != 1 or own[0] not in feed.one_of or is_placed:
            return
        name, place = own[0], places[own[0]]
        if place.strength is Strength.LAST_RESORT and feed.recognised[name].kind in (Kind.TEXT, Kind.DATE):
            others = {other: where for other, where in places.items() if other != name}
            doubtful = replace(recognition, places=others, proposed={name: place, **recognition.proposed})
            raise IncompleteFeedError(
                f"only its column {place.header!r} makes it look like the {feed.name} feed. If it is not, set "
                f"ignore = true for it. If it is, put this in onwing.toml:{self._scope.mapping(doubtful.proposals)}",
                doubtful,
            )

    def _check_nothing_decisive_is_left(self, recognition: Recognition) -> None:
        """Without their dates removed units would count as on wing, and without their type scheduled ones as failures."""
        for name, place in recognition.proposed.items():
            if recognition.feed.recognised[name].is_decisive:
                raise InDoubtError(
                    f"its column {place.header!r} may be {name}, which would change what its rows mean. Put this in "
                    f'onwing.toml, or "" for "{name}" if it is something else:{self._scope.mapping({place.header: name})}',
                    recognition,
                )


def _logbook_or_interruptions(fits: list[_Fitted], kept: Kept, samples: Samples) -> list[_Fitted]:
    """Leaves one of the two in the running. With few rows, the source's other files decide, or else the headers."""
    by_feed = {fitted[1].feed.name: fitted for fitted in fits}
    if not by_feed.keys() >= {"logbook", "interruptions"}:
        return fits
    (log_fit, log, _), (list_fit, listed, _) = by_feed["logbook"], by_feed["interruptions"]
    is_a_list = is_a_list_of_interruptions(listed.recognition, samples)
    if kept.feed == "interruptions" and not listed.feed.missing_among(listed.recognition.places):
        is_a_list = is_a_list or not has_rows_enough_to_tell(samples) or list_fit[:2] >= log_fit[:2]
    elif has_rows_enough_to_tell(samples):
        is_a_list = is_a_list and not is_headed_as_a_logbook(log.recognition)
    else:
        is_a_list = is_a_list and kept.feed != "logbook" and list_fit[:2] >= log_fit[:2]
    return [fitted for name, fitted in by_feed.items() if name != ("logbook" if is_a_list else "interruptions")]


def _fit(recognition: Recognition, kept: Kept, samples: Samples) -> _Fit:
    """The greater, the likelier its feed."""
    feed = recognition.feed

    def worth(name: str, place: Place) -> float:
        if name in feed.marked_by:
            return _WORTH_OF_A_MARK
        if name in feed.required or feed.recognised[name].is_decisive:
            return _WORTH_OF_A_NEED
        return 1 if place.strength > Strength.LAST_RESORT else _WORTH_OF_A_LAST_RESORT

    # Any cell passes for a text, so to read `action_id` as one is not to understand it.
    as_texts = [
        place.header
        for name, place in recognition.places.items()
        if feed.recognised[name].kind is Kind.TEXT and place.strength < Strength.OWN_NAME
    ]
    # In a list of flights, ATA is the actual time of arrival.
    is_ruled_out = any(
        rules_out(cell, feed) and not recognition.is_set_aside(cell) and not samples.are_clock_times(cell)
        for cell in (*recognition.unknown, *as_texts)
    )
    # `Aircraft` heads a count of them in a fleet plan, and their names anywhere else.
    is_ruled_out |= any(
        feed.recognised[name].kind is Kind.COUNT and not any(cell[:1].isdigit() for cell in samples.of(place.index))
        for name, place in recognition.places.items()
        if name in feed.also_needs and samples.of(place.index)
    )
    is_ruled_out |= is_no_register(recognition, kept.feed, samples)
    score = sum({place.index: worth(name, place) for name, place in recognition.places.items()}.values())
    score += _WORTH_OF_A_PROPOSAL * len(recognition.proposed)
    unproposed = feed.missing_among({*recognition.places, *recognition.proposed})
    for name in feed.missing_among(recognition.places):
        score -= _COST_OF_A_LACKING_NAME if name in KNOWN_NAMES and name in unproposed else _COST_OF_A_LACK
    return not is_ruled_out, round(score, 6), feed.name == kept.feed, len(feed.required) + bool(feed.one_of)
