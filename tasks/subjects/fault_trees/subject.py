"""What the fault trees subject owns."""

from tasks.analysis.declarations import Detail, Headline, Subject
from tasks.subjects.fault_trees import findings, part_trees, report, supplied_trees

FAULT_TREES = Subject(
    analyses=(part_trees.ANALYSIS, supplied_trees.ANALYSIS),
    headlines=(Headline("Root cause", findings.root_cause, place=70),),
    sections=(report.SECTION,),
    details=(Detail("parts", report.of_a_part, place=20),),
    refused_files=supplied_trees.refused_files,
)
