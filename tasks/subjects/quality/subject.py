"""What the quality subject owns."""

from schemas.results.quality import DataQuality, Reconciliation
from tasks.analysis.declarations import Adviser, AlertKind, Subject
from tasks.subjects.quality import advice, alerts, books_report, completeness, reconciliation, report

QUALITY = Subject(
    analyses=(completeness.ANALYSIS, reconciliation.ANALYSIS),
    alerts=(
        AlertKind(
            "stale_feed",
            alerts.stale_feeds,
            reads=(DataQuality,),
            place=20,
            is_safety=True,
            respond=advice.on_a_stale_feed,
        ),
        AlertKind(
            "imbalance",
            reconciliation.imbalances,
            reads=(Reconciliation,),
            place=21,
            respond=reconciliation.on_an_imbalance,
        ),
    ),
    sections=(books_report.SECTION, report.SECTION),
    advisers=(Adviser(advice.on_quarantined_rows),),
)
