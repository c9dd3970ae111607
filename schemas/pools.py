"""What follows from the fleet plan, for stays that no tail's flying ages."""

import polars as pl

from schemas.table import Table, column


class PlannedFlying(Table):
    """The hours and cycles of each operator's average aircraft at the end of a day; linear between rows."""

    __table__ = "core.planned_flying"
    fleet_plan: str = column("The name by which core.components refers to it.", nullable=False)
    operator: str = column("As in core.fleet_plan.")
    model: str = column("Its aircraft's model, if they have only one.")
    date: pl.Date = column("The day.", nullable=False)
    hours: float = column("Flight hours since the first row: by the plan, or as the books have repaired it.")
    cycles: float = column("Cycles likewise; empty where the plan gives none.")
    aircraft: float = column("Aircraft in the plan since the row before.")
    is_ahead: bool = column("Whether the day is after the end of the records. Forecasts fly by these rows.")
