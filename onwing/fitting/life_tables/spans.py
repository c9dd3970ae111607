"""Turns a life table's columns into the span of ages in which each unit failed."""

from dataclasses import dataclass

import polars as pl

from onwing.fitting.life_tables.codes import GivenCodes, UnitState, meanings, outcomes
from onwing.fitting.life_tables.columns import LifeColumn
from onwing.fitting.life_tables.quantities import NumberReader
from onwing.fitting.life_tables.roles import AGE_ROLES, Role, Roles, flag
from tasks.runtime.errors import RefusedError

_MOST_CODES_SHOWN = 6

# Over a table's cells: its ages, and the outcome that each row `said`.
_TIME, _LOWER, _UPPER, _SAID = map(pl.col, ("time", "lower", "upper", "said"))
_END, _LATEST = pl.coalesce(_TIME, _UPPER), pl.coalesce(_TIME, _UPPER, _LOWER)
_IS_SUSPENDED = _SAID.eq(UnitState.SUSPENDED.value)
_HAS_FAILED_EARLIER = _SAID.eq(UnitState.FAILED_EARLIER.value)
_HAS_FAILED_BETWEEN = _SAID.eq(UnitState.FAILED_BETWEEN.value)
_FAULTS_OF_AGES = (
    (
        _LATEST.is_null() & _IS_SUSPENDED,
        "fill in the age that it has reached; without its survivors, life looks too short",
    ),
    (_LATEST.is_null(), "fill in the age, or remove the row"),
    (_TIME.is_not_null() & _UPPER.is_not_null(), "give either a time, or lower and upper"),
    (_LOWER > _END, "the row's lower age is above it; swap or correct them"),
)
_FAULTS_OF_CODES = (
    (_TIME.is_not_null() & _SAID.is_null(), "fill it in, or give '' as a --failure-code or --suspension-code"),
    (_END.is_null() & ~_IS_SUSPENDED, "a failure needs an upper age; correct either"),
    (_IS_SUSPENDED & (_LOWER < _UPPER), "a suspension has one age; leave its upper one empty"),
    (_HAS_FAILED_BETWEEN & _TIME.is_not_null() & _LOWER.is_null(), "add the age when last seen working"),
    (_HAS_FAILED_EARLIER & (_LOWER > 0) & (_LOWER < _END), "it has a lower age too; correct either"),
)


@dataclass(frozen=True)
class Spans:
    """`rows` has `row` (its place in the table), `lower`, `upper` (NULL for a suspension), `entry` and `count`.

    `told_by` says how failures were told from suspensions, and is None if nothing tells them apart.
    """

    rows: pl.DataFrame
    told_by: str | None
    remarks: list[str]


class SpanReader:
    def __init__(self, roles: Roles, numbers: NumberReader, codes: GivenCodes, title: str) -> None:
        self._roles, self._numbers, self._codes, self._title = roles, numbers, codes, title
        self._height = len(next(iter(roles.values())).cells)
        self._remarks: list[str] = []
        self._told_by: list[str] = []

    def read(self) -> Spans:
        roles = self._roles
        if self._codes and Role.EVENT not in roles:
            raise RefusedError("it has no column of codes for your flags to explain; name it with --column event=NAME")
        sides: list[Role] = [role for role in (Role.FAILURES, Role.SUSPENSIONS) if role in roles]
        if sides and (other := roles.get(Role.EVENT) or roles.get(Role.COUNT)):
            other.refuse(f"cannot go with {roles[sides[0]]}; leave one out with --ignore, or name it with --column")
        _check_units_agree([roles[role] for role in Role if role in roles.keys() & {*AGE_ROLES, Role.ENTRY}])
        if not AGE_ROLES & roles.keys():
            rows = self._of_ages_by_outcome(sides)
        else:
            rows = self._of_units()
            rows = self._of_counts_by_outcome(rows, sides) if sides else rows.with_columns(count=self._counts())
        return Spans(rows, " and ".join(self._told_by) or None, self._remarks)

    def _empty(self) -> pl.Series:
        return pl.repeat(None, self._height, dtype=pl.Float64, eager=True)

    def _plain(self, role: Role) -> pl.Series:
        return self._numbers.plain_ages(self._roles[role]) if role in self._roles else self._empty()

    def _counts(self) -> pl.Series:
        if Role.COUNT not in self._roles:
            return self._empty().fill_null(1)
        column = self._roles[Role.COUNT]
        counts = self._numbers.counts(column)
        if counts.null_count():
            first = column.lines.filter(counts.is_null())[0]
            self._remarks.append(f"an empty cell in {column}, as on line {first}, is taken for one unit")
        return counts.fill_null(1)

    def _said_outcomes(self) -> pl.Series:
        if Role.EVENT not in self._roles:
            return self._empty().cast(pl.String)
        column = self._roles[Role.EVENT]
        meaning_of = meanings(column, self._codes, self._title)
        legend = []
        for outcome in UnitState:
            if codes := [code[:20] or "empty" for code, meaning in meaning_of.items() if meaning is outcome]:
                more = " and others" if len(codes) > _MOST_CODES_SHOWN else ""
                legend.append(f"{' or '.join(codes[:_MOST_CODES_SHOWN])}{more} = {outcome}")
        self._told_by.append(f"{column} ({', '.join(legend)})")
        return outcomes(column, meaning_of)

    def _of_units(self) -> pl.DataFrame:
        """A row of the table is a row of spans."""
        roles, entry = self._roles, self._plain(Role.ENTRY).fill_null(0)
        timed = roles.get(Role.TIME) or roles.get(Role.WATCHED)
        time, said = self._empty(), self._said_outcomes()
        if timed:
            time, said = self._marked_times(timed, said)
            time = time + entry if Role.WATCHED in roles else time
        lower, upper = self._plain(Role.LOWER), self._plain(Role.UPPER)
        cells = pl.DataFrame({"time": time, "lower": lower, "upper": upper, "said": said, "entry": entry})
        self._check_is_no_inspection_table(cells)
        self._check_rows(cells, timed or roles.get(Role.UPPER) or roles[Role.LOWER])
        if Role.EVENT not in roles and (Role.UPPER in roles or time.null_count()):
            self._told_by.append(f"{roles.get(Role.UPPER) or timed or roles[Role.LOWER]} (an open end = suspended)")
        last_working = (
            pl.when(_IS_SUSPENDED)
            .then(pl.coalesce("time", "lower", "upper"))
            .when(_HAS_FAILED_EARLIER)
            .then(None)
            .otherwise(pl.coalesce("lower", "time"))
        )
        first_failed = pl.when(_IS_SUSPENDED).then(None).otherwise(_END)
        return cells.with_row_index("row").select("row", lower=last_working, upper=first_failed, entry="entry")

    def _marked_times(self, column: LifeColumn, said: pl.Series) -> tuple[pl.Series, pl.Series]:
        """The ages, and each row's outcome with their marks taken in."""
        ages = self._numbers.ages(column)
        for is_marked, outcome, example in (
            (ages.is_outlived, UnitState.SUSPENDED, "a suspension"),
            (ages.is_upper_limit, UnitState.FAILED_EARLIER, "a failure before that age"),
        ):
            if is_marked.any():
                allowed = [outcome.value] + [UnitState.FAILED.value] * (outcome is UnitState.FAILED_EARLIER)
                column.refuse_where(
                    is_marked & ~said.is_in(allowed), f"that marks {example}, but its code does not; correct one"
                )
                said = said.set(is_marked, outcome.value)
                self._told_by.append(f"the marks in {column} ({column.cells.filter(is_marked)[0]} = {outcome})")
        if column.heading.speaks_of_censoring and not self._told_by and Role.SUSPENSIONS not in self._roles:
            column.refuse(
                "speaks of censoring, but no row is marked; add an event column, or write suspensions like 3000+"
            )
        return ages.value, said

    def _check_is_no_inspection_table(self, cells: pl.DataFrame) -> None:
        """Survivors with a start and no end suggest that the start is when a unit was last seen working."""
        start, end = self._roles.get(Role.ENTRY), self._roles.get(Role.TIME)
        if start is None or end is None or Role.LOWER in self._roles:
            return
        survivors = cells.filter(_IS_SUSPENDED | (_SAID.is_null() & _TIME.is_null()))
        is_open = _TIME.is_null() & (pl.col("entry") > 0)
        if survivors.select((is_open | _TIME.eq_missing(pl.col("entry"))).all()).item():
            end.refuse_where(
                cells.select(is_open & _IS_SUSPENDED.fill_null(True)).to_series(),
                f"if {start} is the age at which a unit was last seen working, give {flag(Role.LOWER, start)}. If it is "
                "the age from which it was watched, fill in the age that each survivor has reached",
            )

    def _check_rows(self, cells: pl.DataFrame, aged: LifeColumn) -> None:
        late_entry = "the age at entry is above it; correct either"
        if Role.TIME in self._roles:
            late_entry += f", or give {flag(Role.WATCHED, aged)} if it is the time since entry"
        faults = [(aged, fault) for fault in (*_FAULTS_OF_AGES, (pl.col("entry") > _LATEST, late_entry))]
        if event := self._roles.get(Role.EVENT):
            faults += [(event, fault) for fault in _FAULTS_OF_CODES]
        for column, (is_wrong, fix) in faults:
            column.refuse_where(cells.select(is_wrong).to_series(), fix)

    def _of_counts_by_outcome(self, rows: pl.DataFrame, sides: list[Role]) -> pl.DataFrame:
        by_side = []
        for role in sides:
            column = self._roles[role]
            counts = self._numbers.counts(column).fill_null(0)
            if role is Role.FAILURES:
                column.refuse_where(
                    (counts > 0) & rows["upper"].is_null(), "a failure needs an upper age; correct either"
                )
                by_side.append(rows.with_columns(count=counts))
            else:
                by_side.append(
                    rows.with_columns(lower=pl.coalesce("upper", "lower"), upper=self._empty(), count=counts)
                )
                if ((counts > 0) & (rows["lower"] < rows["upper"])).any():
                    self._remarks.append(f"the units in {column} are taken to have lasted to the end of their interval")
        self._told_by = [" and ".join(f"{self._roles[role]} (counts of {role})" for role in sides)]
        return pl.concat(by_side).filter(pl.col("count") > 0)

    def _of_ages_by_outcome(self, sides: list[Role]) -> pl.DataFrame:
        if entry := self._roles.get(Role.ENTRY):
            entry.refuse(
                "cannot go with failures and suspensions in two columns; put all ages in one, with an event column"
            )
        by_side = []
        for role in sides:
            ages = self._numbers.ages(self._roles[role])
            is_odd = ages.is_upper_limit | (ages.is_outlived & (role is Role.FAILURES))
            self._roles[role].refuse_where(is_odd, "its mark has no meaning in this column; remove it")
            upper = ages.value if role is Role.FAILURES else self._empty()
            rows = pl.DataFrame({"lower": ages.value, "upper": upper}).with_row_index("row")
            by_side.append(rows.drop_nulls("lower").with_columns(entry=0.0, count=1.0))
        self._told_by = [" and ".join(f"{self._roles[role]} (ages of {role})" for role in sides)]
        return pl.concat(by_side)


def _check_units_agree(columns: list[LifeColumn]) -> None:
    stated = [column for column in columns if column.heading.unit]
    for column in stated[1:]:
        if column.heading.unit != stated[0].heading.unit:
            column.refuse(f"is in {column.heading.unit}, but {stated[0]} is in {stated[0].heading.unit}; convert one")
