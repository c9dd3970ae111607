"""What the quality subject owns."""

from schemas.results.quality import DataQuality
from tasks.analysis.declarations import Adviser, AlertKind, Subject
from tasks.subjects.quality import advice, alerts, completeness, report

QUALITY = Subject(
    analyses=(completeness.ANALYSIS,),
    alerts=(
        AlertKind("stale_feed", alerts.stale_feeds, reads=(DataQuality,), place=20, respond=advice.on_a_stale_feed),
    ),
    sections=(report.SECTION,),
    advisers=(Adviser(advice.on_quarantined_rows),),
)
