"""Words the scores as the manual's validation page."""

from collections.abc import Iterator

import polars as pl

from onwing.simulation.features import MEANINGS
from onwing.validation import summary
from onwing.validation.trials import TRIALS
from tasks.report.blocks import figure_of
from tasks.warehouse.database import Row

_INTRODUCTION = """# Validation

All data here are simulated. `make validate` writes this page: it runs at least {replicates} seeds of each scenario through the
real night, with no settings, and sets what is published beside the simulator's truth. A scenario's seeds share nights,
each as an airline with its own fleet, parts and dates. Shares of {replicates} seeds are uncertain by about two points.

The targets are that MTBUR and life scales are within {bias:.0%} on average, that 95% bounds cover at least {coverage:.0%}, and that
a fleet that does not age is said to in at most {false:.0%} of seeds. {outcome}

| Column | Meaning |
|---|---|
| Truth | Its mean over the seeds. A true MTBUR is the hours under watch over the removals that the true law expects in them |
| Given | The share with status `ok` |
| Bias | The mean of estimate / truth, less 1. For a life scale, the geometric mean |
| Covered | The share of 95% bounds that hold the truth |

The part WEARS has a Weibull shape of 2.5, RANDOM of 1, EARLY of 0.7 and LASTS of 1.4.

Figures that rest on few events run high on average, though their bounds hold: one year's MTBF, the aging shape of
landings, and the life of LASTS from transactions only, which lies beyond every age seen. In a fleet of one vintage, the
aging shape takes in the calendar's trend, and its bounds always include 1.
"""


def page(scores: pl.DataFrame, replicates: int) -> str:
    figures, verdicts = summary.figures(scores), summary.verdicts(scores)
    missed = misses(scores)
    introduction = _INTRODUCTION.format(
        replicates=replicates,
        bias=summary.MOST_BIAS,
        coverage=summary.LEAST_COVERAGE,
        false=summary.MOST_FALSE_VERDICTS,
        outcome=f"Missed, and in bold below: {missed}." if missed else "All are met.",
    )
    return "\n".join([introduction, *_trials(figures, verdicts, replicates), *_features(), ""])


def misses(scores: pl.DataFrame) -> int:
    figures = summary.figures(scores)
    marks = pl.concat([figures["misses_bias"], figures["misses_coverage"], summary.verdicts(scores)["misses"]])
    return int(marks.sum())


def _trials(figures: pl.DataFrame, verdicts: pl.DataFrame, replicates: int) -> Iterator[str]:
    for trial in (trial for trial in TRIALS if trial.name in figures["trial"]):
        scenario = trial.scenario
        switched_on = ", ".join(f"`{feature}`" for feature in scenario.features)
        size = f"{trial.seeds_factor * replicates} seeds of {scenario.aircraft} aircraft for {scenario.years} years"
        yield f"## {trial.name}\n\n{size}, with {switched_on}.\n"
        yield "| Figure | Of | Truth | Given | Bias | Covered |\n|---|---|---|---|---|---|"
        yield from map(_figure_line, figures.filter(trial=trial.name).iter_rows(named=True))
        own = verdicts.filter(trial=trial.name)
        if own.height:
            yield "\n| Verdict | Of | True? | Share |\n|---|---|---|---|"
            yield from map(_verdict_line, own.iter_rows(named=True))
        yield ""


def _share(value: float | None, form: str, *, is_missed: bool = False) -> str:
    if value is None:
        return ""
    return f"**{value:{form}}**" if is_missed else f"{value:{form}}"


def _figure_line(row: Row) -> str:
    bias = _share(row["bias"], "+.1%", is_missed=row["misses_bias"])
    covered = _share(row["coverage"], ".0%", is_missed=row["misses_coverage"])
    return f"| {row['quantity']} | {row['subgroup']} | {figure_of(row['truth'])} | {row['given']:.0%} | {bias} | {covered} |"


def _verdict_line(row: Row) -> str:
    share = _share(row["share"], ".1%", is_missed=row["misses"])
    return f"| {row['quantity']} | {row['subgroup']} | {'yes' if row['is_so'] else 'no'} | {share} |"


def _features() -> Iterator[str]:
    yield "## The simulator's features\n\n`onwing simulate --with FEATURE` switches one on; give it again for more.\n"
    yield "| Feature | What it does |\n|---|---|"
    yield from (f"| `{feature}` | {meaning} |" for feature, meaning in MEANINGS.items())
