"""The night's step on operational risk."""

import polars as pl

from schemas.results.risk import FleetRisk, OperationalRisk, RiskBranches, RiskScenarios
from tasks.analysis.declarations import Analysis, Results
from tasks.derive.inputs import Inputs
from tasks.subjects.risk.failure_modes import failure_modes
from tasks.subjects.risk.fleet_sums import fleet_rows
from tasks.subjects.risk.pricing import Pricer, risk_rows
from tasks.subjects.risk.tree_rows import branch_rows, scenario_rows


def compute(inputs: Inputs) -> Results:
    pricer = Pricer(inputs.settings.risk)
    priced = [pricer.price(mode) for mode in failure_modes(inputs)]
    if not priced:
        return {}
    risks, trees = risk_rows(priced), [found.tree for found in priced]
    return {
        OperationalRisk: risks.sort("rank", nulls_last=True, maintain_order=True),
        FleetRisk: pl.DataFrame(fleet_rows(priced), infer_schema_length=None),
        RiskScenarios: scenario_rows(risks, trees),
        RiskBranches: branch_rows(risks, trees),
    }


ANALYSIS = Analysis("risk", compute, (OperationalRisk, FleetRisk, RiskScenarios, RiskBranches))
