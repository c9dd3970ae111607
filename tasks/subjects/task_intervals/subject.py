"""What the task intervals subject owns."""

from schemas.results.task_intervals import TaskIntervals
from tasks.analysis.declarations import Adviser, AlertKind, Detail, Headline, HistoryFigure, OutputFolder, Subject
from tasks.subjects.task_intervals import advice, alerts, analysis, details, findings, proposals, report
from tasks.subjects.task_intervals.groups import GROUPED_TABLES

_TASK_AND_MODEL = "concat_ws(', ', task, CASE WHEN count(*) OVER (PARTITION BY task) > 1 THEN model END)"

TASK_INTERVALS = Subject(
    analyses=(analysis.ANALYSIS,),
    alerts=(
        AlertKind(
            "task_target",
            alerts.failing_tasks,
            alerts.findings_behind,
            reads=(*GROUPED_TABLES, TaskIntervals),
            place=0,
            is_safety=True,
            respond=advice.on_a_failing_task,
            blocks=details.behind_an_alert,
        ),
    ),
    headlines=(Headline("Task", findings.tasks_to_act_on, place=20),),
    history=(HistoryFigure("recommended_interval", TaskIntervals, "recommended_interval", _TASK_AND_MODEL),),
    sections=(report.SECTION, report.PUBLISHED),
    advisers=(Adviser(advice.on_reviews, on=("tasks",)), Adviser(advice.on_changes, on=("tasks",))),
    details=(Detail("tasks", details.of_a_task, details.figures, place=10),),
    folders=(OutputFolder("proposals", f"*{analysis.PROPOSAL_SUFFIX}", proposals.write_proposals),),
)
