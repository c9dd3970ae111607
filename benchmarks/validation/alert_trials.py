"""The alert scenarios: steady fleets for false alerts, planted troubles for true ones, and actions that do or do not work."""

import math
import shutil
from collections import Counter
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

import onwing
from analytics.arrays import Ints
from benchmarks.validation.replicates import night_on
from benchmarks.validation.trials import LAST_DAY
from onwing.simulation.watched_fleet import WatchedFleet, watched_fleet
from tasks.runtime.errors import OnwingError

PLANTED, FEWEST_FOUND, FEWEST_REMOVALS = 12, 3, 3
FALSE_ALERTS, OPEN_ALERTS, FOUND, SAID_TO_WORK = (
    "False alerts a month",
    "False alerts open",
    "Found",
    "Said to have worked",
)
OTHER_ALERTS, LEVELS_APPROVED = "Other alerts a month", "Levels approved"
CHRONIC_FAULTS, ROGUE_UNITS = "chronic faults", "rogue units"
USELESS = ("useless, after the worst three months", "useless, after a passing rise")
USEFUL = ("halves the rate", "ends a rise of nine months")
_MONTHS_WATCHED, _DAYS_BETWEEN_NIGHTS, _ACTIONS_OF_A_KIND = 2, 6, 40
# Lower seeds were used to choose the thresholds, and would flatter them.
_FIRST_STEADY_SEED, _FIRST_PLANTED_SEED = 4000, 5000
_STATISTICAL_KINDS = ("rate", "repeat_defect", "rogue_unit", "frail_tail", "worsening_part", "deferrals")
# These say that something happened, and claim no change in the fleet.
_FACTS = ("significant_event", "level")


def alert_runs(replicates: int) -> list[tuple[Callable[[int], pl.DataFrame], int]]:
    """Each trial with its seeds. A seed here is a large fleet, with many troubles or actions, so there are few."""
    shares = {steady_fleet: 0.08, planted_troubles: 0.16, corrective_actions: 0.06}
    return [(trial, seed) for trial, share in shares.items() for seed in range(math.ceil(share * replicates))]


def _rows(quantity: str, values: list[tuple[str, float]]) -> pl.DataFrame:
    rows = pl.DataFrame(values, {"subgroup": pl.String, "value": pl.Float64}, orient="row")
    return rows.with_columns(quantity=pl.lit(quantity))


def steady_fleet(seed: int) -> pl.DataFrame:
    """Alerts raised over two months of nights, six days apart. Each seed ends in another month."""
    last_day = _month_end(seed)
    nights = [last_day - timedelta(days=back) for back in range(30 * _MONTHS_WATCHED, -1, -_DAYS_BETWEEN_NIGHTS)]
    fleet = watched_fleet(last_day, _FIRST_STEADY_SEED + seed, has_programme_feeds=True)
    raised: Counter[str] = Counter()
    with night_on(fleet.feeds, "steady fleet", nights[0]) as folder:
        shutil.copy2(max((folder / "proposed-levels").glob("*.csv")), folder / "inbox")
        # What is over its level on the day of approval is not raised in the months watched.
        onwing.run(folder, nights[0])
        levels = onwing.query(folder, "FROM core.targets")
        for night in nights[1:]:
            summary = onwing.run(folder, night)
            if faults := summary.failed or summary.refused:
                raise OnwingError(f"The night of {night} on a steady fleet did not run whole: {faults}")
            raised.update(alert["kind"] for alert in summary.new_alerts)
    false = Counter({kind: count for kind, count in raised.items() if kind not in _FACTS})
    monthly = {"all kinds": false.total()} | {kind: false[kind] for kind in _STATISTICAL_KINDS}
    return pl.concat(
        [
            _rows(FALSE_ALERTS, [(kind, count / _MONTHS_WATCHED) for kind, count in monthly.items()]),
            _rows(OPEN_ALERTS, [("all kinds", sum(alert["kind"] not in _FACTS for alert in summary.alerts))]),
            _rows(OTHER_ALERTS, [(kind, raised[kind] / _MONTHS_WATCHED) for kind in _FACTS]),
            _rows(LEVELS_APPROVED, [("a fleet", levels.height)]),
        ]
    )


def _month_end(seed: int) -> date:
    """Seeds step through the seasons."""
    return date(LAST_DAY.year, 5 * seed % 12 + 1, 1) - timedelta(days=1)


def planted_troubles(seed: int) -> pl.DataFrame:
    last_day = _month_end(seed)
    fleet = watched_fleet(last_day, _FIRST_PLANTED_SEED + seed, PLANTED)
    with night_on(fleet.feeds, "planted troubles", last_day) as folder:
        return _rows(FOUND, [*_chronic_found(fleet, folder), *_rogues_found(fleet, folder)])


def _chronic_found(fleet: WatchedFleet, folder: Path) -> list[tuple[str, float]]:
    """Found means that one alert has at least three of its entries among its records."""
    alerted = onwing.query(
        folder,
        """SELECT alert_id, entry_id FROM results.alert_records r JOIN results.alerts USING (alert_id)
        JOIN core.logbook USING (record_key) WHERE kind = 'repeat_defect'""",
    )
    held = fleet.chronic.join(alerted, on="entry_id").group_by("planted", "alert_id").len()
    detected = set(held.filter(pl.col("len") >= FEWEST_FOUND)["planted"])
    return [(CHRONIC_FAULTS, planted in detected) for planted in fleet.chronic["planted"].unique().sort()]


def _rogues_found(fleet: WatchedFleet, folder: Path) -> list[tuple[str, float]]:
    """Of the planted units that have come off three times or more."""
    alerted = set(onwing.query(folder, "SELECT subject FROM results.alerts WHERE kind = 'rogue_unit'")["subject"])
    units = fleet.rogues.group_by("part_number", "serial_number", "trouble", maintain_order=True)
    return [
        (subgroup, f"{part} {serial}" in alerted)
        for part, serial, trouble, count in units.agg(pl.col("removed_on").count()).iter_rows()
        for subgroup in (ROGUE_UNITS, trouble)
        if count >= FEWEST_REMOVALS
    ]


def corrective_actions(seed: int) -> pl.DataFrame:
    """Each action has a chapter of one tail to itself, with 5 to 60 defects a month that scatter by 10% and have seasons."""
    random, months = np.random.default_rng([seed, 17]), pl.date_range(date(2021, 1, 1), LAST_DAY, "1mo", eager=True)
    kinds, logs, actions = [kind for kind in (*USELESS, *USEFUL) for _ in range(_ACTIONS_OF_A_KIND)], [], []
    for number, kind in enumerate(kinds):
        counts, acted = _months_around_an_action(kind, len(months), random)
        days = np.repeat(months.to_numpy(), counts) + random.integers(0, 28, counts.sum())
        scope = {"tail": f"N{1 + number // 2}AC", "ata": 21 + number % 2}
        logs.append(pl.DataFrame({"date": days, **scope}))
        actions.append({"action_id": f"A{number:03}", "date": months[acted], "description": kind, **scope})
    logbook = pl.concat(logs).with_columns(entry_id=pl.format("L{}", pl.int_range(10_000, 10_000 + pl.len())))
    flying = (
        logbook.select("tail").unique(maintain_order=True).join(months.dt.month_end().to_frame("date"), how="cross")
    )
    feeds = {"logbook": logbook, "utilization": flying.with_columns(flight_hours=300), "actions": pl.DataFrame(actions)}
    with night_on(feeds, "corrective actions") as folder:
        verdicts = onwing.query(
            folder, "SELECT description, verdict = 'worked' FROM results.action_effects ORDER BY action_id"
        )
    return _rows(SAID_TO_WORK, verdicts.rows())


def _months_around_an_action(kind: str, months: int, random: np.random.Generator) -> tuple[Ints, int]:
    """The counts, and the month at whose start the action comes: between 4 and 15 months before the end."""
    month, acted = np.arange(months), int(random.integers(months - 15, months - 3))
    season = np.exp(random.uniform(0, 0.6) * np.cos(2 * np.pi * (month / 12 + random.random())))
    rate = np.exp(random.uniform(np.log(5), np.log(60))) * season * random.gamma(100, 0.01, months)
    if kind == USELESS[0]:
        counts = random.poisson(rate)
        return counts, max(range(months - 15, months - 3), key=lambda end: counts[end - 3 : end].sum())
    first, last, factor = {
        USELESS[1]: (acted - 3, acted, 2.0),
        USEFUL[0]: (acted, months, 0.5),
        USEFUL[1]: (acted - 9, acted, 2.0),
    }[kind]
    return random.poisson(np.where((month >= first) & (month < last), factor, 1.0) * rate), acted
