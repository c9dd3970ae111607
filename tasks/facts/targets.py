"""Which rows of the targets feed apply to a figure, and which of them stood in a month."""

import polars as pl

from schemas.feeds.targets import FIGURES
from tasks.facts.catalogues.model_names import fit_of_model, plain
from tasks.facts.inputs import Inputs
from tasks.facts.tails import FLEET

FIGURE = ["metric", *FLEET, "ata", "part_number"]
_BY_PRECEDENCE = ["part_fit", "names_chapter", "model_fit", "names_operator", "valid_from", "is_as_spelt", "record_key"]
_POOLS = """
    SELECT DISTINCT part_number AS named, coalesce(pool, part_number) AS pool FROM core.components
    WHERE EXISTS (FROM core.targets WHERE part_number IS NOT NULL)
"""


def plain_part(number: str) -> str:
    return plain(number).lstrip("0")


def fit_of_fleet(operator: str | None, model: str | None, fleet: tuple[str, str]) -> int | None:
    """How closely a row's operator and model name this fleet; None if they do not."""
    if operator and plain(operator) != plain(fleet[0]):
        return None
    fit = fit_of_model(model, fleet[1])
    return len(fleet[1]) if fit is None and plain(model or "") == plain(fleet[1]) else fit


def with_targets(inputs: Inputs, months: pl.DataFrame) -> pl.DataFrame:
    """Adds to rows of a FIGURE and a `month` what stood at the month's end, each from the most specific row that gives it.

    That is the `alert_level`, with the day `approved_from`; the `target`; the `world_fleet` figure; and the window that they
    are `judged_over`, if they name one.
    """
    applying = _applying(inputs, months.select(FIGURE).unique())
    day = pl.min_horizontal(pl.col("month").dt.month_end(), inputs.as_of)
    has_level = pl.col("alert_level").is_not_null()
    windows = pl.col("window_months")
    standing = (
        months.select(*FIGURE, "month")
        .unique()
        .join(applying, on=FIGURE, nulls_equal=True)
        .filter((pl.col("valid_from") <= day).fill_null(True), (day <= pl.col("valid_until")).fill_null(True))
        .sort(_BY_PRECEDENCE)
        .group_by(*FIGURE, "month")
        .agg(
            pl.col(FIGURES).drop_nulls().last(),
            approved_from=pl.col("valid_from").filter(has_level).last(),
            judged_over=pl.when(has_level.any())
            .then(windows.filter(has_level).last())
            .otherwise(windows.filter(pl.col("target").is_not_null()).last()),
        )
    )
    return months.join(standing, on=[*FIGURE, "month"], how="left", nulls_equal=True, maintain_order="left")


def _applying(inputs: Inputs, figures: pl.DataFrame) -> pl.DataFrame:
    """Each figure with each row that applies to it. With no chapter, a row is for a fleet's total, or for any part."""
    rows = inputs.frame("FROM core.targets").rename({name: f"named_{name}" for name in FIGURE[1:]})
    named = ["named_operator", "named_model"]
    fits = pl.DataFrame(
        [
            (*cells, *fleet, fit)
            for cells in rows.select(named).unique().rows()
            for fleet in figures.select(FLEET).unique().rows()
            if (fit := fit_of_fleet(cells[0], cells[1], fleet)) is not None
        ],
        dict.fromkeys((*named, *FLEET), pl.String) | {"model_fit": pl.Int64},
        orient="row",
    )
    rows = rows.join(fits, on=named, nulls_equal=True)
    of_any = rows.filter(pl.col("named_part_number").is_null()).join(figures, on=["metric", *FLEET])
    is_of_the_chapter = (pl.col("named_ata").fill_null("all") == pl.col("ata")) | (
        pl.col("named_ata").is_null() & pl.col("part_number").is_not_null()
    )
    return pl.concat([of_any.filter(is_of_the_chapter), _of_parts(inputs, rows, figures)], how="diagonal").with_columns(
        names_chapter=pl.col("named_ata").is_not_null() & pl.col("named_part_number").is_null(),
        names_operator=pl.col("named_operator").is_not_null(),
        is_as_spelt=pl.col("named_model").eq_missing(pl.col("model")),
    )


def _of_parts(inputs: Inputs, rows: pl.DataFrame, figures: pl.DataFrame) -> pl.DataFrame:
    """A row for one of several interchangeable numbers is for their pool, unless the pool's own number has one."""

    def spelt_plainly(name: str) -> pl.Expr:
        return pl.col(name).map_elements(plain_part, pl.String)

    pools = inputs.frame(_POOLS).select(
        plain=spelt_plainly("named"), part_number="pool", part_fit=1 + (pl.col("named") == pl.col("pool"))
    )
    return (
        rows.with_columns(plain=spelt_plainly("named_part_number"))
        .join(pools, on="plain")
        .join(figures, on=["metric", *FLEET, "part_number"])
    )
