"""What `onwing fit` prints."""

from dataclasses import asdict

from onwing.cli.terminal import say, show_table
from onwing.fitting.confidence import as_percent
from onwing.fitting.description import Fit
from onwing.fitting.differences import GroupComparison
from onwing.fitting.table_fit import TableFit
from schemas.results.result import STATUSES
from tasks.runtime.wording import counted, figure_of


def as_object(table_fit: TableFit, by: str | None) -> dict[str, object]:
    """For --json: the fit itself, or with --by, the groups' fits and their comparison."""
    if table_fit.comparison is None:
        return asdict(table_fit.samples[0].fit)
    return {
        "by": by,
        "confidence": table_fit.samples[0].fit.confidence,
        "reading": table_fit.table.reading,
        "columns": table_fit.table.columns,
        "remarks": table_fit.table.remarks,
        "groups": [{"group": sample.group} | asdict(sample.fit) for sample in table_fit.samples],
        "comparison": asdict(table_fit.comparison),
    }


def notes_for_a_page(table_fit: TableFit) -> list[str]:
    notes = [table_fit.table.reading, *(f"Note: {remark}." for remark in table_fit.table.remarks)]
    for sample in table_fit.samples:
        if sample.fit.meaning:
            notes.append(f"{sample.group}: {sample.fit.meaning}" if sample.group else sample.fit.meaning)
    return notes + ([table_fit.comparison.meaning] if table_fit.comparison else [])


def show_table_fit(table_fit: TableFit, by: str | None) -> None:
    say(table_fit.table.reading)
    if table_fit.comparison is None:
        _show_fit(table_fit.samples[0].fit)
        return
    for remark in table_fit.table.remarks:
        say(f"Note: {remark}.", "yellow")
    for sample in table_fit.samples:
        say()
        _show_fit(sample.fit, f"{by} {sample.group}, ")
    _show_comparison(table_fit.comparison)


def _show_fit(fit: Fit, label: str = "") -> None:
    counts = f"{counted(fit.failures, 'failure')}, {counted(fit.suspensions, 'suspension')}"
    say(f"{label}{fit.distribution} by {fit.method}: {counts}", "bold")
    if fit.excluded:
        say(f"Left out, with no time at risk: {counted(fit.excluded, 'unit')}.")
    for remark in fit.remarks:
        say(f"Note: {remark}.", "yellow")
    if fit.status != "ok":
        say(f"No estimate ({fit.status}). {STATUSES[fit.status]}", "bold red")
    _show_figures(fit)
    scores = {
        "log-likelihood": fit.log_likelihood,
        "AICc": fit.aicc,
        "correlation": fit.correlation,
        "fit p-value": fit.fit_p_value,
    }
    if known := [f"{name} {value:.6g}" for name, value in scores.items() if value is not None]:
        say(", ".join(known))
    if fit.meaning:
        say(fit.meaning)
    if fit.status == "ok" and not fit.suspensions:
        say("It rests on failures only. If other units are still running, add them as suspensions.")


def _show_figures(fit: Fit) -> None:
    figures = [
        (name, fit.parameters.get(name), *fit.bounds.get(name, (None, None)), False)
        for name in fit.parameters | fit.bounds
    ]
    figures += [
        (name, life["value"], life["lower"], life["upper"], life["is_extrapolated"]) for name, life in fit.lives.items()
    ]
    figures += [
        (f"{name} at {row['age']:g}", row[name], row[f"{name}_lower"], row[f"{name}_upper"], row["is_extrapolated"])
        for row in fit.at_ages
        for name in ("reliability", "hazard")
    ]
    rows = [
        (name, *(figure_of(value, 5) for value in values), "beyond the data" if beyond else "")
        for name, *values, beyond in figures
        if any(value is not None for value in values)
    ]
    if rows:
        level = ("one-sided " if fit.is_one_sided else "") + as_percent(fit.confidence)
        show_table(["", "estimate", f"{level} lower", f"{level} upper", ""], rows)


def _show_comparison(comparison: GroupComparison) -> None:
    say()
    say(comparison.meaning, "bold")
    if comparison.tests:
        show_table(
            ["test", "assumes", "groups", "chi-squared", "degrees of freedom", "p-value"],
            [
                (
                    test.test,
                    test.distribution or "no law",
                    len(test.groups),
                    figure_of(test.statistic, 4),
                    test.degrees_of_freedom,
                    f"{test.p_value:.3g}",
                )
                for test in comparison.tests
            ],
        )
