"""What the task intervals subject owns."""

from schemas.results.task_intervals import TaskIntervals
from tasks.analysis.declarations import Headline, HistoryFigure, OutputFolder, Subject
from tasks.subjects.task_intervals import decisions, findings, proposals, report

TASK_INTERVALS = Subject(
    analyses=(decisions.ANALYSIS,),
    headlines=(Headline("Task", findings.tasks_to_act_on, place=20),),
    history=(HistoryFigure("recommended_interval", TaskIntervals, "recommended_interval", "task"),),
    sections=(report.SECTION,),
    folders=(OutputFolder("proposals", f"*{decisions.PROPOSAL_SUFFIX}", proposals.write_proposals),),
)
