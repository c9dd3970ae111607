"""A unit under all its numbers, and the list of a part's units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from onwing.explorer.notices import open_on_several
from tasks.facts.whereabouts import IS_LEFT_OPEN, places
from tasks.report.blocks import Grid, grid
from tasks.report.columns import Cell, ShownColumn, number, text
from tasks.report.key_figures import KeyFigure
from tasks.report.rows import QueryRows
from tasks.report.things import Thing, text_in, thing_in
from tasks.runtime.wording import MISSING, counted, figure_of, joined
from tasks.warehouse.database import Connection, Row, among, fetch_rows

_NAMES = """
    WITH unit AS (
        SELECT coalesce(min(latest_part_number), $1) AS latest_part_number,
            coalesce(min(latest_serial_number), $2) AS latest_serial_number
        FROM core.unit_aliases WHERE part_number = $1 AND serial_number = $2
    )
    SELECT part_number, serial_number FROM (
        SELECT latest_part_number AS part_number, latest_serial_number AS serial_number, 0 AS place FROM unit
        UNION ALL SELECT part_number, serial_number, 1 FROM core.unit_aliases NATURAL JOIN unit
    ) ORDER BY place, part_number, serial_number
"""
_COUNTS = """
    count(*) FILTER (problem IS DISTINCT FROM 'repeated') AS stays,
    count(*) FILTER (is_failure AND problem IS DISTINCT FROM 'repeated') AS failures,
    count(*) FILTER (is_failure AND NOT confirmed AND problem IS DISTINCT FROM 'repeated') AS no_fault_found,
    max(removed_on) FILTER (coalesce(left_by, '') NOT IN ('renumbering', 'unrecorded')) AS removed_on
"""


@dataclass(frozen=True)
class Unit:
    """`thing` is how its stays and the results name it. `names` are all its pairs of part and serial number on record."""

    thing: Thing
    names: Sequence[Thing]
    numbers: Sequence[Row]

    @classmethod
    def named(cls, db: Connection, asked: Thing) -> "Unit":
        names = [
            Thing("units", name["serial_number"], name["part_number"])
            for name in fetch_rows(db, _NAMES, asked.within, asked.key)
        ]
        numbers = f"""
            SELECT part_number, min(coalesce(installed_on, removed_on)) AS since FROM core.components
            WHERE {" OR ".join(name.condition for name in names)} GROUP BY part_number ORDER BY since NULLS LAST, part_number
        """
        of_stays, latest = fetch_rows(db, numbers), names[0]
        earlier = tuple(row["part_number"] for row in of_stays if row["part_number"] != latest.within)
        return cls(Thing("units", latest.key, latest.within, earlier), names, of_stays)

    @property
    def part_numbers(self) -> tuple[str, ...]:
        return self.thing.within, *self.thing.also

    def condition_on(self, column: str, part_column: str = "part_number") -> str:
        return f"({' OR '.join(name.condition_on(column, part_column) for name in self.names)})"

    @property
    def remark(self) -> str:
        numbers = [joined(" ", row["part_number"], row["since"] and f"from {row['since']}") for row in self.numbers]
        spellings = [
            f"{name.within} serial {name.key}"
            for name in self.names
            if name.key != self.thing.key or name.within not in self.part_numbers
        ]
        return joined(
            " ",
            len(numbers) > 1 and f"One unit, which has gone under {', then '.join(numbers)}.",
            spellings and f"Some records write it as {', or '.join(spellings)}.",
        )

    def figures(self, db: Connection) -> Iterator[KeyFigure]:
        under = f"under {counted(len(self.numbers), 'part number')}" if self.thing.also else ""
        for unit in fetch_rows(
            db, f"SELECT {_COUNTS} FROM core.components WHERE {self.thing.condition} HAVING stays > 0"
        ):
            yield KeyFigure("Stays", figure_of(unit["stays"]), under)
            sound = f"{unit['no_fault_found']:,} with no fault found" if unit["no_fault_found"] else ""
            yield KeyFigure("Unscheduled removals", figure_of(unit["failures"]), sound)

    def namesakes(self, db: Connection) -> list[Thing]:
        """Those with its serial under a related number, which the stays do not show to be this unit."""
        numbers = among("part_number", self.part_numbers)
        others = f"""
            SELECT DISTINCT part_number FROM core.components WHERE serial_number = ? AND NOT {numbers} AND (
                pool IN (SELECT pool FROM core.components WHERE {self.thing.condition})
                OR {among("part_number", _sharing_units(db, self.part_numbers))}
            ) ORDER BY part_number
        """
        return [Thing("units", self.thing.key, row["part_number"]) for row in fetch_rows(db, others, self.thing.key)]


def _sharing_units(db: Connection, numbers: Sequence[str]) -> list[str]:
    """These part numbers, and those that their units have had before or since."""
    latest = f"SELECT latest_part_number FROM core.unit_aliases WHERE {among('part_number', numbers)}"
    related = f"""
        SELECT DISTINCT unnest([part_number, latest_part_number]) AS number FROM core.unit_aliases
        WHERE {among("latest_part_number", numbers)} OR latest_part_number IN ({latest})
    """
    return sorted({*numbers, *(row["number"] for row in fetch_rows(db, related))})


def units_of(db: Connection, part: Thing) -> Grid:
    units = f"""
        WITH stays AS MATERIALIZED (
            SELECT *, coalesce(latest_part_number, part_number) AS unit_part, {IS_LEFT_OPEN} AS is_open
            FROM core.components LEFT JOIN core.unit_aliases USING (part_number, serial_number)
            WHERE serial_number IS NOT NULL AND {among("part_number", _sharing_units(db, [part.key, *part.also]))}
        )
        SELECT unit_part AS part_number, * EXCLUDE (unit_part) FROM (
            SELECT unit_part, serial_number,
                string_agg(DISTINCT part_number, ', ' ORDER BY part_number) FILTER (part_number <> unit_part) AS earlier_numbers,
                {_COUNTS}
            FROM stays GROUP BY unit_part, serial_number HAVING bool_or({part.condition})
        ) LEFT JOIN (
            SELECT unit_part, serial_number, if(count(*) = 1, min(tail), NULL) AS tail,
                if(count(*) = 1, min(left_on), NULL) AS aircraft_left_on,
                if(count(*) > 1, string_agg(tail, ', ' ORDER BY tail), NULL) AS open_on_tails
            FROM ({places("FROM stays", "unit_part, serial_number")})
            GROUP BY unit_part, serial_number HAVING count(*) > 1 OR bool_or(in_force)
        ) USING (unit_part, serial_number)
    """
    columns = [
        ShownColumn("Unit", "serial_number", _serial),
        number("Stays", "stays"),
        number("Unscheduled removals", "failures"),
        number("No fault found", "no_fault_found"),
        text("Last removed", "removed_on"),
        ShownColumn("Now on", "open_on_tails,tail", _now_on),
    ]
    rows = QueryRows(units, "open_on_tails IS NULL, failures DESC, removed_on DESC, part_number, serial_number")
    return grid(
        "Units", rows, columns, "core.components", "Each links to its history, and is counted under all its numbers."
    )


def _serial(unit: Row) -> Cell:
    numbers = f"{unit['part_number']}, earlier {unit['earlier_numbers']}" if unit["earlier_numbers"] else ""
    return Cell(unit["serial_number"], note=numbers, link=thing_in(unit, "serial_number"))


def _now_on(unit: Row) -> Cell:
    if unit["open_on_tails"]:
        tails = [Thing("tails", tail) for tail in unit["open_on_tails"].split(", ")]
        return Cell(open_on_several(len(tails)), tone="bad", mentions=tails)
    if unit["aircraft_left_on"]:
        note = f"on {text_in(unit, 'tail')} when it left, {unit['aircraft_left_on']}"
        return Cell("left the fleet", note=note, note_link=thing_in(unit, "tail"))
    return Cell(text_in(unit, "tail") if unit["tail"] else MISSING, link=thing_in(unit, "tail"))
