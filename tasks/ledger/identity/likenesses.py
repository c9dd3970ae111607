"""For each feed whose records have numbers: what a record is like once it has another."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from schemas.feeds.serials import bare, own_serial


@dataclass(frozen=True)
class Likeness:
    """Two records are alike if they have the same `content` and `day`, and the pair `agrees`.

    It takes the `fewest` of them to show another numbering. Unless it `is_proof`, that only gets the file held. One that
    `is_only_a_count` needs as many old records as new.
    """

    content: tuple[str, ...]
    agrees: pl.Expr
    fewest: int
    is_proof: bool = False
    is_only_a_count: bool = False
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
    has_recurring_numbers: bool = False
    repeats_whole_days: bool = False


def _differs(name: str) -> pl.Expr:
    return (pl.col(name) != pl.col(f"old_{name}")).fill_null(False)


def _look_of(number: pl.Expr) -> pl.Expr:
    return number.str.replace_all(r"\d+", "9")


# Entry numbers run on, so one that is far from the others is of another numbering too.
_LOOK_OF_AN_ENTRY = _look_of(pl.col("entry_id")) + pl.col("entry_id").str.extract(r"(\d)\d{3}").fill_null("")
_WORDS = pl.col("discrepancy").str.to_lowercase().str.extract_all(r"[\p{L}\p{N}]+")
_SHARED_WORDS = pl.col("words").list.set_intersection("old_words").list.len()
_IS_WORDED_ALIKE = (0.7 * pl.min_horizontal(pl.col("words", "old_words").list.len()) <= _SHARED_WORDS).fill_null(True)
_HAS_NO_NUMBERS = pl.col("number").is_null() & pl.col("old_number").is_null()
_HAS_OTHER_DETAILS = pl.any_horizontal(
    pl.col("slack") > 0, *map(_differs, ("reported_by", "time_of_day", "flight", "delay_minutes"))
)
_IS_UNTOLD = _differs("base_key") & ~(_HAS_NO_NUMBERS & _HAS_OTHER_DETAILS)
_DEFECTS = Scheme(
    ("tail", "date", "entry_id", "ata", "discrepancy", "reported_by", "time_of_day", "flight", "delay_minutes"),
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
    ),
)

_LEGS = Scheme(
    ("tail", "date", "flight", "time_of_day", "flight_hours", "period"),
    ("tail",),
    {
        "number": pl.coalesce("flight", "time_of_day"),
        "numbering": _look_of(pl.coalesce("flight", "time_of_day")).fill_null(""),
        "hours": pl.col("flight_hours").round(1),
    },
    (
        Likeness(("hours",), _differs("numbering") & ~_differs("time_of_day"), fewest=2, is_proof=True),
        Likeness(("hours",), _differs("source") | ~_differs("time_of_day"), fewest=3),
        Likeness((), ~_differs("time_of_day"), fewest=5, is_only_a_count=True),
    ),
    of_sightings="label IS NOT NULL",
    is_comparable=pl.col("period") == "flight",
    has_recurring_numbers=True,
    repeats_whole_days=True,
)

# A position such as CABIN holds many units.
_IS_ALONE_THERE = (
    (pl.col("place") == 0) & (pl.col("old_place") == 0) & pl.col("row").is_unique() & pl.col("old_row").is_unique()
)
_IS_OTHER_UNIT = (pl.col("number") != pl.col("old_number")).fill_null(_differs("base_key"))
_IS_OTHERWISE_NAMED = ~_differs("position") | _differs("numbering")
_STAYS = Scheme(
    ("part_number", "serial_number", "tail", "position", "installed_on", "removed_on"),
    ("part_number", "tail"),
    {
        "number": own_serial(),
        "numbering": _look_of(pl.col("serial_number")),
        "spot": bare("position"),
        "length": pl.col("removed_on") - pl.col("installed_on"),
    },
    (
        Likeness(("spot", "length"), _IS_ALONE_THERE & _IS_OTHER_UNIT, fewest=1, is_proof=True, day="removed_on"),
        Likeness(
            ("spot",), _IS_ALONE_THERE & _IS_OTHER_UNIT, fewest=2, is_proof=True, day="installed_on", slack_days=1
        ),
        Likeness(("spot",), _IS_ALONE_THERE & _IS_OTHER_UNIT, fewest=2, is_proof=True, day="removed_on", slack_days=1),
        Likeness(("length",), _IS_OTHER_UNIT & _IS_OTHERWISE_NAMED, fewest=2, day="removed_on"),
    ),
    is_comparable=((pl.col("removed_on") - pl.col("installed_on")).dt.total_days() > 2).fill_null(True),
    is_by_day=False,
)

SCHEMES = {"logbook": _DEFECTS, "utilization": _LEGS, "components": _STAYS}
