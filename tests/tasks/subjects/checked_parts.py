"""Parts that checks and limits take off, with the truth about their lives and costs."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from math import ceil, inf

import numpy as np
import polars as pl

from tests.support import AS_OF

DAYS, PLANNED_COST, FAILURE_COST = 2900, 1000, 12_000


def at_hours(limit, early=0.0):
    return lambda random, on, pace: on + max(int(limit * (1 - early * random.random()) / pace), 1)


@dataclass(frozen=True)
class Upkeep:
    """A check every `check_days` finds a unit in its last `warning` hours. `due` gives the day of its limit.

    The shop rules on a share `ruled` of the removals, and says `of_overhauls` and `of_catches` whether they failed.
    """

    shape: float = 1.0
    scale: float = 5000.0
    check_days: int = 50
    warning: float = 0.0
    due: Callable = lambda random, on, pace: inf
    sudden_life: float = inf
    ruled: float = 1.0
    of_overhauls: str | None = None
    of_catches: str | None = "yes"
    robbed: float = 0.0

    def stay(self, random, on, pace):
        """The day on which it ends, and why."""
        life = self.scale * random.weibull(self.shape)
        shows = max(on + (life - self.warning) / pace, on + 1)
        ends = {
            "failed": on + ceil(min(life, random.exponential(self.sudden_life)) / pace),
            "caught": self.check_days * ceil(shows / self.check_days) if self.warning else inf,
            "due": self.due(random, on, pace),
            "robbed": on + ceil(random.exponential(self.scale / self.robbed) / pace) if self.robbed else inf,
        }
        why = min(ends, key=ends.get)
        return ends[why], why

    def stays(self, random, positions=60, days=DAYS):
        rows = []
        for position in range(positions):
            on, pace = int(random.integers(600)), 7 + 4 * (position // 2 % 30) / 29
            while on <= days:
                off, why = self.stay(random, on, pace)
                rows.append((position, on, off, why if off <= days else None, pace * (min(off, days) - on)))
                on = off
        return pl.DataFrame(rows, ["place", "on", "off", "why", "hours"], orient="row", infer_schema_length=None)

    def in_the_long_run(self):
        """Per hour: the `cost`, and the removals for each reason."""
        stays = self.stays(np.random.default_rng(0), days=200 * self.scale // 9)
        rates = {why: (stays["why"] == why).sum() / stays["hours"].sum() for why in ("failed", "caught", "due")}
        return rates | {"cost": FAILURE_COST * rates["failed"] + PLANNED_COST * (rates["caught"] + rates["due"])}


def put_parts(project, upkeeps, seed):
    """Writes the feeds of the parts in `upkeeps`, by name."""
    random, start = np.random.default_rng(seed), AS_OF - timedelta(DAYS)
    stays, findings = [], []
    for part, upkeep in upkeeps.items():
        own = upkeep.stays(random).with_columns(
            part_number=pl.lit(part),
            serial_number=pl.format("S{}", pl.int_range(pl.len())),
            tail=pl.format("N{}AB", 100 + pl.col("place") // 2),
            position=1 + pl.col("place") % 2,
            installed_on=start + pl.duration(days="on"),
            removed_on=pl.when(pl.col("why").is_not_null()).then(start + pl.duration(days="off")),
            removal_type=pl.col("why").replace(
                {"failed": "unscheduled", "caught": "scheduled", "due": "scheduled", "robbed": "robbery"}
            ),
            confirmed=pl.col("why").replace_strict(
                {"failed": "yes", "caught": upkeep.of_catches, "due": upkeep.of_overhauls}, default=None
            ),
        )
        stays.append(own.drop("place", "on", "off", "why", "confirmed"))
        ruled = own.filter(random.random(own.height) < upkeep.ruled).drop_nulls("confirmed")
        findings.append(ruled.select("part_number", "serial_number", "removed_on", "confirmed", finding=pl.lit("Worn")))
    costs = {"part_number": list(upkeeps), "planned_cost": PLANNED_COST, "failure_cost": FAILURE_COST}
    project.put("stays.csv", pl.concat(stays)).put("findings.csv", pl.concat(findings))
    return project.put("parts.csv", pl.DataFrame(costs))
