"""One failure mode's event tree: its branches and its costs, from the records first and from the prior last."""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import Floats
from analytics.event_tree import BRANCHES, SCENARIOS, delay_cost, scenario_costs
from analytics.recorded_losses import (
    ABNORMAL,
    CANCELLATION,
    DELAY,
    Expected,
    expected_of_the_untold,
    expected_per_failure,
)
from schemas.sections.risk import DEFAULT_PRIOR, Branches, Costs, Risk
from tasks.subjects.risk.failure_modes import FailureMode

# Fewer entries than this say too little of cancellations and diversions to stand in for a logbook that lacks them.
_FEWEST_TO_BORROW_FROM = 500
_IS_ORDINARY = np.array([scenario.procedure == "none" for scenario in SCENARIOS])
_IS_DEFERRED = np.array([scenario.is_deferrable for scenario in SCENARIOS])


@dataclass(frozen=True)
class Tree:
    """Each of `branches` has the weight of so many records; infinite for a setting.

    `item_costs` go with the branches, as published. `ground_cost` is what records give per failure for delays and
    cancellations, whichever way the branches go; `deferred_share` of it falls on deferred defects. `smoothed` are the
    branches with half an event added, so that an outcome never seen still has an upper bound. `certain_cost`
    is the part of a failure's cost that is on record, with no guess in it.
    """

    branches: dict[str, Floats]
    smoothed: dict[str, Floats]
    weights: dict[str, float]
    observed: dict[str, Floats]
    basis: dict[str, str]
    item_costs: Floats
    ground_cost: float
    deferred_share: float
    certain_cost: float
    is_delays_only: bool

    @property
    def costs_of_scenarios(self) -> Floats:
        ordinary, (deferred, not_deferred) = self.branches["procedure"][0], self.branches["deferrable"]
        share = self.deferred_share if deferred and not_deferred else float(deferred)
        each = np.where(_IS_DEFERRED, share / (deferred or 1), (1 - share) / (not_deferred or 1))
        return np.asarray(scenario_costs(self.item_costs) + _IS_ORDINARY * each * self.ground_cost / (ordinary or 1))


def tree_of(mode: FailureMode, settings: Risk, costs: Costs) -> Tree:
    fixed = _shares(settings.modes.get(mode.failure_mode, Branches()))
    prior = _shares(DEFAULT_PRIOR) | _shares(settings.prior)
    failures = max(mode.own.entries, mode.failures or 0, 1)
    is_delays_only = _is_delays_only(mode, settings, costs)
    of_the_untold = _expected_of_the_untold(mode, settings, is_delays_only)
    untold = mode.own.untold + failures - mode.own.entries
    expected = expected_per_failure(failures, mode.own.recorded, untold, of_the_untold)

    observed = mode.own.counts
    basis = {name: "data" if observed[name].sum() >= settings.prior_weight else "assumption" for name in BRANCHES}
    if mode.own.entries and not untold[ABNORMAL].any():
        basis["procedure"] = "data"
    counts = {name: observed[name] + settings.prior_weight * _prior_of(mode, name, prior) for name in BRANCHES}
    weights = {name: float(counts[name].sum().round(9)) for name in BRANCHES}
    shrunk = {name: counts[name] / counts[name].sum() for name in BRANCHES}
    procedure = _procedure(expected, prior["procedure"])
    branches = shrunk | {"procedure": procedure} | fixed
    # The prior weighs only as far as it is used.
    weight = observed["procedure"].sum() + settings.prior_weight * untold[ABNORMAL][0] / failures
    with_unseen = max(weight, 1) * procedure
    if observed["procedure"].any():
        with_unseen += _half_an_event_each_way(_procedure(of_the_untold, prior["procedure"]))
    smoothed = shrunk | {"procedure": with_unseen / with_unseen.sum()} | fixed

    ground = expected.from_records[CANCELLATION] * costs.cancellation + expected.from_records[DELAY]
    deferred_share = mode.own.deferred_ground_loss / failures / ground if ground else 0.0
    certain = mode.own.certain_loss / failures + costs.repair
    if "procedure" in fixed:  # the setting takes the place of the recorded procedures, and of some ordinary failures
        ordinary = fixed["procedure"][0] / (procedure[0] or 1)
        recorded_ground = mode.own.ground_loss(costs.cancellation)
        ground, certain = ground * ordinary, min(certain, recorded_ground * ordinary / failures + costs.repair)
    return Tree(
        branches=branches,
        smoothed=smoothed,
        weights=weights | {"procedure": float(with_unseen.sum())} | dict.fromkeys(fixed, np.inf),
        observed=observed,
        basis=basis | dict.fromkeys(fixed, "setting"),
        item_costs=_item_costs(costs, expected.share_of_prior, procedure[0]),
        ground_cost=ground,
        deferred_share=min(deferred_share, 1),
        certain_cost=certain,
        is_delays_only=is_delays_only,
    )


def _shares(given: Branches) -> dict[str, Floats]:
    shares = {}
    for name, outcomes in BRANCHES.items():
        if (value := getattr(given, name)) is not None:
            weights = np.array(
                [value.get(outcome, 0.0) for outcome in outcomes] if isinstance(value, dict) else [value, 1 - value]
            )
            shares[name] = weights / weights.sum()
    return shares


def _is_delays_only(mode: FailureMode, settings: Risk, costs: Costs) -> bool:
    """Whether the records tell of delays alone, and neither other records nor the settings can supply the rest.

    The default prior would then outweigh all that was recorded, so the rest is left out and said to be.
    """
    if not mode.wider or settings.prior.procedure or "cancelled_share" in costs.model_fields_set:
        return False
    told_anywhere = mode.wider[-1].evidence.entries
    told = mode.own.evidence.entries if mode.own.entries else told_anywhere
    return bool(told[DELAY] > told[CANCELLATION] and told_anywhere[CANCELLATION] < _FEWEST_TO_BORROW_FROM)


def _expected_of_the_untold(mode: FailureMode, settings: Risk, is_delays_only: bool) -> Expected:
    groups = [tally.evidence for tally in (mode.own, *mode.wider)]
    expected = expected_of_the_untold(groups, settings.prior_weight)
    from_records, share_of_prior = expected.from_records.copy(), expected.share_of_prior.copy()
    if settings.prior.procedure:  # the operator's own prior comes before other modes' records
        own = expected_of_the_untold(groups[:1], settings.prior_weight)
        from_records[ABNORMAL], share_of_prior[ABNORMAL] = own.from_records[ABNORMAL], own.share_of_prior[ABNORMAL]
    if is_delays_only:
        from_records[:DELAY] = share_of_prior[:DELAY] = 0
    return replace(expected, from_records=from_records, share_of_prior=share_of_prior)


def _prior_of(mode: FailureMode, branch: str, prior: dict[str, Floats]) -> Floats:
    """The settings' prior describes all defects. Reportable ones are graver, so they are shrunk toward each other."""
    if mode.rate_source == "sdr" and (reported := mode.wider[-1].counts[branch]).any():
        return np.asarray((reported + 0.5) / (reported + 0.5).sum())
    return prior[branch]


def _procedure(expected: Expected, prior: Floats) -> Floats:
    abnormal = expected.from_records[ABNORMAL] + expected.share_of_prior[ABNORMAL] * prior[1:]
    return np.append(max(1 - abnormal.sum(), 0), abnormal)


def _half_an_event_each_way(procedure: Floats) -> Floats:
    """Jeffreys' prior on whether there is an abnormal procedure, with its kinds in these proportions."""
    return np.append(0.5, 0.5 * procedure[1:] / (procedure[1:].sum() or 1))


def _item_costs(costs: Costs, share_of_prior: Floats, ordinary: float) -> Floats:
    """The cost of each of COST_ITEMS. Delays go by the branches only for the failures of which records do not tell."""
    of_ordinary = np.minimum(share_of_prior / (ordinary or 1), 1)
    delayed = float(delay_cost(np.array(costs.ground_delay_minutes), np.array(costs.gate_delay)))
    ground = of_ordinary[DELAY] * (1 - costs.cancelled_share) * delayed
    ground += of_ordinary[CANCELLATION] * costs.cancelled_share * costs.cancellation
    # A logbook that shows a restriction and no interruption is believed, unless the operator has put a length on it.
    is_airborne_set = "airborne_delay_minutes" in costs.model_fields_set
    airborne = costs.airborne_minute * costs.airborne_delay_minutes * (1 if is_airborne_set else of_ordinary[DELAY])
    return np.array(
        [costs.repair, airborne, ground, costs.aborted_takeoff, costs.turn_back, costs.diversion, costs.go_around]
    )
