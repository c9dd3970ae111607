"""What the risk subject owns."""

from schemas.results.risk import OperationalRisk
from tasks.analysis.declarations import Adviser, Detail, FleetFigures, Headline, HistoryFigure, Subject
from tasks.subjects.risk import analysis, findings, first_screen, report

_MODE_AND_FLEET = "concat_ws(', ', failure_mode, operator || ' ' || model)"

RISK = Subject(
    analyses=(analysis.ANALYSIS,),
    headlines=(
        Headline("Risk", findings.costliest_failure_mode, place=10, most=1),
        Headline("Risk", findings.last_year_against_expected, place=11, most=1),
    ),
    history=(
        HistoryFigure("cost_per_fleet_year", OperationalRisk, "cost_per_fleet_year", _MODE_AND_FLEET, "rank <= 200"),
    ),
    sections=(report.SECTION,),
    key_figures=(FleetFigures(first_screen.expected_losses, place=50),),
    advisers=(Adviser(first_screen.on_the_costliest_mode),),
    details=(
        Detail("parts", report.of_a_part, place=50),
        Detail("systems", report.of_a_system, place=70),
    ),
)
