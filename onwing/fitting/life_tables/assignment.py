"""Decides which column of a life table holds what."""

from collections.abc import Mapping, Sequence

from onwing.fitting.life_tables.codes import explains_itself, legend_in
from onwing.fitting.life_tables.columns import LifeColumn
from onwing.fitting.life_tables.headings import CODED, Meaning
from onwing.fitting.life_tables.quantities import OPEN_END
from onwing.fitting.life_tables.roles import AGE_ROLES, Role, Roles, flag
from tasks.ingest.formats.shapes import Shape, shape_of
from tasks.runtime.errors import RefusedError

_NAMES_OF_TIME = ("futime", "stateendtime")
_MOST_CODES = 3


def assign(columns: Sequence[LifeColumn], given: Mapping[Role, LifeColumn]) -> Roles:
    """`columns` are those that no flag has named. Raises RefusedError."""
    table = _Assignment(columns, given)
    table.take(Role.ENTRY, Meaning.ENTRY)
    table.take(Role.COUNT, Meaning.COUNT)
    table.take_ages()
    table.take_outcomes()
    table.take_doubtful_count()
    table.settle_start()
    table.take_unknown_as_time()
    return table.roles


class _Assignment:
    def __init__(self, columns: Sequence[LifeColumn], given: Mapping[Role, LifeColumn]) -> None:
        self.roles = dict(given)
        self._given = set(given.values())
        self._columns = [column for column in columns if column.values or _matters_when_empty(column)]

    def _free(self, *meanings: Meaning | None) -> list[LifeColumn]:
        taken = self.roles.values()
        return [column for column in self._columns if column not in taken and self._meaning(column) in meanings]

    def _meaning(self, column: LifeColumn) -> Meaning | None:
        """Cells such as F and S make an event column, whatever its heading. So does a heading that explains its codes."""
        meaning = column.heading.meaning
        if meaning in CODED:
            return meaning
        if _holds_dates(column):
            return None
        is_explained = meaning is None and bool(legend_in(column.heading.note)[0])
        return Meaning.STATUS if is_explained or explains_itself(column) else meaning

    def _choose(self, role: Role, candidates: list[LifeColumn]) -> None:
        """A column that bears the role's own name wins."""
        if role in self.roles or not candidates:
            return
        own_names = (role.value, *_NAMES_OF_TIME) if role is Role.TIME else (role.value,)
        first, *rivals = [column for column in candidates if column.heading.name in own_names] or candidates
        if rivals:
            raise RefusedError(
                f"{first} and {rivals[0]} could both be the {role}; choose one, as with {flag(role, first)}"
            )
        self.roles[role] = first

    def take(self, role: Role, *meanings: Meaning) -> None:
        self._choose(role, self._free(*meanings))

    @property
    def _has_ages(self) -> bool:
        return bool(AGE_ROLES & self.roles.keys())

    def take_ages(self) -> None:
        is_given = bool({Role.TIME, Role.WATCHED} & self.roles.keys())
        plain = self._free(Meaning.AGE)
        # In medical tables, `age` is the patient's.
        has_time = is_given or any(column.heading.name != "age" for column in plain)
        self._take_interval(has_time=has_time, is_time_given=is_given)
        if upper := self.roles.get(Role.UPPER):
            # R calls an interval's ends time and time2. Else `time` holds the exact ages among the intervals.
            role = Role.LOWER if upper.heading.name == "time2" else Role.TIME
            self._choose(role, [column for column in plain if column.heading.name == "time"])
        elif not is_given:
            ends = self._free(Meaning.END)
            rivals = [*plain, *self._free(Meaning.FAILURE_AGE)] if plain and (has_time or not ends) else []
            self._choose(Role.TIME, rivals + ends)
        if not self._has_ages or self.roles.keys() & AGE_ROLES == {Role.LOWER}:
            self._take_ages_by_outcome()

    def _take_interval(self, *, has_time: bool, is_time_given: bool) -> None:
        """Beside a time, a heading such as `high` or `left` is something else."""
        for role, meaning in ((Role.LOWER, Meaning.LOWER), (Role.UPPER, Meaning.UPPER)):
            if role is Role.LOWER or not is_time_given:
                ends = self._free(meaning)
                self._choose(role, [column for column in ends if column.heading.is_plainly_an_end or not has_time])
        has_lower = Role.LOWER in self.roles or (Role.ENTRY not in self.roles and self._free(Meaning.START))
        if has_lower and not has_time:
            self.take(Role.UPPER, Meaning.END)
        if Role.UPPER in self.roles:
            self.take(Role.LOWER, Meaning.START)

    def _take_ages_by_outcome(self) -> None:
        """Failures in one column and suspensions in another."""
        failures = self._free(Meaning.FAILURE_AGE) or list(filter(_holds_ages, self._free(Meaning.FAILURES)))
        suspensions = self._free(Meaning.SUSPENSION_AGE) or list(filter(_holds_ages, self._free(Meaning.SUSPENSIONS)))
        has_suspensions = bool(suspensions) or Role.SUSPENSIONS in self.roles
        if Role.FAILURES not in self.roles:
            self._choose(Role.FAILURES if has_suspensions else Role.TIME, failures)
        self._choose(Role.SUSPENSIONS, suspensions)

    def take_outcomes(self) -> None:
        """Columns that count the failures and the suspensions at each age, or else one with a code for each row."""
        if Role.EVENT in self.roles:
            return
        sides = {Role.FAILURES: self._free(Meaning.FAILURES), Role.SUSPENSIONS: self._free(Meaning.SUSPENSIONS)}
        counted = [column for of_side in sides.values() for column in of_side if _holds_counts(column)]
        is_pair = all(len(of_side) == 1 and of_side[0].is_numeric for of_side in sides.values())
        are_counts = bool(counted) or (is_pair and any(_exceeds_one(of_side[0]) for of_side in sides.values()))
        if self._has_ages and (are_counts or sides.keys() & self.roles.keys()):
            for role, of_side in sides.items():
                self._choose(role, [column for column in of_side if column.is_numeric])
            self._check_counts_are_meant()
        if coded := self._free(*CODED):
            self.roles[Role.EVENT] = max(coded, key=_plainness)

    def _check_counts_are_meant(self) -> None:
        sides = [role for role in (Role.FAILURES, Role.SUSPENSIONS) if role in self.roles]
        if len(sides) != 1 or (column := self.roles[sides[0]]) in self._given:
            return
        if sides == [Role.SUSPENSIONS] or ("0" in column.values and not _exceeds_one(column)):
            column.refuse(
                f"could hold counts or codes; say which with {flag(sides[0], column)} or {flag(Role.EVENT, column)}"
            )

    def take_doubtful_count(self) -> None:
        """A column named number or weight is a count only if it looks like one: whole, and with a 1 unless named n."""
        likely = []
        for column in self._free(Meaning.MAYBE_COUNT):
            numbers = column.whole_numbers
            is_small = numbers is not None and (column.heading.name == "n" or (numbers == 1).any())
            is_numbering = numbers is not None and numbers.n_unique() == len(numbers) == numbers.max()
            if is_small and not (column.is_row_number or is_numbering or column.heading.note):
                likely.append(column)
        if not {Role.FAILURES, Role.SUSPENSIONS} & self.roles.keys():
            self._choose(Role.COUNT, likely)

    def settle_start(self) -> None:
        """A start is where a unit came under watch, or where it was last seen working."""
        lower, upper = self.roles.get(Role.LOWER), self.roles.get(Role.UPPER)
        if lower is None:
            starts = [column for column in self._free(Meaning.START) if column.is_numeric]
            if starts and Role.ENTRY not in self.roles and set(starts[0].values) != {"0"}:
                ask_what_starts(starts[0])
            return
        is_doubtful = lower.heading.meaning in (Meaning.START, Meaning.AGE) and lower not in self._given
        if not is_doubtful or upper is None or Role.EVENT not in self.roles or Role.ENTRY in self.roles:
            return
        if upper.heading.name in ("stop", "tstop"):  # R's Surv(start, stop, event)
            self.roles[Role.ENTRY], self.roles[Role.TIME] = self.roles.pop(Role.LOWER), self.roles.pop(Role.UPPER)
        elif not (_has_an_open_end(lower) or _has_an_open_end(upper) or (lower.cells == upper.cells).any()):
            ask_what_starts(lower)

    def take_unknown_as_time(self) -> None:
        """The only column of numbers, under a heading that says nothing else."""
        if self._has_ages or {Role.FAILURES, Role.SUSPENSIONS} & self.roles.keys():
            return
        numeric = [column for column in self._free(None) if any(value[0].isdigit() for value in column.values[:5])]
        numeric = [column for column in numeric if not _holds_dates(column)]
        numeric = [column for column in numeric if not column.heading.is_identifier and not column.is_row_number]
        if len(numeric) != 1 or numeric[0].heading.speaks_of_censoring:
            names = ", ".join(column.name for column in self._columns[:30])
            raise RefusedError(
                f"none of its columns ({names}) is known to hold the ages; name it with --column time=NAME, or "
                "for inspections give --column lower=NAME --column upper=NAME"
            )
        self.roles[Role.TIME] = numeric[0]


def _matters_when_empty(column: LifeColumn) -> bool:
    """An interval's end is then open in every row, and the outcomes or the counts are left unsaid."""
    heading = column.heading
    if heading.meaning in CODED:
        return not heading.speaks_of_many
    return heading.meaning in (Meaning.LOWER, Meaning.UPPER, Meaning.COUNT)


def _plainness(column: LifeColumn) -> tuple[bool, ...]:
    """Of several event columns, the greatest is read, and the others are checked against it."""
    heading = column.heading
    is_named, counts_failures = heading.meaning is not None, heading.meaning is not Meaning.SUSPENSIONS
    return heading.name == "event", bool(column.values), is_named, explains_itself(column), counts_failures


def ask_what_starts(column: LifeColumn) -> None:
    column.refuse(
        f"could be the age from which a unit was watched ({flag(Role.ENTRY, column)}), or the age at which it was last "
        f"seen working ({flag(Role.LOWER, column)}); say which, or leave it out with --ignore"
    )


def _holds_dates(column: LifeColumn) -> bool:
    """20250131 and 2025.01 could be either, and count as ages."""
    sample = column.values[:5]
    return bool(sample) and all(
        shape_of(value) is Shape.DATE and not value.replace(".", "", 1).isdigit() for value in sample
    )


def _has_an_open_end(column: LifeColumn) -> bool:
    return bool(column.cells.str.contains(OPEN_END).fill_null(True).any())


def _exceeds_one(column: LifeColumn) -> bool:
    return column.whole_numbers is not None and bool((column.whole_numbers > 1).any())


def _holds_counts(column: LifeColumn) -> bool:
    return column.is_numeric and column.heading.speaks_of_many and not legend_in(column.heading.note)[0]


def _holds_ages(column: LifeColumn) -> bool:
    """Under a heading such as `failed`, a few words or single digits are codes, and anything else is ages."""
    if len(column.values) > _MOST_CODES or (column.heading.speaks_of_many and _exceeds_one(column)):
        return True
    return any(len(value) > 1 and value.strip("<>+-")[:1].isdigit() for value in column.values)
