"""The alert scenarios' figures, whether they meet their targets, and their part of the validation page."""

from collections.abc import Iterator

import polars as pl

from benchmarks.validation.alert_trials import (
    CHRONIC_FAULTS,
    FALSE_ALERTS,
    FOUND,
    PLANTED,
    ROGUE_UNITS,
    SAID_TO_WORK,
    USELESS,
)
from benchmarks.validation.summary import table_cell
from onwing.simulation import watched_fleet
from onwing.simulation.write_ups import FAULTS

MOST_FALSE_ALERTS, LEAST_FOUND, MOST_FALSE_CREDIT = 2.0, 0.85, 0.07

_INTRODUCTION = """## Alerts and corrective actions

Each fleet has {tails} aircraft for four years, with an entry per {hours:.0f} flight hours. Flying and three chapters have seasons,
and some crews write more than others. Entries tell of {faults} faults, and are reworded, abbreviated and misspelt;
5% are miscoded, 5% are written twice, and routine ones come on top. There are {parts} rotable parts, with infant
mortality, a constant hazard or wear-out, and no engines or tasks. The words are our own, so they are nearer to the
product's lexicon than an airline's are. The fewer the faults, the more often chance repeats one, and the fewer are found.

- **False alerts** are those that a steady fleet raises over two months, with a night every six days. It has an
  interruptions file, a deferral register with 15% of its defects, and cabin reports.
- **Other alerts** state a fact, and are counted apart: a significant event, or the crossing of an approved level. Every
  level that is proposed from the steady fleet's own past is approved, as it stands, before the two months begin.
- **A chronic fault** has 4 or 5 entries in the last 30 days, a third of them under a random chapter. It is found if one
  alert has three of them. **A rogue unit** lasts a twenty-fifth of its part's scale, and counts once it has come off
  three times. Half are new to the pool, and half turn rogue after good service. A fleet is given {planted} of each trouble.
- **An action's** chapter has 5 to 60 defects a month, with a season. It is judged 3 to 12 months later.

The targets: at most {false:.0f} false alerts a month, at least {found:.0%} found, and at most {credit:.0%} of useless actions
said to have worked.

| What | Of | Trials | Result |
|---|---|---|---|"""


def alert_figures(outcomes: pl.DataFrame) -> pl.DataFrame:
    quantity, subgroup, value = pl.col("quantity"), pl.col("subgroup"), pl.col("value")
    rows = outcomes.group_by("quantity", "subgroup", maintain_order=True).agg(value.mean(), trials=pl.len())
    return rows.with_columns(
        misses=((quantity == FALSE_ALERTS) & (value > MOST_FALSE_ALERTS))
        | ((quantity == FOUND) & subgroup.is_in([CHRONIC_FAULTS, ROGUE_UNITS]) & (value < LEAST_FOUND))
        | ((quantity == SAID_TO_WORK) & subgroup.is_in(USELESS) & (value > MOST_FALSE_CREDIT))
    )


def alert_section(outcomes: pl.DataFrame) -> Iterator[str]:
    yield _INTRODUCTION.format(
        faults=len(FAULTS),
        tails=watched_fleet.TAILS,
        hours=watched_fleet.HOURS_AN_ENTRY,
        parts=watched_fleet.PARTS,
        planted=PLANTED,
        false=MOST_FALSE_ALERTS,
        found=LEAST_FOUND,
        credit=MOST_FALSE_CREDIT,
    )
    for row in alert_figures(outcomes).iter_rows(named=True):
        form = ".1%" if row["quantity"] in (FOUND, SAID_TO_WORK) else ".2f"
        result = table_cell(row["value"], form, is_missed=row["misses"])
        yield f"| {row['quantity']} | {row['subgroup']} | {row['trials']} | {result} |"
    yield ""
