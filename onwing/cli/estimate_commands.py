"""Commands that give one estimate from one file."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from onwing.cli.arguments import AsJson, File


def fit(
    file: File,
    distribution: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="weibull, lognormal, normal, exponential, gumbel_min, gumbel_max, gev or best."
        ),
    ] = "weibull",
    method: Annotated[str, typer.Option(metavar="NAME", help="mle, rank_regression or rank_regression_x.")] = "mle",
    shape: Annotated[float | None, typer.Option(help="Hold the Weibull's shape at this value.")] = None,
    at: Annotated[
        list[float] | None, typer.Option(metavar="AGE", help="Give reliability and hazard here. Repeatable.")
    ] = None,
    decimal_mark: Annotated[Literal[".", ","] | None, typer.Option(help="For numbers such as 1,234.")] = None,
    as_json: AsJson = False,
) -> None:
    """Fit a life distribution to a table of time,event[,count,entry] or lower,upper[,count]."""
    from dataclasses import replace

    from onwing.cli import estimate_output
    from onwing.fit import fit_life, read_life_table

    arrays, remarks = read_life_table(file, decimal_mark)
    found = fit_life(**arrays, distribution=distribution, method=method, shape=shape, ages=at or ())
    show = estimate_output.print_json if as_json else estimate_output.show_fit
    show(replace(found, remarks=tuple(remarks)))


def fault_tree(
    file: File,
    project: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The project whose parts the tree points to.")
    ] = None,
    top: Annotated[str | None, typer.Option(metavar="GATE", help="Which top gate, if there are several.")] = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate an Open-PSA fault tree exactly."""
    from onwing import api
    from onwing.cli import estimate_output

    nearest = next((folder for folder in file.absolute().parents[:2] if (folder / "warehouse.duckdb").exists()), None)
    show = estimate_output.print_json if as_json else estimate_output.show_tree
    show(api.evaluate_fault_tree(file, project or nearest, top))
