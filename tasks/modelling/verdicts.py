"""Chooses each row's status or verdict."""

import polars as pl


def first_that_holds(**cases: pl.Expr | pl.Series | bool) -> pl.Expr:
    """The name of the first case that holds; empty if none does. A last case that is `True` takes all the rest."""
    return pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in cases.items())
