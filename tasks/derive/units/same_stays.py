"""Joins the accounts that several systems give of one stay, and gives each unit one spelling.

One system writes serial 00123 where another writes 123, or dates the removal a day later. Counted apart, they would
double the failures.
"""

from collections.abc import Collection
from datetime import date
from itertools import combinations, groupby

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.audit import SET_ASIDE
from schemas.feeds.feed import plain_serial
from schemas.feeds.parts import COMPONENTS, ComponentRecords
from schemas.table import checked
from tasks.derive.doubts import NO_WARNINGS, warn_about
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import Connection, Row, fetch, quoted, registered
from tasks.warehouse.lineage import STANDINGS_IN_FORCE, current_places, records_where

# Ends the record_key of a stay that a removal's row begins for the unit going on.
GOING_ON = "|going on"
_UNIT = ["plain_part", "plain_serial"]
_AGES = ("hours", "cycles", "hours_since_installation", "cycles_since_installation")
_OF_THE_END = ("removal_type", "removal_reason", "removed_at", "was_serviceable", *_AGES)


def joined_records(db: Connection, named_parts: Collection[str]) -> tuple[DataFrame[ComponentRecords], pl.DataFrame]:
    """core.component_records with one row per stay, install or removal; and warnings where systems disagree.

    `named_parts` are spelt as the settings do.
    """
    records = fetch(db, f"FROM {by_airframe('core.component_records')} ORDER BY record_key")
    records = _with_gaps_filled(db, records)
    records = pl.concat([records, _units_going_on(records)], how="diagonal")
    plain = records.with_columns(plain_part=plain_serial("part_number"), plain_serial=plain_serial("serial_number"))
    candidates = _possible_duplicates(plain)
    if candidates.is_empty():
        return checked(records, ComponentRecords), NO_WARNINGS
    rows, disagreements = [], []
    for _, of_unit in groupby(
        _with_sources(db, candidates).iter_rows(named=True), lambda row: [row[name] for name in _UNIT]
    ):
        stays, disagreeing = _one_row_per_stay(list(of_unit))
        rows += _with_one_serial(stays)
        disagreements += disagreeing
    joined = pl.DataFrame(rows, schema=plain.schema)
    plain = pl.concat([plain.join(candidates, on="record_key", how="anti"), joined]).sort("record_key")
    warnings = pl.DataFrame(disagreements, schema={"record_key": pl.String, "reason": pl.String}, orient="row")
    return (
        checked(_with_one_part_number(plain, candidates, named_parts).drop(_UNIT), ComponentRecords),
        warn_about(warnings, "components", "systems_disagree", pl.col("reason")),
    )


def _with_gaps_filled(db: Connection, records: pl.DataFrame) -> pl.DataFrame:
    """Fills empty cells from the versions that other sources gave under the same key, and that lost only a tie."""
    disputed = f"SELECT * FROM {STANDINGS_IN_FORCE} WHERE standing = 'disputed'"
    if records.is_empty() or not db.execute(f"{disputed} LIMIT 1").fetchall():
        return records
    involved = records_where(
        f"feed = 'components' AND sighting_id IN (SELECT unnest([sighting_id, outranked_by]) FROM ({disputed}))"
    )
    names = list(COMPONENTS.readings)
    rivals = fetch(
        db,
        f"""
        WITH involved AS MATERIALIZED (SELECT r.*, source FROM {involved} r JOIN audit.files USING (file_id))
        SELECT kept.record_key, {quoted(names, "a.")} FROM involved lost
        JOIN involved kept ON kept.sighting_id = lost.outranked_by AND kept.source <> lost.source
        JOIN {SET_ASIDE["components"].__table__} a ON a.version = lost.version ORDER BY lost.source, lost.version
        """,
    )
    fillers = rivals.group_by("record_key").agg(pl.col(names).drop_nulls().first())
    filled = records.join(fillers, on="record_key", how="left", suffix="_rival", maintain_order="left")
    return filled.with_columns(pl.coalesce(name, f"{name}_rival") for name in names).select(records.columns)


def _units_going_on(records: pl.DataFrame) -> pl.DataFrame:
    return records.drop_nulls(["serial_number_on", "removed_on"]).select(
        "ata",
        "tail",
        "position",
        record_key=pl.col("record_key") + GOING_ON,
        part_number=pl.coalesce("part_number_on", "part_number"),
        serial_number="serial_number_on",
        installed_on="removed_on",
        installed_at="removed_at",
        is_removed=False,
    )


def _possible_duplicates(records: pl.DataFrame) -> pl.DataFrame:
    """All rows of each unit that has several spellings, or two rows that begin or end within a day of each other."""
    records = records.filter(pl.struct(_UNIT).is_duplicated())
    same_unit = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in _UNIT)
    is_respelt = pl.any_horizontal(pl.col(name) != pl.col(name).shift() for name in ("part_number", "serial_number"))
    units = [
        records.sort(*_UNIT, day)
        .filter(same_unit & (is_respelt | (pl.col(day).diff().dt.total_days() <= 1)))
        .select(_UNIT)
        for day in ("installed_on", "removed_on")
    ]
    return records.join(pl.concat(units), on=_UNIT, how="semi")


def _with_sources(db: Connection, records: pl.DataFrame) -> pl.DataFrame:
    """Sorted by unit, with the fullest account of each stay first."""
    records = records.with_columns(row_key=pl.col("record_key").str.strip_suffix(GOING_ON))
    with registered(db, "wanted", records.select(record_key="row_key")):
        places = current_places("FROM wanted", [COMPONENTS.name])
        sources = fetch(db, f"SELECT record_key AS row_key, source FROM {places} JOIN audit.files USING (file_id)")
    filled = pl.sum_horizontal(pl.col(list(COMPONENTS.readings)).is_not_null())
    fullest_first = [~pl.col("is_removed"), pl.col("installed_on").is_null(), -filled.cast(pl.Int64)]
    return records.join(sources, on="row_key", how="left").sort(*_UNIT, *fullest_first, "record_key")


def _days_apart(one: Row, other: Row, name: str) -> int | None:
    return None if None in (one[name], other[name]) else abs((one[name] - other[name]).days)


def _differ(one: Row, other: Row, name: str) -> bool:
    return None not in (one[name], other[name]) and one[name] != other[name]


def _distance(stay: Row, other: Row) -> int | None:
    """How many days apart the two accounts are, if they can be of one stay."""
    on, off = (_days_apart(stay, other, name) for name in ("installed_on", "removed_on"))
    if _differ(stay, other, "tail") or (on is None and off is None) or max(on or 0, off or 0) > 1:
        return None
    is_respelt = _differ(stay, other, "serial_number") or _differ(stay, other, "part_number")
    is_told_twice = other["record_key"].endswith(GOING_ON) != stay["record_key"].endswith(GOING_ON)
    # Within one export, a stay and the transaction that ends it are the only rows that overlap.
    is_its_removal = off == 0 and (stay["installed_on"] is None) != (other["installed_on"] is None)
    if other["source"] in stay["sources"] and not (is_respelt or is_told_twice or is_its_removal):
        return None
    # One that had ended by the day on which the other began came before it.
    for first, second in ((stay, other), (other, stay)):
        if (
            None not in (first["removed_on"], second["installed_on"])
            and first["removed_on"] <= second["installed_on"]
            and off != 0
        ):
            return None
    if is_respelt and _differ(stay, other, "position") and other["source"] in stay["sources"]:
        return None
    return (on or 0) + (off or 0)


def _one_row_per_stay(accounts: list[Row]) -> tuple[list[Row], list[tuple[str, str]]]:
    """One unit's stays, each with the best of its accounts; and a warning where these contradict each other."""
    stays: list[Row] = []
    warnings = []
    # Those that agree to the day are joined first, so that removals on two days running each find their own.
    waiting = [account | {"sources": {account["source"]}} for account in accounts]
    for most_days in (0, 2):
        stays = []
        for account in waiting:
            near = [
                (days, index)
                for index, stay in enumerate(stays)
                if (days := _distance(stay, account)) is not None and days <= most_days
            ]
            if not near:
                stays.append(account)
                continue
            stay = stays[min(near)[1]]
            if disagreement := _disagreement(stay, account):
                warnings.append((stay["record_key"], disagreement))
            _absorb(stay, account)
        waiting = stays
    return stays, warnings


def _disagreement(stay: Row, other: Row) -> str | None:
    names = ["removal_type"] if _differ(stay, other, "removal_type") else []
    if (
        other["is_removed"]
        and _differ(stay, other, "hours")
        and abs(stay["hours"] - other["hours"]) > 0.02 * stay["hours"] + 24
    ):
        names.append("hours")
    if not names:
        return None
    theirs, ours = (" and ".join(f"{name} {row[name]}" for name in names) for row in (other, stay))
    return f"{other['source']} has the same removal with {theirs}; it counts once, with {ours}. Correct the one that is wrong"


def _absorb(stay: Row, other: Row) -> None:
    # What an open stay says of its age is not its age at the removal.
    is_outdated = stay["is_removed"] and not other["is_removed"]
    for name, value in other.items():
        if stay[name] is None and not (is_outdated and name in _OF_THE_END):
            stay[name] = value
    if not stay["is_removed"]:
        stay |= {clock: max(filter(None, [stay[clock], other[clock]]), default=stay[clock]) for clock in _AGES}
    stay["sources"] |= other["sources"]
    stay["spellings"] = {*stay.get("spellings", ()), *other.get("spellings", ()), other["serial_number"]}


def _with_one_serial(stays: list[Row]) -> list[Row]:
    """Under the fullest spelling, unless two spellings were in two places at once, and so are two units."""
    spellings = {spelling for stay in stays for spelling in (stay["serial_number"], *stay.get("spellings", ()))}
    if len(spellings) == 1 or any(_are_two_units(one, other) for one, other in combinations(stays, 2)):
        return stays
    fullest = min(spellings, key=lambda spelling: (-len(spelling), spelling))
    return [stay | {"serial_number": fullest} for stay in stays]


def _are_two_units(one: Row, other: Row) -> bool:
    if one["serial_number"] == other["serial_number"]:
        return False
    if not one["is_removed"] and not other["is_removed"] and one["transaction_type"] is None:
        return bool(one["sources"] & other["sources"]) and one["installed_on"] == other["installed_on"]
    if None in (one["installed_on"], other["installed_on"]) or "install" in (
        one["transaction_type"],
        other["transaction_type"],
    ):
        return False
    first_end = min(stay["removed_on"] or date.max for stay in (one, other))
    return bool((first_end - max(one["installed_on"], other["installed_on"])).days > 1)


def _with_one_part_number(
    records: pl.DataFrame, candidates: pl.DataFrame, named_parts: Collection[str]
) -> pl.DataFrame:
    """Spellings of a part number are one part if they share a serial. The settings' spelling wins, else the commonest."""
    shared = (
        candidates.filter(pl.col("part_number").n_unique().over(_UNIT) > 1).select("plain_part", "part_number").unique()
    )
    uses = records.group_by("part_number").len()
    chosen = (
        shared.join(uses, on="part_number", how="left")
        .sort(pl.col("part_number").is_in(list(named_parts)), pl.col("len").fill_null(0), "part_number")
        .with_columns(chosen=pl.col("part_number").last().over("plain_part"))
    )
    return records.with_columns(pl.col("part_number").replace(chosen["part_number"], chosen["chosen"]))
