"""Dates as people write them. Day-or-month order is decided per column, from evidence."""

import re
from datetime import date, timedelta

import polars as pl

from schemas.settings import DateOrder
from tasks.ingest.cells.conventions import Evidence, settled_by
from tasks.ingest.formats.text_table import STORED_NUMBER

_TIME = (
    r"(?i)(?:T|,?\s+)([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?\s*([AP]M)?\s*(?:Z|UTC|GMT|[+-]\d\d:?\d*)?$"
)
_SERIAL = rf"^{STORED_NUMBER}?(\d{{5}})(?:[.,](\d+))?$"
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)|(\d{4})(\d\d)(\d\d)")
_NUMERIC = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d\d|\d{4})")
_DAY_NAME_YEAR = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]{3,9})[-/., ]*(\d\d|\d{4})")
_NAME_DAY_YEAR = re.compile(r"([a-z]{3,9})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d\d|\d{4})")
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_MONTH_ONLY = re.compile(r"(\d{4})[-/.](\d\d?)|(\d\d?)[-/](\d{4})|([a-z]{3,9})[-/. ]+(\d\d|\d{4})")
_MONTH_NAMES = "january february march april may june july august september october november december"
_EXCEL_EPOCH = date(1899, 12, 30)
_YEARS = range(1930, 2100)


def day_text(text: pl.Series) -> pl.Series:
    """The date without its time of day. A time zone is not applied: the day is the one written."""
    return text.str.replace(_TIME, "").str.replace(_SERIAL, "${1}")


def order_in_header(unit: str) -> DateOrder | None:
    """The order that a header states, as in `Date (dd/mm/yyyy)`."""
    letters = "".join(dict.fromkeys(re.sub(r"[-/. ]", "", unit)))
    orders: dict[str, DateOrder] = {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"}
    return orders.get(letters)


def order_evidence(text: pl.Series) -> Evidence[DateOrder]:
    days = day_text(text).drop_nulls().unique(maintain_order=True)
    numeric = [value for value in days if _NUMERIC.fullmatch(value)]
    if _may_be_year_first(numeric):
        return Evidence(None, numeric[0])
    readings = {value: (parse_day(value, "dmy"), parse_day(value, "mdy")) for value in numeric}

    def among(values: list[str]) -> pl.Series:
        return pl.Series(values, dtype=pl.String)

    votes: dict[DateOrder, pl.Series] = {
        "dmy": among([value for value, (dmy, mdy) in readings.items() if dmy and not mdy]),
        "mdy": among([value for value, (dmy, mdy) in readings.items() if mdy and not dmy]),
    }
    return settled_by(votes, among([value for value, (dmy, mdy) in readings.items() if dmy and mdy and dmy != mdy]))


def _may_be_year_first(values: list[str]) -> bool:
    """`25-07-03, 25-07-19` are valid day first too, but would then scatter over decades."""
    as_ymd = [found.year for value in values if len(value) == 8 and (found := parse_day(value, "ymd"))]
    if not values or len(as_ymd) < len(values):
        return False
    as_dmy = [int(value[-2:]) for value in values]
    return max(as_dmy) - min(as_dmy) > 2 * (max(as_ymd) - min(as_ymd)) + 2


def parse_dates(text: pl.Series, order: DateOrder, *, months: bool = False) -> pl.Series:
    """Dates, NULL where the text is none. With `months`, a bare month reads as its first day."""
    days = day_text(text)
    distinct = days.drop_nulls().unique()
    parsed = [parse_day(value, order) or (parse_month(value) if months else None) for value in distinct]
    return days.replace_strict(distinct, pl.Series(parsed, dtype=pl.Date), default=None, return_dtype=pl.Date)


def parse_timestamps(text: pl.Series, order: DateOrder) -> pl.Series:
    """To the second, on the clock that it was written in."""
    time = text.str.extract_groups(_TIME).struct.rename_fields(["hour", "minute", "second", "half"]).struct.unnest()
    hour, minute, second = (pl.col(name).cast(pl.Int64).fill_null(0) for name in ("hour", "minute", "second"))
    is_afternoon = pl.col("half").str.to_uppercase() == "PM"
    hour = pl.when(pl.col("half").is_null()).then(hour).otherwise(hour % 12 + 12 * is_afternoon.cast(pl.Int64))
    fraction = ("0." + text.str.extract(_SERIAL, 2)).cast(pl.Float64).fill_null(0)
    seconds = hour * 3600 + minute * 60 + second + (pl.lit(fraction) * 86400).round().cast(pl.Int64)
    day = parse_dates(text, order).cast(pl.Datetime("us"))
    return time.select(pl.lit(day) + pl.duration(seconds=seconds)).to_series()


def parse_day(text: str, order: DateOrder) -> date | None:
    text = _WEEKDAY.sub("", text.lower(), count=1) if text[:1].isalpha() else text.lower()
    if len(text) == 5 and text.isascii() and text.isdigit():
        found = _EXCEL_EPOCH + timedelta(days=int(text))
        return found if found.year in _YEARS else None
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(*filter(None, match.groups()))
    if match := _NUMERIC.fullmatch(text):
        pieces = dict(zip(order, match.groups(), strict=True))
        return _date(pieces["y"], pieces["m"], pieces["d"])
    if match := _DAY_NAME_YEAR.fullmatch(text):
        return _date(match[3], match[2], match[1])
    if match := _NAME_DAY_YEAR.fullmatch(text):
        return _date(match[3], match[1], match[2])
    return None


def parse_month(text: str) -> date | None:
    match = _MONTH_ONLY.fullmatch(text.lower())
    return _date(match[1] or match[4] or match[6], match[2] or match[3] or match[5], "1") if match else None


def _date(year: str, month: str, day: str) -> date | None:
    if month.isalpha():
        month = str(next((number for number, name in enumerate(_MONTH_NAMES.split(), 1) if name.startswith(month)), 0))
    full_year = int(year) + (0 if len(year) > 2 else 1900 if int(year) >= 69 else 2000)
    try:
        return date(full_year, int(month), int(day)) if full_year in _YEARS else None
    except ValueError:
        return None
