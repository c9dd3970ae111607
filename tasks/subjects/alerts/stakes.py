"""What is at stake in each alert, and the order that follows."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analytics.event_tree import delay_cost
from tasks.analysis.declarations import AlertKind
from tasks.facts.inputs import Inputs
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Row

_COSTS = (
    "SELECT failure_mode, operator, model, cost_per_failure, failures FROM results.operational_risk WHERE failures > 0"
)


def with_stakes(alerts: pl.DataFrame, kinds: Sequence[AlertKind], inputs: Inputs) -> pl.DataFrame:
    """Adds `at_stake`, the cost of the events beyond those expected."""
    modes = inputs.frame(_COSTS)
    of_modes = {row[:3]: row[3] for row in modes.iter_rows()}
    # A system whose failures have cost nothing so far still takes someone's time, so none is worth less than a short delay.
    usual = float(np.average(modes["cost_per_failure"], weights=modes["failures"])) if modes.height else 0.0
    of_parts = {name: cost for name, operator, _, cost, _ in modes.iter_rows() if operator is None}
    counting = {kind.name for kind in kinds if kind.counts_events}

    def at_stake(alert: Row) -> float | None:
        if alert["kind"] not in counting or alert["observed"] is None:
            return None
        costs, _ = inputs.settings.risk.costs_of(alert["model"])
        delay = float(delay_cost(np.array(costs.ground_delay_minutes), np.array(costs.gate_delay)))
        of_series = {"unscheduled_landings": costs.turn_back, "cancellations": costs.cancellation, "delays": delay}
        of_mode = of_modes.get(
            (alert["failure_mode"], *(alert[name] for name in FLEET)), of_parts.get(alert["failure_mode"], usual)
        )
        removal = inputs.settings.part(alert["failure_mode"] or "").failure_cost or 0.0
        each = of_series.get(alert["series"], max(of_mode, removal, costs.gate_delay[0][1]))
        return float(max(alert["observed"] - (alert["expected"] or 0), 0) * each)

    return alerts.with_columns(
        at_stake=pl.Series([at_stake(alert) for alert in alerts.iter_rows(named=True)], dtype=pl.Float64)
    )


def ranked(alerts: pl.DataFrame, kinds: Sequence[AlertKind]) -> pl.DataFrame:
    """Adds `rank`. Kinds that count no events come first, and then what has most at stake."""
    places = {kind.name: kind.place for kind in kinds if not kind.counts_events}
    order = [pl.col("kind").replace_strict(places, default=None, return_dtype=pl.Int64), -pl.col("at_stake")]
    return alerts.sort([*order, "order"], nulls_last=True, maintain_order=True).with_row_index("rank", 1)
