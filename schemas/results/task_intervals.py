"""Results on task intervals."""

from schemas.results.result import Result, lower, upper
from schemas.table import column


class _OfTask(Result):
    task: str = column("Task number.")


class TaskIntervals(_OfTask):
    """Which interval the evidence supports. It is input to the operator's approval process, and no approval."""

    __table__ = "results.task_intervals"
    title: str = column("From the catalogue.")
    task_type: str = column("From the catalogue.")
    category: int = column("MSG-3 category; 5 and 8 are safety tasks.")
    unit: str = column("hours, cycles or months: the unit of every interval in the row.")
    current_interval: float = column("From the catalogue.")
    cmr_limit: float = column("From the catalogue.")
    population: int = column("Times that the task was due.")
    minimum_sample: int = column("Results needed.")
    sample: int = column("Results held.")
    findings: int = column("Those with a finding.")
    assumed_intervals: int = column("Results with no known time since the last task, taken as the current interval.")
    meets_minimum: bool = column("Whether the sample is enough, overall and by region.")
    published_interval: float = column("By the published procedure alone.")
    published_reliability: float = column("At published_interval, by the published fit on airframe hours.")
    reliability_at_published: float = column("At published_interval, counting from the last task.")
    target_reliability: float = column("From the catalogue.")
    interval_at_target: float = column("Where reliability, counting from the last task, falls to the target.")
    interval_at_target_lower: float = column("Where its lower bound does.")
    shape: float = column("Weibull shape on time since the last task; empty where the records do not show it.")
    shape_lower: float = lower("shape")
    shape_upper: float = upper("shape")
    outcome: str = column("escalate, keep, reduce or not_enough_evidence.")
    recommended_interval: float = column("Never above cmr_limit.")
    reliability: float = column("At recommended_interval; without a shape, for a constant hazard.")
    reliability_lower: float = column("Its lower 95% bound; without a shape, for any from 1 to 3.")
    saving_per_aircraft_year: float = column("Against current_interval, in the risk currency; negative is a cost.")
    proposal_file: str = column("Its printable proposal, inside the project.")


class TaskSamples(_OfTask):
    """The minimum sample by region."""

    __table__ = "results.task_samples"
    region: str = column("Region.")
    population: int = column("Its share of the population.")
    minimum_sample: int = column("Its share of the minimum.")
    sample: int = column("Results held.")
    findings: int = column("Those with a finding.")
    meets_minimum: bool = column("Whether they are enough.")


class TaskStatistics(_OfTask):
    """As published: the three tables from a normal fit to airframe hours at findings and suspensions."""

    __table__ = "results.task_statistics"
    paper_table: int = column("1, 2 or 3.")
    quantity: str = column("What is estimated.")
    hours: float = column("The estimate.")
    standard_error: float = column("Its standard error.")
    hours_lower: float = lower("hours")
    hours_upper: float = upper("hours")


class TaskSteps(_OfTask):
    """Each step of each decision, in words."""

    __table__ = "results.task_steps"
    step_number: int = column("From 1.")
    step: str = column("Its name.")
    finding: str = column("What it found.")
