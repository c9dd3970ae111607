"""What the engines subject owns."""

from schemas.derived import Fleet
from schemas.feeds.shop_visits import ShopVisits
from schemas.results.engines import EngineForecast, EngineRisk
from tasks.analysis.declarations import (
    Adviser,
    AlertKind,
    Detail,
    Headline,
    HistoryFigure,
    Subject,
)
from tasks.subjects.engines import advice, alerts, analysis, details, findings, report

ENGINES = Subject(
    analyses=(analysis.ANALYSIS,),
    alerts=(
        AlertKind(
            "engine_limit",
            alerts.engines_due,
            alerts.runs_behind,
            reads=(EngineRisk, Fleet, ShopVisits),
            place=10,
            is_safety=True,
            respond=advice.on_an_engine_due,
            blocks=details.behind_an_alert,
        ),
        AlertKind(
            "engine_risk",
            alerts.engines_at_risk,
            alerts.runs_behind,
            reads=(EngineRisk, Fleet, ShopVisits),
            place=30,
            is_safety=True,
            respond=advice.on_an_engine_at_risk,
            blocks=details.behind_an_alert,
        ),
    ),
    headlines=(
        Headline("Engines", findings.next_shop_visits, place=60),
        Headline("Shop visits", findings.next_quarter, place=85),
    ),
    history=(
        HistoryFigure(
            "unplanned_shop_visits_next_quarter", EngineForecast, "unplanned_visits", "family", "quarter = 1"
        ),
    ),
    sections=(report.SECTION, report.PUBLISHED),
    advisers=(Adviser(advice.on_all_engines_due),),
    details=(
        Detail("engines", details.of_an_engine, details.figures, place=10),
        Detail("tails", details.on_a_tail, details.first_due, place=25),
    ),
)
