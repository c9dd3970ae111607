"""Warns of levels and targets that are for nothing on record, and so could never be crossed."""

from collections.abc import Iterator

import polars as pl

from tasks.derive.doubts import warn_about
from tasks.facts.targets import fit_of_fleet, plain_part
from tasks.runtime.wording import counted, fleet_of, joined
from tasks.warehouse.database import Connection, fetch, fetch_rows

_NAMED = """
    SELECT operator, model, part_number, min(record_key) AS record_key, count(*) AS records
    FROM core.targets GROUP BY ALL ORDER BY record_key
"""
_FLEETS = """
    SELECT operator, model FROM core.fleet UNION SELECT operator, model FROM core.operator_periods
    UNION SELECT coalesce(operator, 'unknown'), coalesce(model, 'unknown') FROM core.fleet_plan ORDER BY ALL
"""
_FLEETS_SHOWN = 10


def on_stray_targets(db: Connection) -> Iterator[pl.DataFrame]:
    if not (named := fetch_rows(db, _NAMED)):
        return
    fleets = fetch(db, _FLEETS).drop_nulls()
    parts = set(map(plain_part, fetch(db, "SELECT DISTINCT part_number FROM core.components").to_series()))
    shown = ", ".join(map(fleet_of, fleets.head(_FLEETS_SHOWN).to_dicts()))
    for row in named:
        fleet = joined(" ", row["operator"], row["model"])
        if fleet and all(fit_of_fleet(row["operator"], row["model"], own) is None for own in fleets.rows()):
            fault, fix = f"no fleet is {fleet!r}", f"the fleets are {shown}" if shown else "add the aircraft feed"
        elif row["part_number"] and plain_part(row["part_number"]) not in parts:
            fault, fix = f"no unit is of part {row['part_number']!r}", "write it as the components feed does"
        else:
            continue
        reason = f"{fault}, so nothing is held against {counted(row['records'], 'row')}; {fix}"
        yield warn_about(pl.DataFrame([row]), "targets", "target_matches_nothing", reason)
