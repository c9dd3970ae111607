"""What `onwing fit` prints."""

from onwing.cli.terminal import say, show_table
from onwing.fit import Fit
from schemas.results.result import STATUSES
from tasks.report.blocks import figure_of


def show_fit(fit: Fit) -> None:
    say(f"{fit.distribution} by {fit.method}: {fit.failures:,} failures, {fit.suspensions:,} suspensions", "bold")
    if fit.excluded:
        say(f"{fit.excluded:,} units with no time at risk are left out.")
    for remark in fit.remarks:
        say(f"Note: {remark}.", "yellow")
    if fit.status != "ok":
        say(f"No estimate ({fit.status}). {STATUSES[fit.status]}", "bold red")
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
    if figures:
        rows = [
            (name, *(figure_of(value, 5) for value in values), "beyond the data" if beyond else "")
            for name, *values, beyond in figures
        ]
        show_table(["", "estimate", "95% lower", "95% upper", ""], rows)
    scores = {
        "log-likelihood": fit.log_likelihood,
        "AICc": fit.aicc,
        "correlation": fit.correlation,
        "fit p-value": fit.fit_p_value,
    }
    say(", ".join(f"{name} {value:.6g}" for name, value in scores.items() if value is not None))
    if fit.meaning:
        say(fit.meaning)
    if fit.status == "ok" and not fit.suspensions:
        say("It rests on failures only. If other units are still running, add them as suspensions.")
