"""Commands that give one estimate from one file."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from onwing.cli.arguments import AsJson, File
from onwing.cli.terminal import print_json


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

    from onwing.cli.fit_output import show_fit
    from onwing.fit import fit_life, read_life_table

    arrays, remarks = read_life_table(file, decimal_mark)
    found = fit_life(**arrays, distribution=distribution, method=method, shape=shape, ages=at or ())
    found = replace(found, remarks=tuple(remarks))
    print_json(asdict(found)) if as_json else show_fit(found)


def fault_tree(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", exists=True, dir_okay=False, help="The model's files.")
    ],
    project: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The project whose parts the tree points to.")
    ] = None,
    top: Annotated[str | None, typer.Option(metavar="GATE", help="Which top gate, if there are several.")] = None,
    mission_time: Annotated[
        float | None, typer.Option(metavar="HOURS", help="For <system-mission-time/>. Default: 8760, with a remark.")
    ] = None,
    cut_sets: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=100_000, help="How many minimal cut sets to list.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate an Open-PSA fault tree exactly."""
    from onwing import api
    from onwing.cli.tree_output import show_tree

    folders = [folder for file in files for folder in file.absolute().parents[:3]]
    nearest = next((folder for folder in folders if (folder / "warehouse.duckdb").exists()), None)
    tree = api.evaluate_fault_tree(files, project or nearest, top, mission_time=mission_time, cut_sets=cut_sets)
    if as_json:
        print_json(asdict(tree))
    else:
        show_tree(tree, cut_sets)
