"""What the quality subject owns."""

from tasks.analysis.declarations import AlertKind, CardContent, Subject
from tasks.report.blocks import Card
from tasks.subjects.quality import alerts, completeness, report

_LATEST_DATA = Card("Latest data", "quality", "No records yet. Put files in the inbox.", place=40)

QUALITY = Subject(
    analyses=(completeness.ANALYSIS,),
    alerts=(AlertKind("stale_feed", alerts.stale_feeds, place=20),),
    sections=(report.SECTION,),
    cards=(CardContent(_LATEST_DATA, report.latest_data, report.latest_data_foot),),
)
