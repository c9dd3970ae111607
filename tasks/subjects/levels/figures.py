"""Gathers the programme's figures from the result tables that hold them, a row to a figure and a month."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from schemas.metrics import METRICS
from schemas.results.components import PartMetrics
from schemas.results.deferrals import DeferralMetrics
from schemas.results.programme import FleetMetrics
from schemas.results.significant_events import EngineRates
from tasks.facts.inputs import Inputs
from tasks.facts.targets import FIGURE

SOURCES = (FleetMetrics, EngineRates, PartMetrics, DeferralMetrics)
# A report lists these for every chapter. The others have a chapter's rows only if the targets feed names the chapter.
BY_CHAPTER = tuple(f"{who}reports_per_1000_hours" for who in ("", "pilot_", "maintenance_", "cabin_"))


@dataclass(frozen=True)
class _Figure:
    """SQL on a source's rows. `exposure` is the flying in the rate's own unit, such as thousands of hours."""

    value: str
    events: str = "NULL"
    exposure: str = "NULL"
    status: str = "status"
    is_partial: str = "is_partial"


@dataclass(frozen=True)
class _Source:
    rows: str
    figures: Mapping[str, _Figure]


def _of_reports(count: str) -> dict[str, _Figure]:
    def rate(unit: str, flying: str) -> tuple[str, _Figure]:
        name = f"{count}_per_{unit}"
        value = f"{count} / nullif({flying} * share_arrived, 0)" if name == "reports_per_100_departures" else name
        # A logbook with no entry at all says nothing of its rates.
        return name, _Figure(f"if(status = 'no_records', NULL, {value})", count, flying)

    return dict([rate("1000_hours", "flight_hours / 1000"), rate("100_departures", "departures / 100")])


def _of_departures(value: str, events: str) -> _Figure:
    return _Figure(
        value, events, "departures_watched / 100", is_partial="is_partial OR departures_watched < departures / 2"
    )


def _share_of_interruptions(count: str) -> _Figure:
    return _of_departures(f"(100 - dispatch_reliability) * {count} / greatest(delays + cancellations, 1)", count)


def _over_engine_types(count: str, hours: str, status: str = "status") -> _Figure:
    return _Figure(f"{count}_rate", count, f"{hours} / 1000", status)


_INTERRUPTED = "delays + cancellations"
_OF_FLEETS = _Source(
    "SELECT *, NULL AS part_number FROM results.fleet_metrics",
    {
        "dispatch_reliability": _of_departures("dispatch_reliability", _INTERRUPTED),
        "interruptions_per_100_departures": _of_departures("100 - dispatch_reliability", _INTERRUPTED),
        **{f"{count}_per_100_departures": _share_of_interruptions(count) for count in ("delays", "cancellations")},
        **{count: _of_departures(count, count) for count in ("delays", "cancellations")},
        **_of_reports("reports"),
        **_of_reports("pilot_reports"),
        **_of_reports("maintenance_reports"),
        **_of_reports("cabin_reports"),
    },
)

_ENGINE_HOURS = {
    "shutdowns": "engine_hours_watched",
    "etops_shutdowns": "etops_engine_hours",
    "unscheduled_removals": "removal_engine_hours",
}
_RATES_OF_ALL_TYPES = ", ".join(
    f"""sum({count}) AS {count}, sum({hours}) AS {hours}, sum({count}_per_1000_engine_hours * {hours})
        / nullif(sum({hours}) FILTER ({count}_per_1000_engine_hours IS NOT NULL), 0) AS {count}_rate"""
    for count, hours in _ENGINE_HOURS.items()
)
_AWAITS_REPORTS = "last_day(month) + {late_report_days} > $1 AS is_provisional, 1 AS share_arrived"
# Its statuses, and its partial months but the last, tell of the record of shutdowns, which the removals do not rest on.
_OF_ENGINES = _Source(
    f"""
    SELECT *, {_AWAITS_REPORTS}, 'all' AS ata, NULL AS part_number,
        has_part AND month = max(month) OVER (PARTITION BY operator, model) AS is_partial
    FROM (
        SELECT operator, model, month, window_months, bool_or(is_partial) AS has_part, {_RATES_OF_ALL_TYPES},
            coalesce(max(status) FILTER (status <> 'ok'), 'ok') AS status
        FROM results.engine_rates GROUP BY operator, model, month, window_months
    )""",
    {
        f"{count}_per_1000_engine_hours": _over_engine_types(
            count, hours, "status" if "shutdowns" in count else "if(status LIKE 'shutdowns%', 'ok', status)"
        )
        for count, hours in _ENGINE_HOURS.items()
    },
)

_OF_PARTS = _Source(
    f"SELECT *, {_AWAITS_REPORTS} FROM results.part_metrics WHERE unit_hours > 0",
    {
        "mtbur": _Figure("mtbur", "unscheduled_removals", "unit_hours"),
        "removals_per_1000_unit_hours": _Figure(
            "removals_per_1000_unit_hours",
            "unscheduled_removals",
            "unit_hours / 1000",
            "if(status = 'no_removals', 'ok', status)",
        ),
    },
)

_OF_DEFERRALS = _Source(
    f"""
    SELECT d.*, window_months, {_AWAITS_REPORTS}, 'all' AS ata, NULL AS part_number,
        sum(opened) OVER months AS opened_in_window, sum(flight_hours) OVER months AS hours_in_window,
        CASE window_months WHEN 1 THEN deferrals_per_1000_hours WHEN 3 THEN deferrals_per_1000_hours_3_months
            ELSE deferrals_per_1000_hours_12_months END AS hourly
    FROM results.deferral_metrics d, (SELECT unnest([1, 3, 12]) AS window_months)
    WINDOW months AS (
        PARTITION BY operator, model, window_months ORDER BY 12 * year(month) + month(month)
        RANGE window_months - 1 PRECEDING
    )""",
    {
        "deferrals_per_1000_hours": _Figure("hourly", "opened_in_window", "hours_in_window / 1000"),
        "deferrals_per_100_departures": _Figure("deferrals_per_100_departures", "opened", "departures / 100"),
        "share_deferred": _Figure("share_deferred", "opened", "defects"),
        "open_per_aircraft": _Figure("open_per_aircraft", "open_items"),
        **{name: _Figure(name, name) for name in ("open_items", "overdue", "extended")},
        **{name: _Figure(name, "opened") for name in ("median_days_to_close", "mean_days_to_close")},
    },
)

_IS_WANTED = """
    (window_months IN (1, {window}) OR window_months IN (SELECT window_months FROM core.targets WHERE metric = '{name}'))
    AND (ata = 'all' OR part_number IS NOT NULL OR {is_listed} OR ata IN (SELECT ata FROM core.targets WHERE metric = '{name}'))
"""


def load_figures(inputs: Inputs) -> pl.DataFrame:
    """A FIGURE's `value` over each window that it may be judged by, and over the single months that levels are set from.

    `is_partial` and `is_settled` tell of the window's last month.
    """
    late = inputs.settings.metrics.late_report_days
    frames = []
    for source in (_OF_FLEETS, _OF_ENGINES, _OF_PARTS, _OF_DEFERRALS):
        figures = " UNION ALL ".join(_rows_of(name, figure) for name, figure in source.figures.items())
        frames.append(inputs.frame(f"WITH source AS ({source.rows.format(late_report_days=late)}) {figures}"))
    rows = pl.concat(frames)
    months = rows.filter(window_months=1).select(*FIGURE, "month", "is_partial")
    return (
        rows.drop("is_partial")
        .join(months, on=[*FIGURE, "month"], how="left", nulls_equal=True)
        .with_columns(pl.col("is_partial").fill_null(True))  # a month with no flying yet
        .with_columns(is_settled=~pl.col("is_partial") & ~pl.col("is_provisional"))
        .drop("is_provisional")
    )


def _rows_of(name: str, figure: _Figure) -> str:
    is_wanted = _IS_WANTED.format(name=name, window=METRICS[name].windows[0], is_listed=name in BY_CHAPTER)
    return f"""
        SELECT '{name}' AS metric, operator, model, ata, part_number::VARCHAR AS part_number, month,
            window_months::BIGINT AS window_months, ({figure.value})::DOUBLE AS value, ({figure.events})::BIGINT AS events,
            ({figure.exposure})::DOUBLE AS exposure, share_arrived::DOUBLE AS share_arrived, {figure.status} AS status,
            {figure.is_partial} AS is_partial, is_provisional
        FROM source WHERE {is_wanted} AND (({figure.value}) IS NOT NULL OR status = 'no_removals')
    """
