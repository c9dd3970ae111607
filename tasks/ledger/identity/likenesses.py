"""For each feed whose records have numbers: what a record is like once it has another."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from schemas.feeds.serials import bare, own_serial


@dataclass(frozen=True)
class Likeness:
    """Two records are alike if they have the same `content` and `day`, and the pair `agrees`.

    It takes the `fewest` of them to show another numbering. Unless it `is_proof`, that only gets the file held. One that
    `is_certain` needs no evidence, and one that `is_only_a_count` needs as many old records as new.
    """

    content: tuple[str, ...]
    agrees: pl.Expr
    fewest: int
    is_proof: bool = False
    is_certain: bool = False
    is_only_a_count: bool = False
    needs_unknown_flights: bool = False
    day: str = "date"
    slack_days: int = 0


@dataclass(frozen=True)
class Scheme:
    """Records are compared within a `scope`. `derived` gives each its `number`, the look of its `numbering`, and more.

    Records `is_by_day` are looked for only around the days of the new ones.
    """

    columns: tuple[str, ...]
    scope: tuple[str, ...]
    derived: Mapping[str, pl.Expr]
    likenesses: tuple[Likeness, ...]
    of_sightings: str = "true"
    is_comparable: pl.Expr = field(default_factory=lambda: pl.lit(True))
    is_by_day: bool = True
    repeats_whole_days: bool = False


def _differs(name: str) -> pl.Expr:
    return (pl.col(name) != pl.col(f"old_{name}")).fill_null(False)


def _look_of(number: pl.Expr) -> pl.Expr:
    return number.str.replace_all(r"\d+", "9")


# Entry numbers run on, so one that is far from the others is of another numbering too.
_LOOK_OF_AN_ENTRY = _look_of(pl.col("entry_id")) + pl.col("entry_id").str.extract(r"(\d)\d{3}").fill_null("")


def _of_its_own(name: str, other: str) -> pl.Expr:
    """Whether one text names a side or a number that the other does not."""
    is_a_place = pl.element().str.contains(r"^(?:[lr]h?|left|right|fwd|forward|aft|upper|lower|inbd|outbd|\d{1,2})$")
    return pl.col(name).list.set_difference(other).list.eval(is_a_place).list.any()


# A join in an export repeats each row with other values in a column that is not loaded.
_IS_ITS_DOUBLE = pl.col("occurrence").is_not_null() & pl.col("old_occurrence").is_null() & ~_differs("base_key")

_WORDS = pl.col("discrepancy").str.to_lowercase().str.extract_all(r"[\p{L}\p{N}]+")
_SHARED_WORDS = pl.col("words").list.set_intersection("old_words").list.len()
_SHARES_MOST_WORDS = 0.7 * pl.min_horizontal(pl.col("words", "old_words").list.len()) <= _SHARED_WORDS
_IS_ELSEWHERE = _of_its_own("words", "old_words") & _of_its_own("old_words", "words")
_IS_CUT_SHORT = pl.col("text").str.starts_with(pl.col("old_text")) | pl.col("old_text").str.starts_with(pl.col("text"))
_IS_WORDED_ALIKE = ((_SHARES_MOST_WORDS & ~_IS_ELSEWHERE) | _IS_CUT_SHORT).fill_null(True)
_HAS_NO_NUMBERS = pl.col("number").is_null() & pl.col("old_number").is_null()
_DETAILS = ("reported_by", "time_of_day", "flight", "delay_minutes")
_HAS_OTHER_DETAILS = pl.any_horizontal(pl.col("slack") > 0, *map(_differs, _DETAILS))
_IS_UNTOLD = _differs("base_key") & ~(_HAS_NO_NUMBERS & _HAS_OTHER_DETAILS)
_DEFECTS = Scheme(
    ("tail", "date", "entry_id", "ata", "discrepancy", "occurrence", *_DETAILS),
    ("tail",),
    {
        "number": pl.col("entry_id"),
        "numbering": _LOOK_OF_AN_ENTRY,
        "text": _WORDS.list.join(" "),
        "words": _WORDS.list.unique(),
    },
    (
        Likeness(("text",), _IS_UNTOLD, fewest=1, is_proof=True, slack_days=1),
        Likeness(("ata",), _IS_UNTOLD & _IS_WORDED_ALIKE, fewest=3, is_proof=True, slack_days=1),
        Likeness((), _IS_ITS_DOUBLE & _HAS_NO_NUMBERS, fewest=5),
    ),
)

_IS_ON_TIME = ~_differs("time_of_day")
_LEGS = Scheme(
    ("tail", "date", "flight", "time_of_day", "flight_hours", "period", "occurrence"),
    ("tail",),
    {
        "number": pl.coalesce("flight", "time_of_day"),
        "numbering": _look_of(pl.coalesce("flight", "time_of_day")).fill_null(""),
        "hours": pl.col("flight_hours").round(1),
    },
    (
        Likeness(("hours",), _IS_ITS_DOUBLE & ~_differs("flight"), fewest=5),
        Likeness(("hours",), _differs("numbering") & _IS_ON_TIME, fewest=2, is_proof=True, needs_unknown_flights=True),
        Likeness(("hours",), pl.lit(True), fewest=3, needs_unknown_flights=True),
        Likeness((), _IS_ON_TIME, fewest=5, is_only_a_count=True, needs_unknown_flights=True),
    ),
    of_sightings="label IS NOT NULL",
    is_comparable=pl.col("period") == "flight",
    repeats_whole_days=True,
)

_IS_OTHER_UNIT = (pl.col("number") != pl.col("old_number")).fill_null(True)
# A position such as CABIN holds many units.
_IS_ALONE = (
    (pl.col("place") == 0) & (pl.col("old_place") == 0) & pl.col("row").is_unique() & pl.col("old_row").is_unique()
)
_TAKES_ITS_PLACE = _IS_ALONE & _IS_OTHER_UNIT
_LACKS_ITS_NAME = pl.col("number").is_null() != pl.col("old_number").is_null()
_IS_ITS_ACCOUNT = _LACKS_ITS_NAME & ~_differs("spot") & ~_differs("length")
_IS_OTHERWISE_NAMED = _differs("numbering") | _differs("is_numbered_spot")
_MAY_BE_IT = _IS_OTHER_UNIT & ~_differs("length") & (_IS_OTHERWISE_NAMED | (~_differs("spot") & _differs("base_key")))
_STAYS = Scheme(
    ("part_number", "serial_number", "tail", "position", "installed_on", "removed_on", "occurrence"),
    ("part_number", "tail"),
    {
        "number": own_serial(),
        "numbering": _look_of(pl.col("serial_number")),
        "spot": bare("position"),
        "is_numbered_spot": pl.col("position").str.contains(r"\d"),
        "length": pl.col("removed_on") - pl.col("installed_on"),
    },
    (
        Likeness(("spot", "length"), _TAKES_ITS_PLACE, fewest=1, is_proof=True, is_certain=True, day="removed_on"),
        *(
            Likeness(content, agrees, fewest=2, is_proof=True, day=day, slack_days=1)
            for content, agrees in ((("spot",), _TAKES_ITS_PLACE), ((), _IS_ITS_ACCOUNT))
            for day in ("installed_on", "removed_on")
        ),
        Likeness((), _MAY_BE_IT | _IS_ITS_DOUBLE, fewest=2, day="removed_on"),
    ),
    is_comparable=((pl.col("removed_on") - pl.col("installed_on")).dt.total_days() > 2).fill_null(True),
    is_by_day=False,
)

SCHEMES = {"logbook": _DEFECTS, "utilization": _LEGS, "components": _STAYS}
