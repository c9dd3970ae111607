"""Words the scores as the manual's validation page."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from benchmarks.validation import summary
from benchmarks.validation.alert_page import alert_figures, alert_section
from benchmarks.validation.damage.page import damage_misses, damage_section
from benchmarks.validation.damage.trial import DamageScores
from benchmarks.validation.header_page import header_misses, header_section
from benchmarks.validation.header_trials import Column
from benchmarks.validation.real_page import real_figures, real_section
from benchmarks.validation.summary import table_cell
from benchmarks.validation.task_page import task_figures, task_section
from benchmarks.validation.trials import TRIALS
from onwing.simulation.features import MEANINGS
from tasks.runtime.wording import figure_of
from tasks.warehouse.database import Row

_MISSED_CELL = re.compile(r"\| \*\*[^*|]+\*\*(?= \|)")
_INTRODUCTION = """# Validation

The [real fleets](#real-fleets) come first. All other data here are simulated, and the [headers](#headers) are model-written.
`make validate` writes this page: it runs at least {replicates} seeds of each scenario through the
real night, with no settings, and sets what is published beside the simulator's truth. A scenario's seeds share nights,
each as an airline with its own fleet, parts and dates. Shares of {replicates} seeds are uncertain by about two points.
`python -m benchmarks.validation docs/validation.md --only TEXT` rewrites just the sections whose names hold that text.

| What | Target |
|---|---|
| MTBUR, life scales, engines' chances in a group, and the cost of replacement advice | Within {bias:.0%} on average |
| 95% bounds | Cover at least {coverage:.0%} |
| A fleet that does not age | Said to in at most {false:.0%} of seeds |
| A single Weibull | Said to have a second mode in at most {second:.0%} |
| Forecasts, all parts together | 90% intervals cover {least:.0%} to {most:.0%}, and at least {ok:.0%} are `ok` |
| Their error in steady fleets | At most {life:.2f} of the life model's |
| Their error where the rate drifts or jumps | At most {last:.2f} of that of "same as last quarter" |
| [Real fleets](#real-fleets) | See there |
| [Task intervals](#task-intervals), [alerts](#alerts-and-corrective-actions), [headers](#headers) and [damage](#damage) | See there |

{outcome}

| Column | Meaning |
|---|---|
| Truth | Its mean over the seeds. A true MTBUR is the hours under watch over the removals that the true law expects in them |
| Given | The share with status `ok` |
| Bias | The mean of estimate / truth, less 1. For a life scale, the geometric mean |
| Covered | The share of 95% bounds that hold the truth; for a forecast, of 90% intervals, whatever its status |
| To life model, To last quarter | A forecast's mean absolute error, over that of the life model alone and of "same as last quarter" |

The part WEARS has a Weibull shape of 2.5, RANDOM of 1, EARLY of 0.7 and LASTS of 1.4. TIMED has 2, and comes off at an
undeclared 4,000 hours. The bathtub parts wear out with shape 5: a quarter or a tenth of their units last about 300 hours,
or all also fail at random. A forecast's night is run as of 90 days before its scenario ends. A second mode is competing
modes or a mixture, selected on either clock.

Figures that rest on few events run high on average, though their bounds hold: one year's MTBF, the aging shape of
landings, and the life of LASTS from transactions only, which lies beyond every age seen. In a fleet of one vintage, the
aging shape takes in the calendar's trend, and its bounds always include 1.
"""


@dataclass(frozen=True)
class Outcomes:
    """Of the trials that were run. `real` is empty if its records were not at hand."""

    scores: pl.DataFrame
    decisions: pl.DataFrame | None = None
    alerts: pl.DataFrame | None = None
    headers: Sequence[Column] = ()
    damage: DamageScores | None = None
    real: pl.DataFrame | None = None


def page(outcomes: Outcomes, replicates: int, earlier_page: str = "") -> str:
    """The sections of trials that were not run are kept from the `earlier_page`."""
    lines = [
        *([] if outcomes.real is None else real_section(outcomes.real)),
        *_trials(outcomes.scores, replicates),
        *([] if outcomes.decisions is None else task_section(outcomes.decisions)),
        *([] if outcomes.alerts is None else alert_section(outcomes.alerts)),
        *(header_section(outcomes.headers) if outcomes.headers else []),
        *(damage_section(outcomes.damage) if outcomes.damage else []),
        *_features(),
    ]
    body = "".join((_sections(earlier_page) | _sections("\n".join([*lines, ""]))).values())
    missed = len(_MISSED_CELL.findall(body))
    introduction = _INTRODUCTION.format(
        replicates=replicates,
        bias=summary.MOST_BIAS,
        coverage=summary.LEAST_COVERAGE,
        false=summary.MOST_FALSE_VERDICTS,
        second=summary.MOST_SECOND_MODES,
        least=summary.FORECAST_COVERAGE[0],
        most=summary.FORECAST_COVERAGE[1],
        ok=summary.LEAST_OK,
        life=summary.MOST_OVER_LIFE_MODEL,
        last=summary.MOST_OVER_LAST_QUARTER,
        outcome=f"Missed, and in bold below: {missed}." if missed else "All are met.",
    )
    return f"{introduction}\n{body}".rstrip() + "\n"


def _sections(text: str) -> dict[str, str]:
    """By their headings."""
    _, *sections = re.split(r"^(?=## )", text, flags=re.MULTILINE)
    return {section.partition("\n")[0]: section.rstrip() + "\n\n" for section in sections}


def misses(outcomes: Outcomes) -> int:
    scores, real = outcomes.scores, outcomes.real
    summaries = [summary.figures(scores), summary.forecasts(scores), summary.verdicts(scores)]
    summaries += [] if outcomes.decisions is None else [task_figures(outcomes.decisions)]
    summaries += [] if outcomes.alerts is None else [alert_figures(outcomes.alerts)]
    summaries += [] if real is None or real.is_empty() else [real_figures(real)]
    of_headers = len(header_misses(outcomes.headers)) if outcomes.headers else 0
    of_damage = len(damage_misses(outcomes.damage)) if outcomes.damage else 0
    return of_headers + of_damage + sum(int(marks.sum()) for rows in summaries for marks in rows.select("^misses.*$"))


def _trials(scores: pl.DataFrame, replicates: int) -> Iterator[str]:
    of_figures = {"given": ".0%", "bias": "+.1%", "coverage": ".0%"}
    of_forecasts = of_figures | {"coverage": ".1%", "over_life_model": ".2f", "over_last_quarter": ".2f"}
    figure_heads = "Of | Truth | Given | Bias | Covered"
    tables = [
        (summary.figures(scores), f"Figure | {figure_heads}", of_figures),
        (summary.forecasts(scores), f"Forecast | {figure_heads} | To life model | To last quarter", of_forecasts),
        (summary.verdicts(scores).rename({"misses": "misses_share"}), "Verdict | Of | True? | Share", {"share": ".1%"}),
    ]
    for trial in (trial for trial in TRIALS if trial.name in scores["trial"]):
        scenario = trial.scenario
        switched_on = ", ".join(f"`{feature}`" for feature in scenario.features)
        size = f"{trial.seeds_factor * replicates} seeds of {scenario.aircraft} aircraft for {scenario.years} years"
        yield f"## {trial.name}\n\n{size}, with {switched_on}.\n"
        for rows, heads, forms in tables:
            if (own := rows.filter(trial=trial.name)).height:
                yield f"| {heads} |\n|" + "---|" * (heads.count("|") + 1)
                yield from (_line(row, forms) for row in own.iter_rows(named=True))
                yield ""


def _line(row: Row, forms: dict[str, str]) -> str:
    """The quantity and its subgroup, the truth, and each figure in its format."""
    truth = figure_of(row["truth"]) if "truth" in row else "yes" if row["is_so"] else "no"
    figures = [table_cell(row[name], form, is_missed=row.get(f"misses_{name}", False)) for name, form in forms.items()]
    return f"| {row['quantity']} | {row['subgroup']} | {truth} | {' | '.join(figures)} |"


def _features() -> Iterator[str]:
    yield "## The simulator's features\n\n`onwing simulate --with FEATURE` switches one on; give it again for more.\n"
    yield "| Feature | What it does |\n|---|---|"
    yield from (f"| `{feature}` | {meaning} |" for feature, meaning in MEANINGS.items())
