"""What the risk subject owns."""

from schemas.results.risk import OperationalRisk
from tasks.analysis.declarations import CardContent, Headline, HistoryFigure, Subject
from tasks.report.blocks import Card
from tasks.subjects.risk import analysis, findings, report

_TOP_RISKS = Card("Top risks, loss per year", "risk", "Needs the logbook, sdr or components feed.", place=20)
_MODE_AND_FLEET = "concat_ws(', ', failure_mode, operator || ' ' || model)"

RISK = Subject(
    analyses=(analysis.ANALYSIS,),
    headlines=(
        Headline("Risk", findings.costliest_failure_mode, place=10),
        Headline("Risk", findings.last_year_against_expected, place=11),
    ),
    history=(
        HistoryFigure("cost_per_fleet_year", OperationalRisk, "cost_per_fleet_year", _MODE_AND_FLEET, "rank <= 200"),
    ),
    sections=(report.SECTION,),
    cards=(CardContent(_TOP_RISKS, report.top_risks, report.top_risks_foot),),
)
