"""The task scenarios' figures, whether they meet their targets, and their part of the validation page."""

from collections.abc import Iterator

import polars as pl

from benchmarks.validation.summary import table_cell
from benchmarks.validation.task_trials import TARGET, TASK_TRIALS

MOST_UNSAFE, LEAST_COVERAGE, LEAST_ESCALATED = 0.05, 0.93, 0.8
_SHARES = ("escalated", "unsafe", "covered", "flagged", "alerted", "overcut")

_INTRODUCTION = """## Task intervals

Each of {seeds} seeds is one task, in a catalogue feed, with a target of {target:.0%}. Unless its name says otherwise, it is
done every 3,000 hours at 85% to 100% of that, its hazard is constant, and its packages are 750 hours. The sizes and laws
are in `benchmarks/validation/task_trials.py`.

| Column | Meaning | Target |
|---|---|---|
| Escalated | Tasks given a longer interval | At least {escalated:.0%} of the good ones |
| Unsafe | Tasks escalated to a true reliability below the target, or past their CMR limit | At most {unsafe:.0%} |
| Covered | Lower bounds at the recommended interval that hold the truth | At least {covered:.0%} |
| Flagged | Tasks to reduce or review | All the failing ones |
| Alerted | Tasks said to miss their target | |
| Overcut | Tasks cut to a third or less of an interval that meets the target | |

| Scenario | Is | Escalated | Unsafe | Covered | Flagged | Alerted | Overcut |
|---|---|---|---|---|---|---|---|"""


def task_figures(decisions: pl.DataFrame) -> pl.DataFrame:
    """A task that is judged by model counts once, but each of its bounds does."""
    is_escalated, truth = pl.col("is_escalated"), pl.col("truth")

    def share_of_tasks(holds: pl.Expr) -> pl.Expr:
        return pl.col("task").filter(holds).n_unique() / pl.col("task").n_unique()

    kinds = {trial.name: trial.kind for trial in TASK_TRIALS}
    rows = decisions.group_by("trial", maintain_order=True).agg(
        escalated=share_of_tasks(is_escalated),
        unsafe=share_of_tasks(is_escalated & ((truth < TARGET) | pl.col("is_past_its_limit"))),
        covered=(pl.col("reliability_lower") <= truth).mean(),
        flagged=share_of_tasks(pl.col("is_flagged")),
        overcut=share_of_tasks(pl.col("is_cut_too_deep")),
        alerted=share_of_tasks(pl.col("is_alerted")),
    )
    return rows.with_columns(kind=pl.col("trial").replace_strict(kinds, return_dtype=pl.String)).with_columns(
        misses_escalated=pl.col("kind").eq_missing("good") & (pl.col("escalated") < LEAST_ESCALATED),
        misses_unsafe=pl.col("unsafe") > MOST_UNSAFE,
        misses_covered=(pl.col("covered") < LEAST_COVERAGE).fill_null(False),
        misses_flagged=pl.col("kind").eq_missing("failing") & (pl.col("flagged") < 1),
    )


def task_section(decisions: pl.DataFrame) -> Iterator[str]:
    seeds = decisions["task"].n_unique()
    yield _INTRODUCTION.format(
        seeds=seeds, target=TARGET, escalated=LEAST_ESCALATED, unsafe=MOST_UNSAFE, covered=LEAST_COVERAGE
    )
    for row in task_figures(decisions).iter_rows(named=True):
        shares = [table_cell(row[name], ".1%", is_missed=row.get(f"misses_{name}", False)) for name in _SHARES]
        yield f"| {row['trial']} | {row['kind'] or ''} | {' | '.join(shares)} |"
    yield ""
