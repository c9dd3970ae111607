"""Which interruptions count against dispatch reliability."""

import re
from collections.abc import Sequence

import polars as pl

from schemas.feeds.interruptions import SHARES
from schemas.settings import Metrics

# IATA's codes 41 to 47: defects, late release from maintenance, spares, and a change of aircraft for technical reasons.
# 48 is a planned change of cabin, and 51 and 52 are damage from outside.
_TECHNICAL = r"4[1-7](?:\D.*|\d\d?)?|T[DMNSACL]|MX|MTC|MAINT\w*|TECH\w*|ENG\w*|AOG"
# IATA's other codes, in figures or by the first letter of their group, and the words that airlines use beside them.
_NOT_TECHNICAL = (
    r"\d\d?(?:\D.*|\d\d?)?|[OSPCGTDEFWARM][A-Z]|WEATHER|ATC|ATFM|CREW|PAX|PASSENGERS?|OPS|SECURITY|HANDLING|CATERING"
    r"|FUEL\w*|AIRPORT|REACT\w*|ROTATION|DAMAGE"
)


def is_technical(code: str, own_codes: Sequence[str]) -> bool | None:
    """None for a code that is not known. An operator's `own_codes` take the place of IATA's."""
    code = code.strip().upper()
    if own_codes:
        return code.startswith(tuple(own.upper() for own in own_codes))
    first_word = re.split(r"\W", code)[0]
    if re.fullmatch(_TECHNICAL, first_word):
        return True
    return False if re.fullmatch(_NOT_TECHNICAL, first_word) else None


def with_charge(accounts: pl.DataFrame, settings: Metrics) -> pl.DataFrame:
    """Fills `chargeable` from the delay code. It stays NULL where neither says.

    A delay that one row splits among several codes keeps the minutes of its technical ones, if it has any.
    """
    shares = [(f"delay_code{end}", f"delay_minutes{end}") for end in SHARES if f"delay_code{end}" in accounts]
    codes = pl.concat(accounts[code] for code, _ in shares).drop_nulls().unique()
    known = {code: is_technical(code, settings.technical_delay_codes) for code in codes}
    technical = {code: pl.col(code).replace_strict(known, default=None, return_dtype=pl.Boolean) for code, _ in shares}
    by_code = pl.max_horizontal(technical.values())
    is_kept = {code: is_so.fill_null(False) | ~by_code.fill_null(False) for code, is_so in technical.items()}
    minutes = [pl.when(is_kept[code]).then(own) for code, own in shares]
    return accounts.with_columns(
        chargeable=pl.coalesce("chargeable", by_code),
        delay_code=pl.coalesce(pl.when(holds).then(code) for code, holds in is_kept.items()),
        delay_minutes=pl.when(pl.coalesce(minutes).is_not_null()).then(pl.sum_horizontal(minutes)),
    ).drop(r"^delay_\w+_\d$")


def with_count(interruptions: pl.DataFrame, settings: Metrics) -> pl.DataFrame:
    """Adds `counts_as`. A departure counts once, by its worst interruption. A delay of no known length is a long one."""
    kind, minutes = pl.col("interruption"), pl.col("delay_minutes")
    is_late = pl.coalesce(minutes > settings.delay_threshold_minutes, kind == "delay")
    series = pl.when(kind == "cancellation").then(pl.lit("cancellations")).when(is_late).then(pl.lit("delays"))
    # Several logbook entries of a day may tell of one delay, each in its own way. The feed has a row for each.
    departure = pl.coalesce("flight_number", pl.when(feed="interruptions").then("record_key"))
    counted = interruptions.with_columns(counts_as=pl.when("is_chargeable").then(series)).sort(
        "counts_as", -minutes, "record_key", nulls_last=True
    )
    is_worst = pl.struct("tail", "date", departure.alias("departure")).is_first_distinct()
    return counted.with_columns(counts_as=pl.when(is_worst).then("counts_as"))
