"""Results on task intervals."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import Result, bounded
from schemas.table import column


class _OfTask(Result):
    task: str = column("Task number.")
    model: str = column(
        "The models that it was judged on, as in the roster; empty for all. A task has a row for each that is judged apart."
    )


class TaskIntervals(_OfTask):
    """Which interval the evidence supports. It is input to the operator's approval process, and no approval."""

    __table__ = "results.task_intervals"
    __rests_on__ = (Basis.TASK_RESULTS,)
    rank: int = column("1 first: safety tasks in doubt, then other tasks in doubt, then the rest by saving.")
    title: str = column("From the catalogue.")
    task_type: str = column("From the catalogue.")
    analysed_as: str = column("inspection, lubrication, restoration or discard, by task_type.")
    category: int = column("MSG-3 category; 5 and 8 are safety tasks. A task with none is judged as one.")
    unit: str = column("hours, cycles or months: that of the limit that comes first, and of the row's intervals.")
    current_interval: float = column("From the catalogue; for a task that is not in it, the usual gap.")
    current_hours: float = column("The catalogue's limit in hours, if it has one.")
    current_cycles: float = column("Its limit in cycles.")
    current_months: float = column("Its limit in months.")
    cmr_limit: float = column("The longest interval, in unit, at which every aircraft keeps its certification limits.")
    cmr_limit_hours: float = column("The catalogue's certification limit in hours, if it has one.")
    cmr_limit_cycles: float = column("That in cycles.")
    cmr_limit_months: float = column("That in months.")
    cmr_doubt: str = column("Why a certification limit could not be used, which bars an escalation.")
    guards: str = column("From the catalogue, spelt as in results.operational_risk if it matches a failure mode.")
    failure_cost: float = column("Of one failure: from the catalogue, or that mode's.")
    aircraft: int = column("Those that the task applies to.")
    population: int = column("Times that the task was due.")
    minimum_sample: int = column("Results needed.")
    sample: int = column("Results held, one for each visit.")
    findings: int = column("Those with a finding.")
    overstated_intervals: int = column(
        "Results whose stated time since the last task is nominal, or cannot have been flown."
    )
    assumed_intervals: int = column("Results with no known time since the last task. They can only count against it.")
    longest_flown: float = column("The longest interval that 20 results on 10 aircraft, or on all, are known to reach.")
    meets_minimum: bool = column("Whether the sample is enough, overall and by region.")
    reliability_now: float = column("At current_interval, counting from the last task; empty without findings.")
    reliability_now_lower: float = column("Its one-sided lower 95% bound.")
    misses_target: bool = column("Whether the present interval misses the target. That raises an alert.")
    is_miss_clear: bool = column("Whether that miss is beyond chance: the upper bound misses too.")
    missed_in: str = column("The region or lubricant that misses it, if the whole does not.")
    rises_with: str = column("airframe hours or the date, if findings have risen with either. That bars an escalation.")
    stepped_on: pl.Date = column("When findings stepped up, if they did. Reliability then rests on the results since.")
    is_extrapolated: bool = column("Whether findings are still rising, so that figures are for the next interval.")
    published_interval: float = column("By the published procedure alone.")
    published_reliability: float = column("At published_interval, by the published fit on airframe hours.")
    reliability_at_published: float = column("At published_interval, counting from the last task.")
    target_reliability: float = column("From the catalogue.")
    interval_at_target: float = column("Where reliability, counting from the last task, falls to the target.")
    interval_at_target_lower: float = column("Where its lower bound does.")
    shape: float = bounded("Weibull shape on time since the last task; empty where the records do not show it.")
    outcome: str = column("escalate, keep, reduce or not_enough_evidence.")
    recommended_interval: float = column("Never above cmr_limit.")
    recommended_hours: float = column("The limit in hours, moved in the same proportion.")
    recommended_cycles: float = column("The limit in cycles, likewise.")
    recommended_months: float = column("The limit in months, likewise.")
    reliability: float = column("At recommended_interval; without a shape, for a constant hazard.")
    reliability_lower: float = column("Its one-sided lower 95% bound, which allows for wear-out beyond what was flown.")
    saving_per_aircraft_year: float = column("Against current_interval, in the risk currency; negative is a cost.")
    saving_per_fleet_year: float = column("saving_per_aircraft_year x aircraft.")
    trial_interval: float = column("Where evidence is short, the interval at which more would settle it.")
    trial_tasks: int = column("How many tasks that takes.")
    trial_most_findings: int = column("The findings that they may have; empty if they only complete the sample.")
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
    hours_lower: float = column("Lower 95% bound of hours.")
    hours_upper: float = column("Upper 95% bound of hours.")


class TaskCandidates(_OfTask):
    """The intervals that the published procedure chooses among."""

    __table__ = "results.task_candidates"
    source: str = column("Where it comes from.")
    confidence_group: int = column("1 to 3; 3 is the most trusted.")
    value: float = column("In the task's unit.")


class TaskCurves(_OfTask):
    """Each task's reliability curves, as its proposal draws them."""

    __table__ = "results.task_curves"
    reading: str = column("sound, counting from the last task; or published, the normal fit.")
    interval: float = column("In the task's unit; for the published reading, airframe hours.")
    reliability: float = column("The chance of no finding.")
    reliability_lower: float = column("The sound reading's one-sided lower 95% bound.")


class TaskSteps(_OfTask):
    """Each step of each decision, in words."""

    __table__ = "results.task_steps"
    step_number: int = column("From 1.")
    step: str = column("Its name.")
    finding: str = column("What it found.")
