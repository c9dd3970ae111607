"""The order of the open alerts."""

from collections.abc import Mapping

import polars as pl

from schemas.codes import SAFETY_RELEVANCE
from schemas.results.alerts import PRIORITIES
from schemas.settings import Settings
from tasks.analysis.declarations import AlertKind, Nature
from tasks.subjects.alerts.consequences import groundings
from tasks.warehouse.database import Row, with_text

_RELEVANCES = ["high", "medium", "low"]
# A loss under this share of one cancellation, such as a short delay, does not outrank a system's safety relevance.
_COSTLY_FROM = 0.1
_GROUNDED_AGAIN = 2


def weighed(
    alerts: pl.DataFrame, records: pl.DataFrame, kinds: Mapping[str, AlertKind], settings: Settings
) -> pl.DataFrame:
    """Adds what the priced `records` show, and the `priority` that follows."""
    is_own, loss = pl.col("folded_from").is_null(), pl.col("loss")
    of_removals = loss.filter(consequence="removal").sum()
    shown = records.group_by("alert_id").agg(
        records=is_own.sum(),
        recorded_loss=pl.when(loss.sum() > 0).then(loss.sum().round(2)),
        cost_kind=pl.when(of_removals > 0).then(pl.lit("removals")).when(loss.sum() > 0).then(pl.lit("disruption")),
        groundings=groundings(),
        commonest_ata=pl.col("ata").filter(is_own).drop_nulls().mode().min(),
    )
    system = pl.coalesce("ata", pl.when(pl.col("part_number").is_not_null()).then("commonest_ata"))
    alerts = alerts.join(shown, on="alert_id", how="left", maintain_order="left").with_columns(
        pl.col("records", "groundings").fill_null(0),
        currency=pl.when(pl.col("recorded_loss") > 0).then(pl.lit(settings.risk.currency)),
        safety_relevance=pl.when(system.is_not_null()).then(system.replace_strict(SAFETY_RELEVANCE, default="medium")),
    )
    return with_text(alerts, "priority", lambda alert: _priority(alert, kinds[alert["kind"]], settings)).drop(
        "commonest_ata"
    )


def _priority(alert: Row, kind: AlertKind, settings: Settings) -> str:
    if kind.nature is Nature.EVENT:
        return "event"
    if kind.nature is Nature.CONDITION or alert["is_safety"]:
        return "condition"
    costs, _ = settings.risk.costs_of(alert["model"])
    is_costly = alert["at_stake"] is not None and alert["at_stake"] >= _COSTLY_FROM * costs.cancellation
    if is_costly or (kind.nature is Nature.FAULT and alert["groundings"] >= _GROUNDED_AGAIN):
        return "costly"
    # The programme must answer a crossed level or a backlog, whatever the system.
    return "notable" if alert["safety_relevance"] == "high" or kind.stands_alone else "minor"


def ranked(alerts: pl.DataFrame, kinds: Mapping[str, AlertKind]) -> pl.DataFrame:
    """Adds `rank`."""

    def among(priorities: list[str], *keys: pl.Expr) -> list[pl.Expr]:
        return [pl.when(pl.col("priority").is_in(priorities)).then(key) for key in keys]

    def of_kind(values: Mapping[str, int]) -> pl.Expr:
        return pl.col("kind").replace_strict(values, default=None, return_dtype=pl.Int64)

    usual = pl.col("usual_share").clip(1e-4)
    evidence = pl.col("records") * (usual - 1 - usual.log())  # half the Poisson deviance
    # A crossed level or a backlog that is the whole fleet's takes in all its systems.
    is_of_all = pl.col("kind").is_in([name for name, kind in kinds.items() if kind.stands_alone])
    relevance = pl.coalesce("safety_relevance", pl.when(is_of_all).then(pl.lit("high")), pl.lit("medium"))
    keys = [
        pl.col("priority").cast(pl.Enum(PRIORITIES)),
        *among(["event", "condition"], of_kind({name: kind.place for name, kind in kinds.items()})),
        *among(["notable", "minor"], relevance.cast(pl.Enum(_RELEVANCES))),
        *among(
            ["costly", "notable", "minor"],
            -pl.col("at_stake"),
            -pl.col("groundings").cast(pl.Int64),
            -evidence,
        ),
        pl.col("order"),
    ]
    return alerts.sort(keys, nulls_last=True, maintain_order=True).with_row_index("rank", 1)
