"""Joins the parts feed to the settings, and pools the part numbers that are interchangeable."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import polars as pl

from schemas.feeds.feed import plain_serial
from schemas.feeds.part_list import SETTING_COLUMNS
from schemas.settings import Benchmark, PartSettings, Settings
from tasks.facts.remarks import Remark
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_COSTS = ("planned_cost", "failure_cost")


@dataclass(frozen=True)
class PartList:
    """`settings` have the feed's parts too. `pools` gives each pooled number the one that it is analysed under."""

    settings: Settings
    pools: dict[str, str] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)


def load_part_list(db: Connection, settings: Settings) -> PartList:
    rows = fetch_rows(db, "FROM core.parts ORDER BY part_number")
    if not rows and not any(part.interchangeable_with or part.superseded_by for part in settings.parts.values()):
        return PartList(settings)
    on_record = set(fetch(db, "SELECT DISTINCT part_number FROM core.component_records").to_series())
    listed = {row["part_number"]: _as_settings(row) for row in rows}
    spelling = _spellings([listed, settings.parts], on_record)
    parts: dict[str, PartSettings] = {}
    for source in (listed, settings.parts):
        for name, part in source.items():
            given = _given(_respelt(part, spelling))
            parts[spelling[name]] = parts.get(spelling[name], PartSettings()).model_copy(update=given)
    remarks = list(_on_lone_costs(rows, settings))
    pools = _pools(parts, on_record)
    for lead, members in groupby(sorted(pools, key=lambda name: (pools[name], name)), pools.__getitem__):
        shared = _of_a_pool([parts[name] for name in (lead, *members) if name in parts])
        parts[lead] = shared.model_copy(update={"superseded_by": parts.get(lead, PartSettings()).superseded_by})
    return PartList(settings.model_copy(update={"parts": parts}), pools, remarks)


def _given(part: PartSettings) -> dict[str, object]:
    return {name: getattr(part, name) for name in part.model_fields_set}


def _as_settings(row: Row) -> PartSettings:
    given = {name: row[name] for name in SETTING_COLUMNS if row[name] and not name.startswith("pooled_")}
    if not all(name in given for name in _COSTS):
        given = {name: value for name, value in given.items() if name not in _COSTS}
    if "interchangeable_with" in given:
        names = (name.strip() for name in re.split(r"[,;|\n]", given["interchangeable_with"]))
        given["interchangeable_with"] = tuple(filter(None, names))
    if row["pooled_unit_hours"]:
        given["pooled"] = (Benchmark(unit_hours=row["pooled_unit_hours"], failures=row["pooled_failures"]),)
    return PartSettings(**given)


def _on_lone_costs(rows: list[Row], settings: Settings) -> Iterator[Remark]:
    lone = [row["part_number"] for row in rows if bool(row["planned_cost"]) != bool(row["failure_cost"])]
    if lone := [name for name in lone if not settings.part(name).planned_cost]:
        yield Remark(
            "parts",
            "one_cost_only",
            f"there is no replacement advice for {counted(len(lone), 'part')} with only one of planned_cost and "
            f"failure_cost, such as {lone[0]}; give both",
        )


def _spellings(sources: list[dict[str, PartSettings]], on_record: set[str]) -> dict[str, str]:
    """Each part number named, as the components feed spells it. Systems differ in case, spaces and leading zeros."""
    named = {name for source in sources for name in source}
    for part in (part for source in sources for part in source.values()):
        named |= {*part.interchangeable_with, *filter(None, [part.superseded_by])}
    names, recorded = (
        pl.DataFrame({"name": sorted(numbers)}, {"name": pl.String}).with_columns(plain=plain_serial("name"))
        for numbers in (named - on_record, on_record)
    )
    matched = names.join(recorded.unique("plain", keep="none"), on="plain").select("name", "name_right")
    return {name: name for name in named} | dict(matched.rows())


def _respelt(part: PartSettings, spelling: dict[str, str]) -> PartSettings:
    links: dict[str, object] = {}
    if part.superseded_by:
        links["superseded_by"] = spelling[part.superseded_by]
    if part.interchangeable_with:
        links["interchangeable_with"] = tuple(spelling[name] for name in part.interchangeable_with)
    return part.model_copy(update=links)


def _pools(parts: dict[str, PartSettings], on_record: set[str]) -> dict[str, str]:
    """Interchangeability runs both ways and carries on. A pool takes its first number, alphabetically, that is on record."""
    pool_of: dict[str, set[str]] = {}
    for name, part in parts.items():
        if part.interchangeable_with:
            joined = set().union(*(pool_of.get(other, {other}) for other in (name, *part.interchangeable_with)))
            pool_of |= dict.fromkeys(joined, joined)
    return {name: min(pool & on_record or pool) for name, pool in pool_of.items() if len(pool) > 1}


def _of_a_pool(parts: list[PartSettings]) -> PartSettings:
    """The first part's settings, with gaps filled from the others. The shortest hard time holds for all."""
    given = {name: value for part in reversed(parts) for name, value in _given(part).items()}
    hard_times = [part.hard_time_hours for part in parts if part.hard_time_hours]
    return PartSettings().model_copy(update=given | {"hard_time_hours": min(hard_times, default=None)})
