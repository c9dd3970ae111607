"""Dates as people write them. Day-or-month order is decided per column, from evidence."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from schemas.settings import DateOrder
from tasks.ingest.cells.conventions import ConventionEvidence, Conventions, settled_by
from tasks.ingest.formats.text_table import STORED_NUMBER

_ZONE = r"\s*(?:Z|L|LT|UTC|GMT|[A-Z]{1,3}[SDE]?T)?\s*(?:[+-]\d\d?:?\d*)?$"
_CLOCK = (
    r"(?:([01]?\d|2[0-4])[:h]([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?\s*([AP]M)?|([01]\d|2[0-4])([0-5]\d)\s*(?:Z|L|LT|UTC))"
)
_TIME = rf"(?i)(?:T|,?\s+){_CLOCK}{_ZONE}"
_BARE_TIME = r"^(\d\d?)([0-5]\d)(?:\.0+)?$"
_BARE_MINUTES = r"^([0-5]?\d)(?:\.0+)?$"
# A spreadsheet holds 01:30 of the next day as 25:30.
_NEXT_DAY = {f"{hour}:": f"{hour - 24}:" for hour in range(25, 48)}
_HHMM = "times of day are HHMM"
_SERIAL = rf"^{STORED_NUMBER}?(\d{{5}})(?:[.,](\d+))?$"
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?|[a-z]{3,10})[-/. ](\d\d?)|(\d{4})(\d\d)(\d\d)")
_NUMERIC = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d\d|\d{4})")
_DAY_NAME_YEAR = re.compile(r"(\d\d?)(?:st|nd|rd|th|er)?[-/. ]*([a-z]{3,10})[-/., ]*(\d\d|\d{4})")
_NAME_DAY_YEAR = re.compile(r"([a-z]{3,10})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d\d|\d{4})")
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_MONTH_ONLY = re.compile(r"(\d{4})[-/. ](\d\d?|[a-z]{3,10})|(\d\d?)[-/.](\d{4})|([a-z]{3,10})[-/. ]+(\d\d|\d{4})")
# In English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz maerz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_EXCEL_EPOCH = date(1899, 12, 30)
_YEARS = range(1930, 2100)


def day_text(text: pl.Series) -> pl.Series:
    """The date without its time of day. A time zone is not applied: the day is the one written."""
    return text.str.replace(_TIME, "").str.replace(_SERIAL, "${1}")


def _seconds_of_day(text: pl.Series) -> pl.Series:
    """The time written after each date, or held in an Excel serial; NULL where there is none."""
    names = ["hour", "minute", "second", "half", "packed_hour", "packed_minute"]
    time = text.str.extract_groups(_TIME).struct.rename_fields(names).struct.unnest()
    hour, minute = (pl.coalesce(name, f"packed_{name}").cast(pl.Int64, strict=False) for name in ("hour", "minute"))
    is_afternoon = pl.col("half").str.to_uppercase() == "PM"
    hour = pl.when(pl.col("half").is_null()).then(hour).otherwise(hour % 12 + 12 * is_afternoon.cast(pl.Int64))
    on_clock = hour * 3600 + minute * 60 + pl.col("second").cast(pl.Int64, strict=False).fill_null(0)
    fraction = ("0." + text.str.extract(_SERIAL, 2)).cast(pl.Float64, strict=False)
    return time.select(pl.coalesce(on_clock, (pl.lit(fraction) * 86400).round().cast(pl.Int64))).to_series()


def _as_clock(seconds: pl.Series) -> pl.Series:
    hour, minute = ((part.cast(pl.String).str.zfill(2)) for part in (seconds // 3600 % 24, seconds // 60 % 60))
    return hour + ":" + minute


def times_after_dates(text: pl.Series) -> pl.Series:
    """As HH:MM. Midnight is what a date without a time is stored as, so it gives NULL."""
    seconds = _seconds_of_day(text)
    return _as_clock(seconds.set((seconds == 0).fill_null(False), None))


def is_hhmm(text: pl.Series, clocks: Sequence[pl.Series], conventions: Conventions) -> bool:
    """Whether a column's times are numbers such as 905, among which 25 is 00:25.

    Where it has only such short ones, the table's other `clocks` say, or else the source's other files.
    """
    for column in (text, *clocks):
        bare, with_colon = column.str.contains(_BARE_TIME).sum(), column.str.contains(":", literal=True).sum()
        if bare > with_colon:
            conventions.show(_HHMM, "yes")
        if bare or with_colon:
            return bare > with_colon
    return text.str.contains(_BARE_MINUTES).any() and conventions.ask(_HHMM) is not None


def parse_times(text: pl.Series, *, is_hhmm: bool) -> pl.Series:
    """A column of times of day, as HH:MM; NULL where the text is none."""
    text = text.str.strip_prefix(STORED_NUMBER)
    if is_hhmm:
        text = text.str.replace(_BARE_MINUTES, "00${1}")
    spelt_out = text.str.replace(_BARE_TIME, "${1}:${2}")
    if text.str.contains(r"^(?:2[5-9]|[34]\d):").any():
        hours = text.str.head(3).replace_strict(_NEXT_DAY, default=None, return_dtype=pl.String)
        spelt_out = (hours + text.str.slice(3)).fill_null(spelt_out)
    return _as_clock(_seconds_of_day(" " + spelt_out))


def utc_offsets(text: pl.Series) -> pl.Series:
    """In minutes, where a time states its own, as `09:05-06:00` and `0905Z` do."""
    stated = r"(?i)(?::\d\d(?:[.,]\d+)?|^\d{4}|\s\d{4})\s*(?:(Z|UTC|GMT)|(?:UTC|GMT)?\s*([+-])(\d\d?):?(\d\d)?)$"
    zone = text.str.extract_groups(stated).struct.rename_fields(["utc", "sign", "hours", "minutes"]).struct.unnest()
    size = pl.col("hours").cast(pl.Int64, strict=False) * 60 + pl.col("minutes").cast(pl.Int64, strict=False).fill_null(
        0
    )
    return zone.select(
        pl.when(pl.col("utc").is_not_null()).then(0).when(sign="-").then(-size).otherwise(size)
    ).to_series()


def is_written_in_numbers(text: str) -> bool:
    """Whether it is a date such as 03/04/2025, whose meaning depends on the order of day and month."""
    return _NUMERIC.fullmatch(text) is not None


def order_in_header(unit: str) -> DateOrder | None:
    """The order that a header states, as in `Date (dd/mm/yyyy)`."""
    letters = "".join(dict.fromkeys(re.sub(r"[-/. ]", "", unit)))
    orders: dict[str, DateOrder] = {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"}
    return orders.get(letters)


def order_evidence(text: pl.Series) -> ConventionEvidence[DateOrder]:
    days = day_text(text).drop_nulls().unique(maintain_order=True)
    numeric = [value for value in days if _NUMERIC.fullmatch(value)]
    if _may_be_year_first(numeric):
        return ConventionEvidence(None, numeric[0])
    values = pl.Series(numeric, dtype=pl.String)
    dmy, mdy = parse_dates(values, "dmy"), parse_dates(values, "mdy")
    votes: dict[DateOrder, pl.Series] = {
        "dmy": values.filter(dmy.is_not_null() & mdy.is_null()),
        "mdy": values.filter(mdy.is_not_null() & dmy.is_null()),
    }
    return settled_by(votes, values.filter(dmy != mdy))


def _may_be_year_first(values: list[str]) -> bool:
    """`25-07-03, 25-07-19` are valid day first too, but would then scatter over decades."""
    as_ymd = [day.year for value in values if len(value) == 8 and (day := parse_day(value, "ymd"))]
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
    day = parse_dates(text, order).cast(pl.Datetime("us"))
    return pl.select(pl.lit(day) + pl.duration(seconds=pl.lit(_seconds_of_day(text).fill_null(0)))).to_series()


def _plain(text: str) -> str:
    """In lower case, without accents, and without the Spanish and Portuguese `de`."""
    letters = (letter for letter in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(letter))
    return "".join(letters).replace(" de ", " ")


def parse_day(text: str, order: DateOrder) -> date | None:
    text = _WEEKDAY.sub("", _plain(text), count=1) if text[:1].isalpha() else _plain(text)
    if len(text) == 5 and text.isascii() and text.isdigit():
        serial_day = _EXCEL_EPOCH + timedelta(days=int(text))
        return serial_day if serial_day.year in _YEARS else None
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
    match = _MONTH_ONLY.fullmatch(_plain(text))
    return _date(match[1] or match[4] or match[6], match[2] or match[3] or match[5], "1") if match else None


def month_number(name: str) -> int | None:
    """The month that a name, or its first three or more letters, stands for."""
    start = _plain(name).rstrip(".")
    if len(start) < 3:
        return None
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(known.startswith(start) for known in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _date(year: str, month: str, day: str) -> date | None:
    if month.isalpha():
        month = str(month_number(month) or 0)
    full_year = int(year) + (0 if len(year) > 2 else 1900 if int(year) >= 69 else 2000)
    try:
        return date(full_year, int(month), int(day)) if full_year in _YEARS else None
    except ValueError:
        return None
