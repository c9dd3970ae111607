"""Finds entries on one tail that describe one fault, more often than the fleet's use of that wording explains.

Each entry is tried as the centre of a group, in several ways of being alike and over several windows. Given how many
entries the tail had in the window, the number like the centre is binomial, at the share of the fleet's entries that are.
That needs no flying hours, and allows for tails whose crews write more.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import betainc

from analytics.arrays import Bools, Floats, Ints, Segments
from analytics.text.likeness import GRADES, IS_ALIKE, SAME_COMPLAINT, Wordings, in_each_way

WINDOWS = (12, 31, 62)
# Most chronic faults show within a month, in a wording that is not an everyday one. The other looks get less of the risk.
_HANDICAPS = np.array([3.0, 1.0, 6.0])
_EVERYDAY_FROM, _GREATEST_HANDICAP = 0.15, 10.0
FEWEST_DAYS = 3
_SEASON_DAYS, _LONGEST_LULL = 45, 31
# An entry is taken to be of a known fault if chance would bring fewer than this many like it in a month.
_RARE = 0.35
# An entry that so many groups have found already would only find the same one as their centre.
_OFTEN_ENOUGH = 3
# The full sample is most fleets' whole log, so that a p-value does not waver from night to night with the draw.
_ROUGH_SAMPLE, _FULL_SAMPLE = 1500, 80_000
_KNOWN_FROM_THE_ROUGH_SAMPLE = 0.1
_CELLS_AT_A_TIME, _CENTRES_AT_A_TIME = 2_000_000, 2000
# More days than any log spans, so that a tail or a look and a day can share one sorted key.
_STRIDE = 1_000_000


@dataclass(frozen=True)
class Log:
    """One fleet's entries, in order of tail and day. `row` is each one's place in the wordings.

    Those that are not `is_recent` are a sample of earlier ones, and serve only to show how common a wording is.
    """

    row: Ints
    tail: Ints
    day: Ints
    is_recent: Bools

    @cached_property
    def stamps(self) -> Ints:
        """Tail and day as one rising number."""
        return self.tail * _STRIDE + self.day

    @cached_property
    def usual_a_day(self) -> float:
        """The entries of an average tail."""
        tail_days = len(np.unique(self.tail)) * (np.ptp(self.day) + 1)
        return float(len(self.day) / tail_days)

    def entries_around(self, entry: Ints | int, days_before: Ints | int, days_after: Ints | int) -> Ints:
        """How many entries its tail has on these days, both ends included."""
        stamp = self.stamps[entry]
        first = np.searchsorted(self.stamps, stamp - days_before)
        return np.asarray(np.searchsorted(self.stamps, stamp + days_after, "right") - first)


@dataclass(frozen=True)
class Neighbours:
    """Pairs of one tail's entries that are alike and within the longest window, by `entry`. Each is like itself."""

    entry: Ints
    other: Ints
    grade: Ints

    def of(self, entry: int, way: int) -> Ints:
        own = slice(self.entry.searchsorted(entry), self.entry.searchsorted(entry + 1))
        return np.asarray(self.other[own][IS_ALIKE[way, self.grade[own]]])


@dataclass(frozen=True)
class ChronicGroup:
    """`observed` entries in a window of `days` gave the p-value. `members` also has those that lead up to and follow them.

    In the `rare_ways`, few entries are like the centre by chance.
    """

    centre: int
    members: Ints
    observed: int
    expected: float
    days: int
    p_value: float
    rare_ways: list[int]


def neighbours_of(log: Log, wordings: Wordings) -> Neighbours:
    recent, near_pairs = np.flatnonzero(log.is_recent), [np.zeros((3, 0), dtype=np.int64)]
    # Many small tails at a time, since each product has a fixed cost.
    starts = np.flatnonzero(np.diff(log.tail[recent], prepend=-1))
    for entries in np.split(recent, starts[np.flatnonzero(np.diff(starts // 400)) + 1]):
        for row, column, grade in wordings.pairs(log.row[entries], log.row[entries]):
            entry, other = entries[row], entries[column]
            is_near = (log.tail[entry] == log.tail[other]) & (np.abs(log.day[entry] - log.day[other]) < WINDOWS[-1])
            near_pairs.append(np.array([entry, other, grade])[:, is_near])
    pairs = np.hstack(near_pairs)
    return Neighbours(*pairs[:, np.lexsort(pairs[1::-1])])


def days_until_repeat(log: Log, neighbours: Neighbours) -> Floats:
    """For each entry, the days until the same complaint comes again on its tail; infinite if not within the longest window."""
    later = log.day[neighbours.other] - log.day[neighbours.entry]
    is_repeat = (later > 0) & IS_ALIKE[SAME_COMPLAINT, neighbours.grade]
    days = np.full(len(log.day), np.inf)
    np.minimum.at(days, neighbours.entry[is_repeat], later[is_repeat])
    return days


def chronic_groups(log: Log, wordings: Wordings, neighbours: Neighbours, largest_p: float) -> list[ChronicGroup]:
    """The groups with a p-value up to `largest_p`, the surest first. No entry is in two."""
    centres, shares, is_promising = _promising_centres(log, wordings, neighbours, largest_p)
    tried, times_found = [], np.zeros(len(log.day), dtype=int)
    for start in range(0, len(centres), _CENTRES_AT_A_TIME):
        batch = slice(start, start + _CENTRES_AT_A_TIME)
        for group in _best_groups(log, neighbours, centres[batch], shares[batch], is_promising[batch], largest_p):
            if times_found[group.centre] < _OFTEN_ENOUGH:
                tried.append(group)
                times_found[group.members] += 1
    groups, is_taken = [], np.zeros(len(log.day), dtype=bool)
    for group in sorted(tried, key=lambda group: group.p_value):
        if not is_taken[group.members].any():
            groups.append(_followed(log, neighbours, group, is_taken))
            is_taken[groups[-1].members] = True
    return groups


def _promising_centres(
    log: Log, wordings: Wordings, neighbours: Neighbours, largest_p: float
) -> tuple[Ints, Floats, Bools]:
    """The entries worth trying as centres. For each (centres, ways): the fleet's share like it, and the ways to try."""
    centres = np.flatnonzero(np.bincount(neighbours.entry, minlength=len(log.day)) >= FEWEST_DAYS)
    looks = _GenerousLooks.of(log, neighbours, centres)
    shares = _shares_like(log, wordings, centres, _ROUGH_SAMPLE, least=0.0)
    is_promising = looks.could_reach(largest_p, shares, np.ones(shares.shape, dtype=bool))
    is_rare = (is_promising & (shares < _KNOWN_FROM_THE_ROUGH_SAMPLE)).any(axis=1)
    shares[is_rare] = _shares_like(log, wordings, centres[is_rare], _FULL_SAMPLE)
    is_promising = looks.could_reach(largest_p, shares, is_promising)
    is_kept = is_promising.any(axis=1)
    centres, shares, is_promising = centres[is_kept], shares[is_kept], is_promising[is_kept]
    # Ways that take in the same entries of the fleet are one way.
    is_promising &= ~np.tril(shares[:, :, None] == np.where(is_promising, shares, np.nan)[:, None, :], -1).any(axis=2)
    return centres, shares, is_promising


def _chance_of_so_many(alike: Floats, entries: Floats | Ints, share: Floats | float, usual: Floats | float) -> Floats:
    """With the handicap of an everyday wording. The centre is like itself, so it does not count.

    Where a tail has under one entry in a `usual` window, as in SDRs, to have several at all is evidence too.
    """
    unlike = np.maximum(entries - alike, 0) + np.minimum(usual, 1)
    chance = betainc(np.maximum(alike - 1, 1e-9), unlike, np.minimum(share, 1))
    return np.asarray(chance * np.clip(entries * share / _EVERYDAY_FROM, 1, _GREATEST_HANDICAP))


@dataclass(frozen=True)
class _GenerousLooks:
    """For each of the WINDOWS: the most entries `alike` (centres, ways) around each centre, among rather few `entries`."""

    alike: list[Floats]
    entries: list[Floats]
    usual_a_day: float

    @classmethod
    def of(cls, log: Log, neighbours: Neighbours, centres: Ints) -> "_GenerousLooks":
        later = log.day[neighbours.other] - log.day[neighbours.entry]
        alike, entries = [], []
        for days in WINDOWS:
            # Any window that holds the centre lies within one of these.
            stretches = [(later > -before * days / 3) & (later < (4 - before) * days / 3) for before in (1, 2, 3)]
            counts = [
                in_each_way(neighbours.entry[own], neighbours.grade[own], len(log.day))[centres] for own in stretches
            ]
            alike.append(np.max(counts, axis=0))
            before, either_side = log.entries_around(centres, days, 0), log.entries_around(centres, days, days)
            entries.append(np.minimum(before, either_side / 2))
        return cls(alike, entries, log.usual_a_day)

    def could_reach(self, p_value: float, shares: Floats, among: Bools) -> Bools:
        """The ways in which each centre looks promising (centres, ways), at these shares of the fleet's entries."""
        is_promising = np.zeros(shares.shape, dtype=bool)
        for days, handicap, alike, entries in zip(WINDOWS, _HANDICAPS, self.alike, self.entries, strict=True):
            cell = np.nonzero(among & ~is_promising & (alike >= FEWEST_DAYS))
            chance = _chance_of_so_many(alike[cell], entries[cell[0]], 0.7 * shares[cell], days * self.usual_a_day)
            is_promising[cell] = handicap * chance <= p_value
        return is_promising


def _shares_like(log: Log, wordings: Wordings, centres: Ints, sample: int, least: float = 1.0) -> Floats:
    """The share of the fleet's entries like each centre (centres, ways), as if `least` more were.

    The centre's own tail is left out around its day. The share is that of the season instead, if it is clearly higher.
    """
    others = np.unique(np.linspace(0, len(log.day) - 1, min(sample, len(log.day))).astype(int))
    alike, alike_in_season = _counts_like(log, wordings, centres, others)
    own_day, their_day = log.day[centres], log.day[others]
    days, sampled = np.sort(their_day), len(others) / len(log.day)
    in_season = np.searchsorted(days, own_day + _SEASON_DAYS, "right") - np.searchsorted(days, own_day - _SEASON_DAYS)
    own = log.entries_around(centres, WINDOWS[-1] - 1, WINDOWS[-1] - 1) * sampled
    usual = (alike + least) / (np.maximum(len(others) - own, 0)[:, None] + 1)
    return np.asarray(
        np.maximum(usual, (alike_in_season - np.sqrt(alike_in_season)) / np.maximum(in_season, 1)[:, None])
    )


def _counts_like(log: Log, wordings: Wordings, centres: Ints, others: Ints) -> tuple[Floats, Floats]:
    """How many of the `others` are like each centre (centres, ways): in all, and in its season. See `_shares_like`.

    Each two distinct wordings are compared once, and the entries are then counted by wording and day.
    """
    wording, day = wordings.first_alike[log.row], log.day - log.day.min()
    (own, of_centre), (theirs, of_other) = (np.unique(wording[rows], return_inverse=True) for rows in (centres, others))
    days = int(day.max()) + 1
    by_day = sparse.csr_array((np.ones(len(others)), (of_other, day[others])), shape=(len(theirs), days))
    stamps = log.stamps
    near_from = np.searchsorted(stamps[others], stamps[centres] - WINDOWS[-1], "right")
    near_count = np.searchsorted(stamps[others], stamps[centres] + WINDOWS[-1]) - near_from

    counts = np.zeros((2, len(centres), len(IS_ALIKE)))
    size = max(_CELLS_AT_A_TIME // max(len(theirs), days * len(GRADES)), 1)
    for start in range(0, len(own), size):
        block = own[start : start + size]
        row, column, grade = np.hstack([np.array(pairs) for pairs in wordings.pairs(block, theirs)])
        like = sparse.csr_array(
            (np.ones(len(row)), (row * len(GRADES) + grade, column)), (len(block) * len(GRADES), len(theirs))
        )
        so_far = np.zeros((len(block), len(GRADES), days + 1))
        so_far[:, :, 1:] = (like @ by_day).toarray().cumsum(axis=1).reshape(len(block), len(GRADES), days)

        chosen = np.flatnonzero((of_centre >= start) & (of_centre < start + size))
        place, on = of_centre[chosen] - start, day[centres[chosen]]
        season_ends, season_begins = np.minimum(on + _SEASON_DAYS + 1, days), np.maximum(on - _SEASON_DAYS, 0)
        in_all, in_season = so_far[place, :, -1], so_far[place, :, season_ends] - so_far[place, :, season_begins]

        # A pair of grade 0 is alike in no way.
        grades = np.zeros((len(block), len(theirs)), dtype=np.int8)
        grades[row, column] = grade
        near = Segments(near_count[chosen])
        centre = near.of_rows
        other = near.rows_from(near_from[chosen])
        of_own_tail = grades[place[centre], of_other[other]].astype(np.int64)
        is_in_season = np.abs(day[others[other]] - on[centre]) <= _SEASON_DAYS
        counts[0, chosen] = in_all @ IS_ALIKE.T - in_each_way(centre, of_own_tail, len(chosen))
        counts[1, chosen] = in_season @ IS_ALIKE.T - in_each_way(centre, of_own_tail * is_in_season, len(chosen))
    return counts[0], counts[1]


@dataclass(frozen=True)
class _Windows:
    """A row per window worth testing. It is `WINDOWS[size]` days long, and holds the entries `members[first:last]`.

    A `look` is one centre with one way of being like it. The window's entries fall on so many distinct `days`.
    """

    members: Ints
    look: Ints
    size: Ints
    first: Ints
    last: Ints
    days: Ints

    @classmethod
    def of(cls, log: Log, neighbours: Neighbours, centre: Ints, way: Ints) -> "_Windows":
        """`centre` and `way` are those of each look. A window ends on an entry, so later ones leave its p-value alone."""
        pairs, by_look = Segments.of(neighbours.entry, len(log.day)).rows(centre)
        is_alike = IS_ALIKE[way[by_look.of_rows], neighbours.grade[pairs]]
        look, members = by_look.of_rows[is_alike], neighbours.other[pairs[is_alike]]
        days_after_centre = log.day[members] - log.day[centre[look]]
        stamps = look * _STRIDE + days_after_centre
        days_so_far = np.append(0, np.cumsum(np.diff(stamps, prepend=-np.inf) > 0))

        # Every length is tried at every member from the centre's day on: (lengths, ends).
        lengths, ends = np.array(WINDOWS)[:, None], np.flatnonzero(days_after_centre >= 0)
        first = np.searchsorted(stamps, stamps[ends] - lengths, "right")
        last = np.searchsorted(stamps, stamps[ends], "right")
        days = days_so_far[last] - days_so_far[first]
        holds_the_centre = days_after_centre[ends] < lengths
        size, end = np.nonzero((days >= FEWEST_DAYS) & holds_the_centre)
        return cls(members, look[ends[end]], size, first[size, end], last[end], days[size, end])

    @property
    def alike(self) -> Floats:
        """A second entry on one day is often the mechanic's of the same event, so all such count for half of one."""
        return np.asarray(self.days + 0.5 * (self.last - self.first > self.days))


def _best_groups(
    log: Log, neighbours: Neighbours, centres: Ints, shares: Floats, is_promising: Bools, largest_p: float
) -> Iterator[ChronicGroup]:
    """Each centre's surest group, if that reaches `largest_p`."""
    place_of_look, way_of_look = np.nonzero(is_promising)
    windows = _Windows.of(log, neighbours, centres[place_of_look], way_of_look)
    place, length = place_of_look[windows.look], np.array(WINDOWS)[windows.size]
    share = shares[place, way_of_look[windows.look]]
    entries = log.entries_around(windows.members[windows.last - 1], length - 1, 0)
    p_values = _HANDICAPS[windows.size] * _chance_of_so_many(windows.alike, entries, share, length * log.usual_a_day)

    sure = np.flatnonzero(p_values <= largest_p)
    surest_first = sure[np.lexsort((windows.look[sure], p_values[sure]))]
    _, first_of_each_centre = np.unique(place[surest_first], return_index=True)
    for best in surest_first[first_of_each_centre]:
        centre = int(centres[place[best]])
        inside = windows.members[windows.first[best] : windows.last[best]]
        by_chance = shares[place[best]] * log.entries_around(centre, _LONGEST_LULL, 0)
        rare_ways = np.flatnonzero(by_chance < _RARE).tolist()
        expected = float(share[best] * entries[best])
        yield ChronicGroup(centre, inside, len(inside), expected, int(length[best]), float(p_values[best]), rare_ways)


def _followed(log: Log, neighbours: Neighbours, group: ChronicGroup, is_taken: Bools) -> ChronicGroup:
    """With the entries that are much like its members; for a rare wording, also before and after, until a lull."""
    longest_lull = _LONGEST_LULL if SAME_COMPLAINT in group.rare_ways else 0
    like_the_centre = np.concatenate([neighbours.of(group.centre, way) for way in (SAME_COMPLAINT, *group.rare_ways)])
    members = latest = group.members
    while len(latest):
        near = np.unique(
            np.concatenate([like_the_centre, *(neighbours.of(entry, SAME_COMPLAINT) for entry in latest.tolist())])
        )
        lull = np.maximum(log.day[members[0]] - log.day[near], log.day[near] - log.day[members[-1]])
        latest = np.setdiff1d(near[(lull <= longest_lull) & ~is_taken[near]], members)
        members = np.union1d(members, latest)
    return replace(group, members=members)
