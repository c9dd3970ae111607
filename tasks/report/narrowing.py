"""How blocks follow the choice of a fleet.

A block follows it if its rows name their fleets, and is otherwise labelled as for all. So none can ignore it unseen.
"""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from tasks.report.blocks import Figure, Forms, Listing, Tiles, ToDo, Trees
from tasks.report.fleets import ALL_FLEETS

Drawn = Figure | Trees | Tiles | ToDo | Listing | Forms


def for_all(block: Drawn, offered: Collection[str]) -> Drawn:
    """As it is shown with no fleet chosen, and with only the charts and key figures of the fleets `offered`."""
    if isinstance(block, Listing):
        return replace(block, rows=[(term, cell) for term, cell in block.rows if not cell.is_extra])
    if isinstance(block, ToDo):
        return replace(block, rows=[one for one in block.rows if not one.is_extra])
    if isinstance(block, Trees):
        return replace(block, rows=[root for root in block.rows if not root.is_extra])
    return for_any(block, offered)


def for_any(block: Drawn, offered: Collection[str]) -> Drawn:
    """With all that a browser needs to show any of the fleets `offered`."""
    if isinstance(block, Figure):
        return _with_fleets(block, [*offered, ALL_FLEETS])
    if isinstance(block, Tiles):
        return replace(block, rows=[one for one in block.rows if not one.fleet or one.fleet in offered])
    if isinstance(block, Listing):
        return replace(block, rows=[row for row in block.rows if not row[1].is_extra or row[1].fleet in offered])
    if isinstance(block, ToDo):
        return replace(block, rows=[one for one in block.rows if not one.is_extra or one.fleet in offered])
    if isinstance(block, Trees):
        return replace(block, rows=[root for root in block.rows if not root.is_extra or root.fleet in offered])
    return block


def for_fleets(block: Drawn, chosen: Collection[str]) -> Drawn:
    """A list keeps what is for all fleets, such as an alert on a task, and the page marks each such line."""
    if not block.follows_fleet:
        return block
    if isinstance(block, Figure):
        return _with_fleets(block, chosen)
    if isinstance(block, Trees):
        return replace(block, rows=[replace(root, is_extra=False) for root in block.rows if root.fleet in chosen])
    if isinstance(block, ToDo):
        own = [one for one in block.rows if not one.fleet or one.fleet in chosen]
        return replace(block, rows=[one.under_its_fleet() if one.fleet else one for one in own])
    if isinstance(block, Listing):
        kept = [(term, cell) for term, cell in block.rows if not cell.fleet or cell.fleet in chosen]
        return replace(block, rows=[(term, replace(cell, is_extra=False)) for term, cell in kept])
    return for_any(block, chosen)


def _with_fleets(figure: Figure, fleets: Collection[str]) -> Figure:
    if not figure.follows_fleet:
        return figure
    return replace(figure, frames=[frame.filter(pl.col("fleet").is_in(list(fleets))) for frame in figure.frames])
