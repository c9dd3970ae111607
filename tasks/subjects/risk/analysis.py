"""The night's step on operational risk."""

import polars as pl

from schemas.results.risk import FleetRisk, OperationalRisk, RiskBranches, RiskScenarios
from schemas.sections.risk import Risk
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import EVENTS, STAYS
from tasks.facts.inputs import Inputs
from tasks.subjects.risk.failure_modes import FailureMode, failure_modes
from tasks.subjects.risk.fleet_sums import fleet_rows
from tasks.subjects.risk.pricing import Priced, Pricer, risk_rows
from tasks.subjects.risk.tree_rows import branch_rows, scenario_rows

_MODES_A_JOB = 700


def compute(inputs: Inputs) -> Results:
    modes = list(failure_modes(inputs))
    jobs = [(modes[start : start + _MODES_A_JOB], inputs.settings.risk) for start in range(0, len(modes), _MODES_A_JOB)]
    priced = [one for own in inputs.in_parallel("Pricing risks", _price, jobs, is_heavy=len(jobs) > 2) for one in own]
    if not priced:
        return {}
    risks, trees = risk_rows(priced), [mode.tree for mode in priced]
    return {
        OperationalRisk: risks.drop("hours_last_year").sort("rank", nulls_last=True, maintain_order=True),
        FleetRisk: pl.DataFrame(fleet_rows(priced), infer_schema_length=None),
        RiskScenarios: scenario_rows(risks, trees),
        RiskBranches: branch_rows(risks, trees),
    }


def _price(job: tuple[list[FailureMode], Risk]) -> list[Priced]:
    modes, settings = job
    pricer = Pricer(settings)
    return [pricer.price(mode) for mode in modes]


ANALYSIS = Analysis("risk", compute, (OperationalRisk, FleetRisk, RiskScenarios, RiskBranches), reads=(*EVENTS, *STAYS))
