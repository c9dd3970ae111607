"""Serial numbers: what systems differ in when they write one, and what they write when there is none."""

import polars as pl

_NO_SERIAL = (
    r"^(?:|NSN|NS|NOSN|NOSERIAL(?:NO|NUMBER)?|NONSERIALI[SZ]ED|UNK|UNKN|UNKNOWN|NK|TB[ACD]|NIL|NONE|NA|VAR|VARIOUS"
    r"|XX+|BATCH.*|LOT(?:NO)?\d*)$"
)
# A modification changes what follows the last dash, or a letter at the end.
STEM = pl.col("part_number").str.replace(
    r"^(.{3,})(?:[-./][0-9A-Za-z]{1,4}|(?:[-./ ]?MOD|[-./ ]?AMDT).*)$|^(.*\d)[A-Za-z]$", "${1}${2}"
)


def bare(name: str) -> pl.Expr:
    """A serial or part number without letter case, punctuation and leading zeros."""
    return pl.col(name).str.to_uppercase().str.replace_all(r"[^\p{L}\p{N}]", "").str.replace(r"^0+(.)", "${1}")


def own_serial(name: str = "serial_number") -> pl.Expr:
    """The bare serial number. Empty where the cell names no one unit, as NSN, UNK and a batch do not."""
    return pl.when(~bare(name).str.contains(_NO_SERIAL)).then(bare(name))


def own_serial_in_sql(name: str) -> str:
    text = rf"regexp_replace(regexp_replace(upper({name}), '[^\p{{L}}\p{{N}}]', '', 'g'), '^0+(.)', '\1')"
    return f"CASE WHEN NOT regexp_matches({text}, '{_NO_SERIAL}') THEN {text} END"
