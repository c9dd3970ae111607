"""The stops of a diverted flight, as the US Bureau of Transportation Statistics lists them: Div1WheelsOn and so on."""

import polars as pl

from tasks.ingest.cells import dates, words
from tasks.ingest.completion.origin import Origin
from tasks.ingest.formats.text_table import Note
from tasks.runtime.wording import counted

MINUTES_A_DAY = 24 * 60
_MOST_STOPS = 5
_FIELDS = ("wheelson", "wheelsoff", "airport", "tailnum")


def minute_of_day(time: pl.Expr) -> pl.Expr:
    """Of a time written HH:MM."""
    return time.str.head(2).cast(pl.Int64) * 60 + time.str.tail(2).cast(pl.Int64)


def with_stops(legs: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """Adds `is_diverted`, `landings` and `ground_minutes`, and moves `on` and `to` to where the tail's flying ended."""
    cells = {words.token(header): (header, column) for header, column in origin.unloaded_by_header()}
    legs = legs.with_columns(is_diverted=False, landings=pl.lit(1, pl.Int64), ground_minutes=pl.lit(0, pl.Int64))
    if "div1wheelson" not in cells:
        return legs
    legs = legs.with_columns(has_ended=False, is_swapped=False, own_tail=origin.typed.text["tail"].str.to_uppercase())
    for number in range(1, _MOST_STOPS + 1):
        named = {field: cells[name] for field in _FIELDS if (name := f"div{number}{field}") in cells}
        origin.used.extend(header for header, _ in named.values())
        if "wheelson" in named and (named["wheelson"][1] != "").any():
            legs = _with_stop(legs, {field: column for field, (_, column) in named.items()})
    if (swapped := legs.filter("is_swapped")).height:
        reason = (
            f"another aircraft flew on after the diversion of {counted(swapped.height, 'flight')}, and its leg is not "
            "counted; to count it, give it a row of its own"
        )
        origin.notes.append(Note("diversions", reason, swapped["line"][0], swapped.height))
    return legs.drop("has_ended", "is_swapped", "own_tail")


def _with_stop(legs: pl.DataFrame, cells: dict[str, pl.Series]) -> pl.DataFrame:
    def cell(field: str) -> pl.Expr:
        if field not in cells:
            return pl.lit(None, pl.String)
        written = cells[field].drop_nulls().unique()
        text = words.trimmed(written).str.to_uppercase().replace(["", "NA", "NULL"], None)
        values = dates.parse_times(text, is_hhmm=True) if field.startswith("wheels") else text
        return pl.lit(cells[field].replace_strict(written, values, default=None, return_dtype=pl.String))

    legs = legs.with_columns(landed=minute_of_day(cell("wheelson")), left=minute_of_day(cell("wheelsoff")))
    landed, left = pl.col("landed"), pl.col("left")
    stops = landed.is_not_null() & ~pl.col("has_ended")
    is_swapped = stops & left.is_not_null() & (cell("tailnum") != pl.col("own_tail")).fill_null(False)
    ends = stops & (left.is_null() | is_swapped)
    goes_on = stops & ~ends
    return legs.with_columns(
        is_diverted=pl.col("is_diverted") | stops,
        is_swapped=pl.col("is_swapped") | is_swapped,
        has_ended=pl.col("has_ended") | ends,
        landings=pl.col("landings") + goes_on,
        ground_minutes=pl.col("ground_minutes") + pl.when(goes_on).then((left - landed) % MINUTES_A_DAY).otherwise(0),
        on=pl.when(ends).then(landed).otherwise("on"),
        to=pl.when(ends).then(cell("airport")).otherwise("to"),
    ).drop("landed", "left")
