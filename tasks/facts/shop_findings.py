"""What the shop found, each finding with the removal that it is about."""

import polars as pl

from schemas.feeds.rulings import ruling_in
from schemas.feeds.serials import own_serial_in_sql
from tasks.facts.inputs import Inputs, once_per_night

_MOST_DAYS_UNTIL_SENT = 90
_INDUCED = (
    r"(?i)\b(?:(?:human|customer|operator|maintenance|handling)[- ](?:induced|error|damage)|cid|mishandl\w*|misuse"
    r"|(?:unit|was|been) dropped|(?:incorrect|improper)(?:ly)? (?:install|fitt|handl)\w*)\b"
)
_DENIED = r"(?i)\b(?:no|not|non)[- ](?:(?:signs?|evidence) of )?(?:human|customer|operator|maintenance|handling|cid|mishandl|misuse)"
_BORROWED = r"(?i)\b(?:borrowed|loaner|loan unit|on loan)\b"


def plain_in_sql(name: str) -> str:
    """SQL for a serial or part number without letter case, spaces and leading zeros."""
    return f"ltrim(upper(replace({name}, ' ', '')), '0')"


# SQL on a shop finding `f` and a stay `c`. Of the removals that a finding may be about, it is about the closest.
MAY_BE_ITS_REMOVAL = f"""{plain_in_sql("f.part_number")} = {plain_in_sql("c.part_number")}
    AND {own_serial_in_sql("f.serial_number")} IS NOT DISTINCT FROM {own_serial_in_sql("c.serial_number")}
    AND c.removed_on >= coalesce(f.removed_on - 1, f.sent_on - {_MOST_DAYS_UNTIL_SENT})
    AND c.removed_on <= coalesce(f.removed_on + 1, f.sent_on)"""
_DAY = "coalesce(f.removed_on, f.sent_on)"
CLOSEST_FIRST = f"abs({_DAY} - c.removed_on), f.serial_number <> c.serial_number, f.part_number <> c.part_number"
_FINDINGS = f"""
    SELECT f.part_number, coalesce(f.removed_on, c.removed_on, f.sent_on) AS removed_on, symptom, finding, action,
        f.confirmed, induced, borrowed, c.record_key AS stay_key, c.is_borrowed AS came_from_another_tail, removal_reason
    FROM core.shop_findings f LEFT JOIN core.components c ON {MAY_BE_ITS_REMOVAL}
    WHERE {_DAY} <= $1
    QUALIFY row_number() OVER (PARTITION BY f.record_key ORDER BY {CLOSEST_FIRST}, c.record_key) = 1 ORDER BY f.record_key
"""


@once_per_night
def load_findings(inputs: Inputs) -> pl.DataFrame:
    """A row per finding. `stay_key` is its stay's record_key, if it has one. A flag on record outranks the words."""
    finding = pl.col("finding")
    is_sound = ~pl.coalesce("confirmed", ruling_in(finding), True)
    words = pl.concat_str("symptom", "finding", "removal_reason", separator=". ", ignore_nulls=True)
    return inputs.frame(_FINDINGS).with_columns(
        is_sound=is_sound,
        is_a_fault=finding.is_not_null() & (finding.str.to_lowercase() != "pending") & ~is_sound,
        is_induced=pl.coalesce("induced", words.str.contains(_INDUCED) & ~words.str.contains(_DENIED)),
        is_borrowed=pl.coalesce(
            "borrowed", pl.col("came_from_another_tail").fill_null(False) | words.str.contains(_BORROWED)
        ),
    )


def one_spelling(name: str) -> pl.Expr:
    """Shops write the same thing in several cases and spacings. This is each part's commonest."""
    plain = pl.col(name).str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars(". ")
    return pl.col(name).mode().sort().first().over("part_number", plain)
