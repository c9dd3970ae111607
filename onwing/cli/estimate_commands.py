"""Commands that give one estimate from one file."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from onwing.cli.arguments import AsJson, File

_DISTRIBUTIONS = (
    "weibull, lognormal, normal, exponential, gumbel_min, gumbel_max, gev, weibull_mixture, weibull_competing, "
    "weibull_3p or best."
)
_ROLES = "time, event, count, entry, watched, lower, upper, failures or suspensions"


def _repeatable(metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=f"{text} Repeatable.")
    return option


def fit(
    file: File,
    distribution: Annotated[str, typer.Option(metavar="NAME", help=_DISTRIBUTIONS)] = "weibull",
    method: Annotated[str, typer.Option(metavar="NAME", help="mle, rank_regression or rank_regression_x.")] = "mle",
    shape: Annotated[float | None, typer.Option(help="Hold the Weibull's shape at this value.")] = None,
    confidence: Annotated[str, typer.Option(metavar="LEVEL", help="Of all bounds, as 0.8 or 80.")] = "0.95",
    at: Annotated[
        list[float] | None, typer.Option(metavar="AGE", help="Give reliability and hazard here. Repeatable.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Fit each group, and test whether they differ.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", dir_okay=False, help="Write a probability plot: .png, .svg or .html.")
    ] = None,
    column: Annotated[list[str] | None, _repeatable("ROLE=COLUMN", f"What a column holds: {_ROLES}.")] = None,
    ignore: Annotated[
        list[str] | None, _repeatable("COLUMN", "Leave it out; `others` for all that have no role.")
    ] = None,
    failure_code: Annotated[list[str] | None, _repeatable("CODE", "What marks a failure in the event column.")] = None,
    suspension_code: Annotated[list[str] | None, _repeatable("CODE", "What marks a suspension there.")] = None,
    decimal_mark: Annotated[Literal[".", ","] | None, typer.Option(help="For numbers such as 1,234.")] = None,
    as_json: AsJson = False,
) -> None:
    """Fit a life distribution to a table: time,event[,count,entry], or as Weibull++, Minitab, JMP or R lay it out."""
    from onwing.cli import fit_output
    from onwing.cli.terminal import print_json, say
    from onwing.fitting import plot_file
    from onwing.fitting.confidence import confidence_of
    from onwing.fitting.description import checked_ages
    from onwing.fitting.life_tables.codes import GivenCodes
    from onwing.fitting.life_tables.roles import roles_named
    from onwing.fitting.life_tables.whole_table import Hints
    from onwing.fitting.methods import Method
    from onwing.fitting.probability_plot import probability_plot
    from onwing.fitting.table_fit import fit_table

    if plot:
        plot_file.check_plot_path(plot, file)
    chosen = Method(distribution, method, shape, confidence_of(confidence))
    codes = GivenCodes(failure_code or (), suspension_code or ())
    hints = Hints(roles_named(column or ()), ignore or (), by, codes, decimal_mark)
    table_fit = fit_table(file, hints, chosen, checked_ages(at or ()))
    if not as_json:
        fit_output.show_table_fit(table_fit, by)
    if plot:
        chart = probability_plot(table_fit, chosen, file.name)
        plot_file.write_plot(chart, plot, file.name, fit_output.notes_for_a_page(table_fit))
    if as_json:
        print_json(fit_output.as_object(table_fit, by))
    elif plot:
        say(f"Plot: {plot}")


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
    from onwing.cli.terminal import print_json
    from onwing.cli.tree_output import show_tree

    folders = [folder for file in files for folder in file.absolute().parents[:3]]
    nearest = next((folder for folder in folders if (folder / "warehouse.duckdb").exists()), None)
    tree = api.evaluate_fault_tree(files, project or nearest, top, mission_time=mission_time, cut_sets=cut_sets)
    if as_json:
        print_json(asdict(tree))
    else:
        show_tree(tree, cut_sets)
