"""Each part's fault tree, grown from its shop findings, and its root causes."""

import polars as pl

from analytics.rates import share_bounds
from schemas.results.fault_trees import PartTrees, RootCauses
from tasks.analysis.declarations import Analysis, Results
from tasks.derive.inputs import Inputs

_LEVELS = ["symptom", "finding", "action"]


def compute(inputs: Inputs) -> Results:
    findings = inputs.frame("""
        SELECT part_number, symptom, finding, action FROM core.shop_findings
        WHERE removed_on <= $1 AND finding IS NOT NULL AND confirmed IS DISTINCT FROM false
            AND NOT regexp_full_match(finding, '(?i)nff|no (fault|failure|defect)s? found\\.?|pending')
    """)

    def one_spelling(level: str) -> pl.Expr:
        """Shops write the same thing in several cases and spacings."""
        plain = pl.col(level).str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars(". ")
        return pl.col(level).mode().sort().first().over("part_number", plain)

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


ANALYSIS = Analysis("part_trees", compute, (PartTrees, RootCauses), ("shop_findings",))
