"""A simulated fleet whose flying and stays agree to the day, and the figures by which a damaged copy is judged."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl

from tests.support import AS_OF
from tests.workbench import Workbench

FIRST_DAY = date(2020, 1, 1)
DAYS = (AS_OF - FIRST_DAY).days + 1
TAILS = [f"N{number}" for number in range(101, 125)]
# Shape, scale and positions.
LIVES = {"PUMP-1": (2.5, 4000, 2), "RELAY-2": (1.0, 3000, 3), "FAN-3": (1.5, 3500, 2)}
IS_OPEN = pl.col("removed_on").is_null()
ON_SOME_TAILS = pl.col("tail").is_in(TAILS[::3])
ROSTER = pl.DataFrame({"tail": TAILS, "operator": "OWL", "model": "A320", "delivered_on": FIRST_DAY})


def _simulated():
    random, days = np.random.default_rng(7), pl.date_range(FIRST_DAY, AS_OF, eager=True)
    flying, stays = [], []
    for tail in TAILS:
        cycles = random.integers(3, 7, DAYS)
        hours = (cycles * random.uniform(1.9, 2.2, DAYS)).round(1)
        flying.append(pl.DataFrame({"tail": tail, "date": days, "flight_hours": hours, "cycles": cycles}))
        hours, cycles = hours.cumsum(), cycles.cumsum()
        for part, (shape, scale, positions) in LIVES.items():
            for position in range(positions):
                on = 0
                while on < DAYS:
                    off = max(int(hours.searchsorted(hours[on] + scale * random.weibull(shape))), on + 1)
                    end, is_removed = min(off, DAYS - 1), off < DAYS
                    stay = {
                        "part_number": part,
                        "serial_number": f"S{len(stays)}",
                        "tail": tail,
                        "position": f"P{position}",
                    }
                    stay |= {"installed_on": days[on], "removed_on": days[off] if is_removed else None}
                    stay |= {"removal_type": "unscheduled" if is_removed else None}
                    stays.append(stay | {"tsi": round(hours[end] - hours[on], 1), "csi": int(cycles[end] - cycles[on])})
                    on = off
    return pl.concat(flying), pl.DataFrame(stays, infer_schema_length=None)


FLYING, STAYS = _simulated()


def changed(rows, where, **values):
    return rows.with_columns(pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items())


def days_ago(days):
    return AS_OF - timedelta(days=days)


def bench_of(stays=STAYS, flying=FLYING, roster=ROSTER, **others):
    records = {"components": stays, "utilization": flying, "aircraft": roster} | others
    return Workbench(**{feed: rows for feed, rows in records.items() if rows is not None})


def figures(bench):
    """By name, each part's MTBUR and Weibull, with the status."""
    bench.analyse("part_rates", "life_fits")
    rows = bench.rows("""
        SELECT 'mtbur ' || part_number, mtbur, status FROM results.part_reliability WHERE clock = 'hours' AND window_years IS NULL
        UNION ALL SELECT name || ' ' || part_number, value, status FROM (
            UNPIVOT (FROM results.life_fits WHERE clock = 'hours' AND distribution = 'weibull' AND method = 'mle') ON shape, scale
        )
    """)
    return {name: (value, status) for name, value, status in rows}


@cache
def tidy_figures():
    return {name: value for name, (value, _) in figures(bench_of()).items()}


def outcomes(bench):
    """The identities that did not simply balance."""
    return set(bench.rows("""SELECT "check", outcome FROM core.books WHERE outcome <> 'balanced'"""))
