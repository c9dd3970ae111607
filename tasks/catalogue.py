"""The list of subjects, and all that follows from it: the night's analyses and the warehouse's tables."""

from schemas.catalogue import AUDIT_TABLES, CORE_TABLES
from schemas.results.result import Result
from schemas.results.to_do import ToDoList
from tasks.analysis.dependencies import linked
from tasks.subjects.accuracy.subject import ACCURACY
from tasks.subjects.aging.subject import AGING
from tasks.subjects.alerts.subject import alerts_of, kinds_of
from tasks.subjects.components.subject import COMPONENTS
from tasks.subjects.deferrals.subject import DEFERRALS
from tasks.subjects.engines.subject import ENGINES
from tasks.subjects.exposure.subject import EXPOSURE
from tasks.subjects.fault_trees.subject import FAULT_TREES
from tasks.subjects.history.subject import history_of
from tasks.subjects.levels.subject import LEVELS
from tasks.subjects.narratives.subject import NARRATIVES
from tasks.subjects.programme.subject import PROGRAMME
from tasks.subjects.quality.subject import QUALITY
from tasks.subjects.risk.subject import RISK
from tasks.subjects.sdr.subject import SDR
from tasks.subjects.significant_events.subject import SIGNIFICANT_EVENTS
from tasks.subjects.task_intervals.subject import TASK_INTERVALS

# A subject that reads another's results comes after it.
_LISTED = (
    QUALITY,
    EXPOSURE,
    SDR,
    PROGRAMME,
    SIGNIFICANT_EVENTS,
    DEFERRALS,
    NARRATIVES,
    COMPONENTS,
    FAULT_TREES,
    AGING,
    ENGINES,
    LEVELS,
    RISK,
    TASK_INTERVALS,
    ACCURACY,
)
_WITH_ALERTS = (*_LISTED, alerts_of(_LISTED))
SUBJECTS = (*_WITH_ALERTS, history_of(_WITH_ALERTS))

ANALYSES = linked([analysis for subject in SUBJECTS for analysis in subject.analyses])
OUTPUT_FOLDERS = tuple(folder for subject in SUBJECTS for folder in subject.folders)
ALERT_KINDS = kinds_of(_LISTED)
# The to-do list rests on every subject, so it is written on publishing.
_WRITTEN: tuple[type[Result], ...] = (
    *dict.fromkeys(table for analysis in ANALYSES for table in analysis.tables),
    ToDoList,
)
# What the workbook and the Parquet copy hold. Working tables are in `audit`.
RESULTS = tuple(table for table in _WRITTEN if table.__table__.startswith("results."))
REWRITTEN_RESULTS = tuple(
    dict.fromkeys(table for analysis in ANALYSES if not analysis.replaces for table in analysis.tables)
)
TABLES = (*CORE_TABLES, *_WRITTEN, *AUDIT_TABLES)
