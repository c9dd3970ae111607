"""Which export a file belongs to, and in what order that export's files were made, judged from their names."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time

from schemas.settings import SourceOptions
from tasks.ingest.cells.dates import month_number

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_YEAR = r"(?:19|20)\d\d"
_TIME = r"(?:[-_ t.]?[0-2]\d[-_.:h]?[0-5]\d(?:[-_.:]?[0-5]\d(?:[-_.]?\d{3}(?:\d{3})?)?)?(?:z|\+\d\d[-_:]?\d\d)?)?"
# Seconds since 1970, from 2014 to 2033, or a thousand or a million times that.
_EPOCH = r"1[4-9]\d{8}(?:\.?\d{3}){0,2}"
_FORMS = (
    _EPOCH,
    rf"year={_YEAR}/month=\d\d?(?:/day=\d\d?)?",
    rf"{_YEAR}[-_./ ]\d\d?[-_./ ]\d\d?{_TIME}",
    rf"\d\d?[-_. ]\d\d?[-_. ](?:{_YEAR}|\d\d){_TIME}",
    rf"\d{{8}}{_TIME}",
    rf"(?:\d\d?[-_. ]?)?(?<![a-z]){_MONTH}(?![a-z])(?:[-_. ]?\d\d?(?!\d))?(?:[-_., ]{{0,2}}(?:{_YEAR}|\d\d))?",
    rf"{_YEAR}[-_./ ]?(?:[wq]\d\d?|[01]\d)",
    rf"(?:[01]\d[-_.]{_YEAR})",
    r"(?<![a-z])(?:\d\d[01]\d[0-3]\d|[0-3]\d[0-3]\d\d\d)(?![a-z])",
    # A year alone names a part of an export, not a later state of it.
    rf"(?<![a-z])(?!{_YEAR})(?:[01]\d[-_.]?[0-3]\d|[0-3]\d[-_.]?[01]\d)(?![a-z])",
)
_DATE_IN_NAME = re.compile(rf"(?<!\d)(?:{'|'.join(_FORMS)})(?!\d)")
_COPY_NUMBER = re.compile(r" ?\(\d+\)(?=\.\w+$|$)")
_COPY_WORDS = re.compile(r"(?<![^/])copy of | (?:- )?copy(?=\.\w+$|$)")
# What a job adds to make a name unique.
_RANDOM_ID = re.compile(
    r"(?<![a-z\d])(?:[a-f\d]{8}(?:-[a-f\d]{4}){3}-[a-f\d]{12}"
    r"|(?!\d*(?:feb|dec)\d*(?![a-z\d]))(?=\d*[a-f])(?=[a-f]*\d)[a-f\d]{8,})(?![a-z\d])"
)
# Short, padded with zeros, or a year: unlike the 737 or the 320 of a fleet.
_COUNTER = re.compile(rf"(?<!\d)(?<!\bn)(?:0\d+|\d\d?|{_YEAR})(?=(?:\.\w+)+$|$)")
# These count deliveries, whatever the settings say.
_SEQUENCE = re.compile(
    r"(?<![a-z])(night|day|week|snap|snapshot|delta|batch|run|rev|v)[-_ ]?\d+|(?<![a-z\d])0\d+(?=(?:\.\w+)+$|$)"
)
_ORDERS = ("ymd", "mdy", "dmy")


def without_dates(name: str) -> str:
    return _DATE_IN_NAME.sub("*", _without_random_ids(name))


def _without_random_ids(name: str) -> str:
    return _RANDOM_ID.sub("*", name.lower())


def source_of(name: str, options: SourceOptions) -> str:
    """The path in lower case, with a * for each time or random id in it.

    Numbered files may be two systems' as well as two nights', so most are one source only once a mode says so.
    """
    if options.source:
        return options.source
    source = _SEQUENCE.sub(r"\1*", _COPY_WORDS.sub("", _COPY_NUMBER.sub("", without_dates(name))))
    if options.mode:
        source = _without_counters(source)
    return source


def family_of(name: str, options: SourceOptions) -> str:
    """Files that share their conventions: those of one source, and those that differ only by a counter or a year."""
    return options.source or _without_counters(source_of(name, options))


def _without_counters(name: str) -> str:
    return _COUNTER.sub("*", name)


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key under which 9 comes before 10, and `a.csv` before `a (1).csv`."""
    copy = _COPY_NUMBER.search(name)
    pieces = re.split(r"([0-9]+)", _COPY_NUMBER.sub("", name.lower())) + ([copy[0].strip(" ()")] if copy else [])
    return [(int(piece), "") if piece.isascii() and piece.isdigit() else (-1, piece) for piece in pieces]


def in_order(latest_dates: Mapping[str, date | None], arrivals: Mapping[str, int]) -> list[str]:
    """One source's file names, earliest first. `latest_dates` gives how far each file's records run.

    Where only a random id tells names apart, they are in the order of their `arrivals`.
    """
    names = sorted(latest_dates, key=natural_order)
    if any(_RANDOM_ID.search(name.lower()) for name in names):
        names.sort(key=lambda name: (arrivals[name], latest_dates[name] or date.min))
    if named := times_named(latest_dates):
        names.sort(key=lambda name: named.get(name) or datetime.combine(latest_dates[name] or date.min, time.min))
    return names


def times_named(latest_dates: Mapping[str, date | None]) -> dict[str, datetime]:
    """The time in each of one source's file names that has one.

    Where names can be read day first or month first, the reading that keeps them nearest to their records is taken.
    """
    # A file without records has only the others' to say which year its name means.
    latest_of_all = max(filter(None, latest_dates.values()), default=None)
    readings = []
    for order in _ORDERS:
        times = {name: _time_named(name, order, latest or latest_of_all) for name, latest in latest_dates.items()}
        named = {name: moment for name, moment in times.items() if moment}
        days = [(moment.date(), latest_dates[name]) for name, moment in named.items()]
        readings.append((-len(named), sum(abs((day - (latest or day)).days) for day, latest in days), named))
    return min(readings, key=lambda reading: reading[:2])[2]


def _time_named(name: str, order: str, near: date | None) -> datetime | None:
    """From the fullest of its stamps, and the last of those."""
    stamp = max(reversed(_DATE_IN_NAME.findall(_without_random_ids(name))), key=len, default="")
    if re.fullmatch(_EPOCH, stamp):
        return datetime.fromtimestamp(int(stamp[:10]), UTC).replace(tzinfo=None)
    stamp = re.sub(r"[a-z]+=", "", stamp)
    candidates = []
    for year, month, day in _readings_of(stamp, order) if stamp else ():
        years = [year] if year else [near.year, near.year + 1] if near else [2000]
        for full_year in years:
            with suppress(ValueError):
                candidates.append(date(full_year + 2000 * (full_year < 100), month, day))
    nearest = min(candidates, key=lambda day: abs(day - (near or day)), default=None)
    clock = re.match(r"(?:\d{8}|\d+\D\d+\D(?:\d{4}|\d\d?))\D?([01]\d|2[0-3])\D?([0-5]\d)", stamp)
    moment = time(int(clock[1]), int(clock[2])) if clock else time.min
    return datetime.combine(nearest, moment) if nearest else None


def _readings_of(stamp: str, order: str) -> Iterator[tuple[int | None, int, int]]:
    """The year, month and day that a stamp may stand for."""
    numbers = re.findall(r"\d+", stamp)
    if word := re.search(r"[a-z]{3,}", stamp):
        month = month_number(word[0]) or 0
        if len(numbers) >= 2:
            yield int(numbers[1]), month, int(numbers[0])
        elif numbers:
            yield int(numbers[0]), month, 1
            yield None, month, int(numbers[0])
        else:
            yield None, month, 1
        return
    if re.search(r"[wq]", stamp):
        return
    digits = numbers[0]
    if len(digits) >= 8:
        numbers = [digits[:4], digits[4:6], digits[6:8]] if order == "ymd" else [digits[:2], digits[2:4], digits[4:8]]
    elif len(digits) == 6 and re.fullmatch(rf"{_YEAR}[01]\d", digits):
        numbers = [digits[:4], digits[4:]]
    elif len(numbers) == 1:
        numbers = re.findall(r"\d\d", digits)
    if len(numbers) >= 3:
        parts = dict(zip(order, map(int, numbers), strict=False))
        yield parts["y"], parts["m"], parts["d"]
    elif max(map(len, numbers)) == 4:
        yield max(map(int, numbers)), min(map(int, numbers)), 1
    else:
        parts = dict(zip(order.replace("y", ""), map(int, numbers), strict=True))
        yield None, parts["m"], parts["d"]
