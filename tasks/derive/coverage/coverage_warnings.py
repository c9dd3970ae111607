"""Says what was inferred about when each fleet's records were kept, and how to correct it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import polars as pl

from schemas.registrations import painted
from schemas.sections.coverage import CoverageRule
from tasks.derive.aircraft.flying import Flying
from tasks.derive.date_limits import DateLimits
from tasks.facts.operators import by_operator
from tasks.facts.remarks import Remark
from tasks.facts.tails import FLEET
from tasks.runtime.wording import counted, joined

_CORRECT_IT = "If that is wrong, say so under [[coverage]]"
Span = tuple[date, date]


def coverage_remarks(
    flying: Flying, coverage: pl.DataFrame, tail_gaps: pl.DataFrame, rules: Sequence[CoverageRule], limits: DateLimits
) -> Iterator[Remark]:
    """`coverage` is core.fleet_coverage."""
    has_listed_delays = coverage.filter(feed="interruptions", column_name="delays").height > 0
    for (operator, model), rows in sorted(
        coverage.filter(pl.col("feed") != "sdr").partition_by(FLEET, as_dict=True).items()
    ):
        yield from _on_a_fleet(f"{operator} {model}", rows, limits.as_of, limits.gap_days)
        if has_listed_delays:
            yield from _on_missing_delays(f"{operator} {model}", rows, limits)
    yield from _on_missing_flying(flying)
    for (feed,), gaps in sorted(tail_gaps.partition_by("feed", as_dict=True).items()):
        tail, first, last = gaps.select("tail", "first_day", "last_day").row(0)
        sign = (
            "pilots report on it, but no flying is listed"
            if feed == "utilization"
            else "it flies with no logbook entry"
        )
        others = f" ({counted(gaps.height, 'such gap')} in all, in core.tail_gaps)"
        yield Remark(
            str(feed),
            "tail_not_covered",
            f"{painted(tail)} from {first} to {last}: {sign}{others}; rates leave it out. Add its records",
        )
    fleets = by_operator(flying.fleet, flying.periods).select(FLEET).unique().rows()
    for rule in (rule for rule in rules if not any(rule.matches(*fleet) for fleet in fleets)):
        named = joined(" ", rule.operator, rule.model) or "any fleet"
        reason = f"a [[coverage]] setting is for {named}, which has no flying; use the names in core.fleet"
        yield Remark(rule.feed, "setting_matches_nothing", reason)


def uncovered_days(rows: pl.DataFrame, as_of: date, gap_days: int) -> dict[str | None, list[Span]]:
    """From one fleet's coverage: the days inferred to lack each column of its logbook; under None, the logbook itself."""
    inferred = rows.filter(basis="inferred", feed="logbook")["column_name"].unique(maintain_order=True)
    rows = rows.filter(pl.col("first_day") <= as_of).with_columns(pl.col("last_day").clip(None, as_of))

    def missing(column: str | None) -> list[Span]:
        kept = _spans(rows, "logbook", column) + (
            _spans(rows, "interruptions", "delays") if column == "interruption" else []
        )
        return _uncovered(_spans(rows, "logbook" if column else "utilization"), sorted(kept), gap_days)

    return {column: days for column in inferred if (days := missing(column))}


def _spans(rows: pl.DataFrame, feed: str, column: str | None = None) -> list[Span]:
    return rows.filter(pl.col("column_name").eq_missing(column), feed=feed).select("first_day", "last_day").rows()


def _on_missing_delays(name: str, rows: pl.DataFrame, limits: DateLimits) -> Iterator[Remark]:
    kept = sorted(_spans(rows, "interruptions", "delays") + _spans(rows, "logbook", "interruption"))
    flown = [(first, min(last, limits.as_of)) for first, last in _spans(rows, "utilization")]
    is_inferred = rows.filter(feed="interruptions", basis="setting").is_empty()
    if is_inferred and (missing := _uncovered(flown, kept, limits.gap_days)):
        what = f"{name} flies with no delays on record {_in_words(missing)}"
        yield Remark(
            "interruptions", "fleet_not_covered", f"{what}; dispatch reliability leaves those days out. {_CORRECT_IT}"
        )


def _on_a_fleet(name: str, rows: pl.DataFrame, as_of: date, gap_days: int) -> Iterator[Remark]:
    columns_by_days = defaultdict(list)
    for column, missing in uncovered_days(rows, as_of, gap_days).items():
        if column:
            columns_by_days[_in_words(missing)].append(column)
        else:
            what = f"{name} flies with no logbook {_in_words(missing)}"
            reason = f"{what}; its rates, alerts and risks leave those days out. {_CORRECT_IT}"
            yield Remark("logbook", "fleet_not_covered", reason)
    for days, columns in columns_by_days.items():
        what = f"the logbook of {name} leaves {', '.join(columns)} empty {days}"
        yield Remark("logbook", "column_not_covered", f"{what}; figures from there leave those days out. {_CORRECT_IT}")


def _uncovered(outer: list[Span], inner: list[Span], longer_than: int) -> list[Span]:
    """What the sorted `inner` spans leave of the `outer` ones."""
    day, left = timedelta(days=1), []
    for start, end in outer:
        for first, last in (span for span in inner if span[0] <= end and span[1] >= start):
            left.append((start, first - day))
            start = max(start, last + day)
        left.append((start, end))
    return [(first, last) for first, last in left if (last - first).days >= longer_than]


def _in_words(spans: list[Span]) -> str:
    first_few = " and ".join(f"from {first} to {last}" for first, last in spans[:3])
    return first_few + (f", and in {len(spans) - 3} more stretches" if len(spans) > 3 else "")


def _on_missing_flying(flying: Flying) -> Iterator[Remark]:
    fleets = flying.listed.fleets
    for operator, model, last in (
        fleets.filter(pl.col("known_until") < pl.col("known_until").max()).select(*FLEET, "last_day").sort(FLEET).rows()
    ):
        what = f"the flying of {operator} {model} stops on {last}, though its other records go on"
        reason = f"{what}; its rates stop there. Add the missing file"
        yield Remark("utilization", "fleet_not_covered", reason)
    for operator, model, eve, last in flying.listed.gaps.rows():
        missing = _in_words([(eve + timedelta(days=1), last)])
        reason = f"{operator} {model} has no flying {missing}, though its other records go on; it is estimated. Add the missing file"
        yield Remark("utilization", "fleet_not_covered", reason)
