"""The parts feed: what is known of each part number."""

import polars as pl

from schemas.feeds.feed import (
    Completion,
    Feed,
    Record,
    ata_column,
    deleted_column,
    key,
    part_column,
    part_name_column,
    revised_column,
)
from schemas.table import Kind, read


class Parts(Record):
    """The per-part settings as a table. An empty cell or 0 is not given, and onwing.toml wins."""

    __table__ = "core.parts"
    part_number: str = part_column()
    description: str = part_name_column()
    ata: str = ata_column(nullable=True)
    quantity_per_aircraft: int = read(Kind.COUNT, "Positions on an aircraft.", "quantity/unit aircraft", ge=0, le=1000)
    superseded_by: str = read(
        Kind.IDENTIFIER, "The part number that a modification made of it.", "replaced by, successor, new part"
    )
    interchangeable_with: str = read(
        Kind.TEXT,
        "Part numbers to pool with it, separated by commas, semicolons or bars.",
        "interchangeable/interchangeables/alternate/alternates",
        also="number",
    )
    oem_mtbf_hours: float = read(Kind.HOURS, "The maker's MTBF.", "maker/guaranteed mtbf", ge=0)
    oem_mtbur_hours: float = read(Kind.HOURS, "The maker's MTBUR.", "maker/guaranteed mtbur", ge=0)
    world_fleet_mtbur_hours: float = read(
        Kind.HOURS, "The MTBUR of all operators.", "world/worldwide/industry/global mtbur", also="fleet average", ge=0
    )
    pooled_unit_hours: float = read(Kind.HOURS, "Other operators' unit hours, as a benchmark.", ge=0)
    pooled_failures: int = read(Kind.COUNT, "Their failures in those hours; here 0 means none.", ge=0)
    weibayes_shape: float = read(Kind.NUMBER, "The shape to assume with few failures.", ge=0, le=100)
    hard_time_hours: float = read(Kind.HOURS, "The age at which a unit must come off.", "hard time, tbo", ge=0)
    planned_cost: float = read(Kind.MONEY, "Cost of a planned replacement.", "scheduled cost", ge=0)
    failure_cost: float = read(Kind.MONEY, "Cost of a replacement after failure.", "unscheduled cost", ge=0)
    turnaround_days: int = read(
        Kind.COUNT,
        "Days until a removed unit is back on the shelf.",
        "tat/turnaround, ~contract tat/turnaround",
        also="days time",
        ge=0,
        le=36_500,
    )
    records_begin: pl.Date = read(Kind.DATE, "Since when its removals are on record.")
    all_units_listed: bool = read(Kind.FLAG, "Whether its list of units is whole, though it may not look so.")
    revised_on: pl.Date = revised_column()
    is_deleted: bool = deleted_column()


_DESCRIPTIVE = ("part_number", "description", "ata", "revised_on", "world_fleet_mtbur_hours")
SETTING_COLUMNS = tuple(name for name in Parts.__annotations__ if name not in _DESCRIPTIVE)

PARTS = Feed(
    name="parts",
    table=Parts,
    key=key("part_number"),
    key_words="part_number",
    dated_by=("revised_on",),
    is_a_list=True,
    completion=Completion(edition="revised_on"),
    identified_by=("part_number",),
    one_of=(*SETTING_COLUMNS, "world_fleet_mtbur_hours"),
    ruled_out_by=("serial", "tail", "registration", "removal date", "install date"),
    about="part component",
)
