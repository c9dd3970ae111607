"""What the aging subject owns."""

from schemas.results.aging import AgingModels, TailFrailty
from tasks.analysis.declarations import AlertKind, Detail, Headline, HistoryFigure, Nature, Subject
from tasks.analysis.fact_tables import EVENTS
from tasks.subjects.aging import alerts, details, findings, models, published_report, report

_LANDINGS = "method = 'power_law' AND event = 'unscheduled_landing'"

AGING = Subject(
    analyses=(models.ANALYSIS,),
    alerts=(
        AlertKind(
            "frail_tail",
            alerts.frail_tails,
            alerts.landings_behind,
            reads=(*EVENTS, TailFrailty),
            nature=Nature.RISE,
            respond=details.on_a_frail_tail,
        ),
    ),
    headlines=(Headline("Aging", findings.landings_with_age, place=50, most=1),),
    history=(HistoryFigure("aging_shape", AgingModels, "shape", "operator || ' ' || model", _LANDINGS),),
    sections=(report.SECTION, published_report.SECTION),
    details=(Detail("tails", figures=details.frailty, place=20), Detail("systems", details.of_a_system, place=60)),
)
