"""Each part's fault tree, grown from its shop findings, and its root causes."""

from datetime import date, timedelta

import polars as pl

from analytics.rates import share_bounds
from schemas.feeds.components import Components
from schemas.feeds.shop_findings import ShopFindings
from schemas.results.fault_trees import PartTrees, RootCauses
from tasks.analysis.declarations import Analysis, Results
from tasks.facts.inputs import Inputs
from tasks.facts.shop_findings import load_findings, one_spelling

_LEVELS = ["symptom", "finding", "action"]


def _within_limits(findings: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The limits that Samuel, Redkar and Biekert put on their tree, as far as the settings ask for them."""
    limits = inputs.settings.part_trees
    last_day = min(limits.last_day or inputs.as_of, inputs.as_of)
    first_day = limits.first_day or date.min
    if limits.years:
        first_day = last_day - timedelta(days=round(365.25 * limits.years) - 1)
    return findings.filter(
        pl.col("removed_on").is_between(first_day, last_day),
        ~(pl.col("is_induced") & limits.exclude_induced),
        ~(pl.col("is_borrowed") & limits.exclude_borrowed),
    )


def compute(inputs: Inputs) -> Results:
    findings = _within_limits(load_findings(inputs).filter("is_a_fault"), inputs)
    leaves = (
        findings.with_columns(one_spelling(level) for level in _LEVELS)
        .with_columns(pl.col("symptom").fill_null("Not recorded"))
        .group_by("part_number", *_LEVELS)
        .agg(records=pl.len())
        .sort("part_number", *_LEVELS)
    )
    totals = leaves.group_by("part_number").agg(
        total_records=pl.col("records").sum(), total_leaves=pl.len(), total_symptoms=pl.col("symptom").n_unique()
    )
    causes = (
        leaves.group_by("part_number", cause=pl.coalesce("action", "finding"))
        .agg(pl.col("records").sum(), leaves=pl.len(), symptoms=pl.col("symptom").n_unique())
        .join(totals, on="part_number")
        .sort("part_number", "records", "cause", descending=[False, True, False])
    )
    hits, trials = (causes[name].cast(pl.Float64).to_numpy() for name in ("records", "total_records"))
    least, most = share_bounds(hits, trials)
    return {
        PartTrees: leaves,
        RootCauses: causes.with_columns(
            rank=pl.col("records").rank("min", descending=True).over("part_number"),
            share=pl.col("records") / pl.col("total_records"),
            share_lower=least,
            share_upper=most,
        ),
    }


ANALYSIS = Analysis(
    "part_trees", compute, (PartTrees, RootCauses), ("shop_findings",), reads=(ShopFindings, Components)
)
