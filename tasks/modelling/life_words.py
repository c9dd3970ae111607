"""What a life fit says, in words."""

import polars as pl

from analytics.life.compound import COMPETING, FORMS, THRESHOLD
from analytics.life.goodness import POOR_FIT
from tasks.modelling.verdicts import first_that_holds
from tasks.runtime.wording import figure_of
from tasks.warehouse.database import Row


def with_meaning(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `pattern` and `meaning`. The rows have `evidence`, and may say that a Weibull `is_outdone` by a compound law."""
    rows = rows.with_columns(
        pl.lit(None, pl.Float64).alias(name)
        for name in ("fit_p_value", "shape_lower", "shape_upper")
        if name not in rows
    )
    is_fitted = (pl.col("distribution") == "weibull") & (pl.col("method") != "weibayes") & (pl.col("status") == "ok")
    has_bounds = pl.col("bounds_method").is_not_null()
    is_poor = (pl.col("fit_p_value") < POOR_FIT).fill_null(False)
    is_outdone = pl.col("is_outdone") if "is_outdone" in rows else pl.lit(False)
    pattern = first_that_holds(
        infant_mortality=pl.col("shape_upper") < 1, wear_out=pl.col("shape_lower") > 1, undetermined=True
    )
    words = {
        "infant_mortality": "Infant mortality: the hazard falls with age",
        "wear_out": "Wear-out: the hazard rises with age",
        "undetermined": "No clear effect of age: the shape's bounds include 1",
    }
    # Removed units alone make a hazard look as if it rose, so they can speak against replacement but never for it.
    # Reports to the FAA are not even a fair sample of the removed units.
    is_reported = pl.col("source") == "sdr" if "source" in rows else pl.lit(False)
    advice = (
        pl.when(is_poor | is_outdone)
        .then(pl.lit(" on the whole, though perhaps not at every age."))
        .when((pl.col("pattern") == "infant_mortality") & ~is_reported)
        .then(pl.lit(", so scheduled replacement would make things worse."))
        .when(pattern="wear_out", evidence="censored")
        .then(pl.lit(", so scheduled replacement may pay."))
        .otherwise(pl.lit("."))
    )
    sentences = [
        pl.when(pl.col("pattern") == "undetermined")
        .then(pl.lit(f"{words['undetermined']}."))
        .otherwise(pl.col("pattern").replace_strict(words, default=None) + advice),
        _of_compounds(rows),
        pl.when(pl.col("method") == "weibayes").then(pl.lit("The shape is assumed, not fitted.")),
        pl.when(pl.col("method").str.starts_with("rank_regression"), status="ok").then(
            pl.lit("Rank regression has no bounds of its own; the maximum-likelihood fit (mle) has.")
        ),
        pl.when((pl.col("evidence") != "censored") & (pl.col("status") == "ok")).then(
            pl.lit("It rests on removed units only; without those still on wing, life and shape may be misjudged.")
        ),
        pl.when(is_outdone)
        .then(pl.lit("One Weibull describes the data poorly; see the selected fit."))
        .when(is_poor)
        .then(pl.lit("This distribution describes the data poorly; look for more than one failure mode.")),
    ]
    return rows.with_columns(pattern=pl.when(is_fitted, has_bounds).then(pattern)).with_columns(
        meaning=pl.concat_str(sentences, separator=" ", ignore_nulls=True).replace("", None)
    )


def _of_compounds(rows: pl.DataFrame) -> pl.Expr:
    sentences = pl.Series([None] * rows.height, dtype=pl.String)
    is_compound = rows["distribution"].is_in(list(FORMS)) & (rows["status"] == "ok")
    if is_compound.any():
        sentences.scatter(
            is_compound.arg_true(), [_compound(row) for row in rows.filter(is_compound).iter_rows(named=True)]
        )
    return pl.lit(sentences)


def _compound(fit: Row) -> str:
    if not fit["is_selected"]:
        return "Tried because one Weibull is doubtful, and not selected."
    if fit["distribution"] == THRESHOLD.name:
        return f"No failures before {_age(fit, 'threshold')}; then {_mode(fit, '')}."
    if fit["distribution"] == COMPETING.name:
        return f"Two failure modes compete in every unit: {_mode(fit, '')}, and {_mode(fit, 'second_')}."
    rest = "have hardly been seen to fail" if fit["second_scale"] is None else f"have {_mode(fit, 'second_')}"
    return f"Two populations: {fit['first_share']:.0%} of units have {_mode(fit, '')}, and the rest {rest}."


def _mode(fit: Row, which: str) -> str:
    kind = "failures with no clear effect of age"
    if fit[f"{which}shape_upper"] < 1:
        kind = "infant mortality"
    elif fit[f"{which}shape_lower"] > 1:
        kind = "wear-out"
    return f"{kind} (shape {fit[f'{which}shape']:.2f}, scale {_age(fit, f'{which}scale')})"


def _age(fit: Row, name: str) -> str:
    """A plain table's ages have no known clock."""
    return f"{figure_of(fit[name])} {fit['clock']}".strip()
