"""How many engines each aircraft has, and of what type."""

import polars as pl

from schemas.engine_counts import engines_of_type
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.tails import FLEET, by_airframe

_ON_RECORD = f"""
    SELECT tail, operator, model, roster.* EXCLUDE (tail), runs.* EXCLUDE (tail) FROM core.fleet LEFT JOIN (
        SELECT tail, nullif(max(engines), 0) AS engines, max(engine_model) AS engine_model,
            nullif(max(etops_minutes), 0) AS etops_minutes
        FROM {by_airframe("core.aircraft")} GROUP BY tail
    ) roster USING (tail) LEFT JOIN (
        SELECT tail, nullif(count(DISTINCT engine_serial) FILTER (NOT is_removed), 0) AS on_wing,
            arg_max(model, (NOT is_removed, coalesce(removed_on, installed_on, DATE '0001-01-01'), model)) AS latest_model
        FROM core.engine_runs GROUP BY tail
    ) runs USING (tail) ORDER BY tail
"""


@once_per_night
def engines_of_tails(inputs: Inputs) -> pl.DataFrame:
    """`tail`, `engines`, `engine_model` and `etops_minutes` for each aircraft of core.fleet; empty where nothing tells.

    The aircraft type goes before the engine records, since a list of engines may leave some out.
    """
    tails = inputs.frame(_ON_RECORD)
    of_types = {model: engines_of_type(model) for model in tails["model"].drop_nulls().unique()}
    by_type = pl.col("model").replace_strict(of_types, default=None, return_dtype=pl.Int64)
    usually_on_wing = pl.col("on_wing").drop_nulls().mode().max().over(FLEET)
    return tails.select(
        "tail",
        engines=pl.coalesce("engines", by_type, _of_its_fleet("engines"), usually_on_wing),
        engine_model=pl.coalesce(
            "engine_model",
            pl.when(pl.col("latest_model").is_null()).then(_of_its_fleet("engine_model")),
            "latest_model",
            _of_its_fleet("latest_model"),
        ),
        etops_minutes="etops_minutes",
    )


def _of_its_fleet(name: str) -> pl.Expr:
    """The value of the fleet's other aircraft, if they agree. Aircraft of no known model are no guide to each other."""
    values = pl.col(name).drop_nulls()
    return pl.when(values.n_unique().over(FLEET) == 1, pl.col("model") != "unknown").then(values.first().over(FLEET))
