"""What the engines subject owns."""

from schemas.results.engines import EngineForecast
from tasks.analysis.declarations import (
    NEXT_OFF_WING,
    AlertKind,
    CardContent,
    Headline,
    HistoryFigure,
    Subject,
)
from tasks.subjects.engines import alerts, analysis, findings, report

ENGINES = Subject(
    analyses=(analysis.ANALYSIS,),
    alerts=(AlertKind("engine_risk", alerts.engines_at_risk, alerts.runs_behind, place=30),),
    headlines=(
        Headline("Engines", findings.likeliest_shop_visit, place=60),
        Headline("Shop visits", findings.next_quarter, place=85),
    ),
    history=(
        HistoryFigure(
            "unplanned_shop_visits_next_quarter", EngineForecast, "unplanned_visits", "family", "quarter = 1"
        ),
    ),
    sections=(report.SECTION,),
    cards=(CardContent(NEXT_OFF_WING, report.next_off_wing),),
)
