"""Headlines on programme metrics."""

from collections.abc import Iterator

from tasks.runtime.wording import fleet_of
from tasks.warehouse.database import Connection, fetch_rows

# A fleet's latest whole month, if none of the two to three years before it was worse.
_WORST_MONTHS = """
    WITH months AS (
        SELECT *, count(*) OVER earlier AS months, min(dispatch_reliability) OVER earlier AS worst_before
        FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 1 AND NOT is_partial AND dispatch_reliability IS NOT NULL
        WINDOW earlier AS (PARTITION BY operator, model ORDER BY month ROWS BETWEEN 35 PRECEDING AND 1 PRECEDING)
        QUALIFY month = max(month) OVER (PARTITION BY operator, model)
    )
    SELECT *, EXISTS (
        SELECT 1 FROM results.rate_checks c WHERE c.operator = m.operator AND c.model = m.model AND c.month = m.month
            AND series IN ('delays', 'cancellations') AND is_alert
    ) AS is_alert
    FROM months m WHERE months >= 23 AND dispatch_reliability < worst_before
    ORDER BY is_alert DESC, departures DESC, operator, model
"""


def worst_months(db: Connection) -> Iterator[tuple[str, str]]:
    for fleet in fetch_rows(db, _WORST_MONTHS):
        verdict = "That is beyond chance." if fleet["is_alert"] else "That is within chance, so it raises no alert."
        yield (
            fleet_of(fleet),
            (
                f"{fleet_of(fleet)} had a dispatch reliability of {fleet['dispatch_reliability']:.2f}% in {fleet['month']:%B %Y}, "
                f"its worst in {fleet['months'] + 1} months. {verdict}"
            ),
        )
