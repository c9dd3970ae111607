"""Approved alert levels, targets and world-fleet figures."""

import polars as pl

from schemas.feeds.feed import Feed, Record, ata_column, deleted_column, key, part_column
from schemas.table import Kind, read


class Targets(Record):
    """What the review board has approved. A row stands until a later one for the same thing replaces it."""

    __table__ = "core.targets"
    metric: str = read(Kind.TEXT, "The figure that it is for.", nullable=False)
    model: str = read(Kind.IDENTIFIER, "The aircraft model, or the start of its name.")
    ata: str = ata_column(nullable=True)
    part_number: str = part_column(nullable=True)
    alert_level: float = read(Kind.NUMBER, "Crossing it raises an alert.")
    target: float = read(Kind.NUMBER, "What the operator aims for.")
    world_fleet: float = read(Kind.NUMBER, "The maker's figure for all operators.")
    valid_from: pl.Date = read(Kind.DATE, "The first day on which it stands.")
    is_deleted: bool = deleted_column()


TARGETS = Feed(
    name="targets",
    table=Targets,
    key=key("metric", "model", "ata", "part_number", "valid_from"),
    key_words="metric, model, ata, part_number and valid_from",
    dated_by=("valid_from",),
    is_a_list=True,
    one_of=("alert_level", "target", "world_fleet"),
)
