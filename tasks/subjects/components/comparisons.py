"""Sets kinds of unit side by side: repaired against new, and a modified part against the one that it supersedes."""

import numpy as np
import polars as pl

from analytics.life.comparison import RiskSets
from schemas.results.part_lives import PartModifications, RepairEffects
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import STAYS
from tasks.facts.inputs import Inputs
from tasks.facts.stay_history import parts_with_units_missing, unit_time
from tasks.facts.successions import successions
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.components.guessed_entry import without_guessed_verdicts
from tasks.subjects.components.life_bases import bases_of_lives
from tasks.subjects.components.life_groups import as_if_alike, with_lives
from tasks.subjects.components.repairs import compare_repairs, paired_lives
from tasks.subjects.components.scheduled_removals import as_lives, load_explained_stays


def compute(inputs: Inputs) -> Results:
    stays = load_explained_stays(inputs).now
    # Else a part that is short-lived on one type would seem so after a repair, as that type has most of them.
    alike = as_if_alike(with_lives(as_lives(stays), bases_of_lives(inputs)))
    repairs = compare_repairs(
        alike.join(parts_with_units_missing(inputs), on="part_number", how="anti"), only_clear=False
    )
    verdict = first_that_holds(not_shown=~pl.col("is_clear"), shorter=pl.col("score") > 0, longer=True)
    return {
        RepairEffects: without_guessed_verdicts(
            repairs.with_columns(verdict=verdict, status=pl.lit("ok")).drop("score", "is_clear"), inputs
        ),
        PartModifications: without_guessed_verdicts(_modifications(stays, inputs), inputs),
    }


def _successors(stays: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each `part_number` that is `superseded_by` another, and on what `basis`."""
    links = [(name, part.superseded_by) for name, part in inputs.settings.parts.items() if part.superseded_by]
    names = dict.fromkeys(("part_number", "superseded_by"), pl.String)
    declared = pl.DataFrame([(old, new) for old, new in links if old != new], names, orient="row")
    shown = successions(stays.drop_nulls("own_part_number").with_columns(part_number="own_part_number"))
    shown = shown.select("part_number", superseded_by="successor").join(declared, on="part_number", how="anti")
    both = [declared.with_columns(basis=pl.lit("declared")), shown.with_columns(basis=pl.lit("positions"))]
    return pl.concat(both).sort("part_number")


def _modifications(stays: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    if (pairs := _successors(stays, inputs).with_row_index("pair")).is_empty():
        return pl.DataFrame()
    kinds = pl.concat(
        pairs.select("pair", own_part_number=name, is_successor=name == "superseded_by")
        for name in ("part_number", "superseded_by")
    )
    own = stays.join(kinds, on="own_part_number", maintain_order="left")
    lives = paired_lives(as_lives(own), own["pair"], own["is_successor"], pairs.height)
    ratio, lower, upper = RiskSets.of(lives).hazard_ratio()

    def of_kind(prefix: str, *, is_successor: bool) -> pl.DataFrame:
        failures = (pl.col("is_failure") & pl.col("hours").is_not_null()).sum()
        by_pair = own.filter(is_successor=is_successor).group_by("pair")
        totals = by_pair.agg(
            mtbur_hours=pl.when(failures > 0).then(unit_time("hours").sum() / failures),
            has_survivors=(~pl.col("is_failure") & ~pl.col("lacks_survivors")).any(),
        )
        rows = pairs.join(totals, on="pair", how="left", maintain_order="left").select("mtbur_hours", "has_survivors")
        return rows.with_columns(failures=lives.failures[int(is_successor) :: 2]).select(pl.all().name.prefix(prefix))

    rows = pairs.hstack(of_kind("", is_successor=False)).hstack(of_kind("successor_", is_successor=True))
    status = first_that_holds(
        no_ages=pl.Series((lives.failures + lives.suspensions).reshape(-1, 2).min(axis=1) == 0),
        needs_survivors=~pl.col("has_survivors") | ~pl.col("successor_has_survivors"),
        too_few_failures=pl.Series(np.isnan(ratio)),
        ok=True,
    )
    figures = {"hazard_ratio": ratio, "hazard_ratio_lower": lower, "hazard_ratio_upper": upper}
    verdict = np.select([upper < 1, lower > 1], ["helped", "made_worse"], "not_shown")
    return (
        rows.with_columns(status=status)
        .drop("pair", "^.*has_survivors$")
        .with_columns(
            **{
                name: pl.when(pl.Series(np.isfinite(values)), status="ok").then(pl.Series(values))
                for name, values in figures.items()
            },
            verdict=pl.when(status="ok").then(pl.Series(verdict)),
        )
    )


ANALYSIS = Analysis("part_comparisons", compute, (RepairEffects, PartModifications), ("components",), reads=STAYS)
