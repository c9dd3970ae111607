"""Alerts on rising rates."""

from pandera.typing.polars import DataFrame

from analytics.rate_watch import STILL_HIGH
from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.facts.tails import FLEET
from tasks.modelling.event_records import chapter_in_words, events_behind
from tasks.runtime.wording import fleet_of
from tasks.warehouse.database import Row, with_text

_FOR_THE_MESSAGE = ("is_estimated", "is_seasonal", "month", "window_months", "is_per_departure", "rate", "level")


def rising_rates(inputs: Inputs) -> DataFrame[Candidate]:
    """Every series in its latest month. It `may_clear` through the last settled month, if neither month is high."""
    is_classic = inputs.settings.alerts.method == "classic"
    is_high = "coalesce(is_over_classic_level, false)" if is_classic else f"coalesce(p_value < {STILL_HIGH}, false)"
    # An approved level has an alert of its own.
    raises = f"{is_high} AND NOT is_level_approved" if is_classic else "is_alert"
    series = inputs.frame(f"""
        SELECT operator || ' ' || model AS subject, series AS variant, nullif(ata, 'all') AS ata, operator, model,
            observed, expected, is_estimated, month, window_months, departures IS NOT NULL AS is_per_departure,
            coalesce(events_per_100_departures, events_per_1000_hours) AS rate,
            coalesce(classic_level_per_100_departures, classic_level) AS level,
            least(last_day(month), $1) AS evidence_until,
            (month - to_months(window_months::INT - 1))::DATE AS since,
            series, is_seasonal,
            {raises} AS raises,
            CASE WHEN NOT {is_high} AND NOT arg_max({is_high}, month) FILTER (is_settled) OVER one_series
                THEN last_day(max(month) FILTER (is_settled) OVER one_series) END AS may_clear
        FROM results.rate_checks
        WINDOW one_series AS (PARTITION BY operator, model, series, ata) QUALIFY month = max(month) OVER one_series
    """)
    compare = _against_classic_level if is_classic else _against_earlier_rate

    def message(row: Row) -> str:
        events = row["variant"].replace("_", " ")
        return f"{fleet_of(row)} {chapter_in_words(row['ata'])}{events}: {compare(row) or 'no baseline'}."

    return rows_of(Candidate, with_text(series, "message", message).drop(_FOR_THE_MESSAGE))


def _against_classic_level(row: Row) -> str | None:
    rate, level = row["rate"], row["level"]
    if rate is None or level is None:
        return None
    unit = "100 departures" if row["is_per_departure"] else "1,000 hours"
    return f"{rate:.2f} per {unit} in {row['month']:%B %Y}, against an alert level of {level:.2f}"


def _against_earlier_rate(row: Row) -> str | None:
    if None in (row["observed"], row["expected"], row["window_months"]):
        return None
    window = "month of" if row["window_months"] == 1 else f"{row['window_months']} months to"
    basis = "estimated hours and its earlier rate" if row["is_estimated"] else "its earlier rate"
    basis += " per departure" if row["is_per_departure"] else ""
    basis += " in this season" if row["is_seasonal"] else ""
    return (
        f"{row['observed']} in the {window} {row['month']:%B %Y}, against {row['expected']:.1f} expected from {basis}"
    )


def events_of_the_fleet(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    return events_behind(inputs, alerts, on=FLEET)
