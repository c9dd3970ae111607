"""Materialises a published night's tables as Prefect assets, each from the tables that its step declares it reads.

The steps' own tasks do not do it. They write a private copy, so an automation on their events would read yesterday's rows.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from prefect.assets import Asset, AssetProperties, add_asset_metadata, materialize
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from schemas.catalogue import CORE_TABLES
from schemas.feeds.catalogue import FEEDS
from schemas.table import Table
from tasks.analysis.declarations import Analysis
from tasks.catalogue import ANALYSES, RESULTS, TABLES
from tasks.derive.step import DERIVED_TABLES
from tasks.runtime.context import Night, StepRecord
from tasks.warehouse.database import open_published, row_counts


def materialise_assets(night: Night, steps: Mapping[str, StepRecord]) -> None:
    """A feed without records, and an analysis that waits for one, are left out."""
    with open_published(night.project.warehouse) as db:
        rows = row_counts(db, TABLES)
    materialise = partial(_materialise, night, rows)
    feeds = [feed.table for feed in FEEDS.values() if rows[feed.table]]
    materialise("feeds", feeds, [_asset(night, "inbox")])
    derived = [table for table in DERIVED_TABLES if rows[table] and table not in feeds]
    materialise("derived tables", derived, _assets_of(night, feeds))
    for analysis in ANALYSES:
        status = steps[analysis.name].status
        if status != "no_data":
            results = [table for table in analysis.tables if table in RESULTS]
            sources = [table for table in dict.fromkeys(_sources_of(analysis)) if rows[table]]
            materialise(analysis.name, results, _assets_of(night, sources), has_failed=status == "failed")


def _sources_of(analysis: Analysis) -> Iterator[type[Table]]:
    """Tonight's core tables and results that it reads. Working tables, such as alert candidates, are seen through."""
    yield from (table for table in analysis.reads if table in CORE_TABLES)
    for writer in (other for other in ANALYSES if other.name in analysis.after):
        results = [table for table in writer.tables if table in RESULTS]
        yield from (table for table in results if table in analysis.reads) if results else _sources_of(writer)


def _asset(night: Night, name: str, description: str | None = None) -> Asset:
    properties = AssetProperties(name=name, description=description)
    return Asset(key=f"onwing://{night.project.unique_name}/{name}", properties=properties)


def _assets_of(night: Night, tables: Sequence[type[Table]]) -> list[Asset]:
    return [_asset(night, table.__table__, table.__doc__) for table in tables]


def _materialise(
    night: Night,
    rows: Mapping[type[Table], int],
    step: str,
    tables: Sequence[type[Table]],
    sources: list[Asset],
    *,
    has_failed: bool = False,
) -> None:
    if not tables:
        return
    assets = _assets_of(night, tables)

    @materialize(
        *assets,
        by="onwing",
        name=f"assets of {step}",
        asset_deps=[*sources],
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    def describe() -> State[Any]:
        for table, asset in zip(tables, assets, strict=True):
            add_asset_metadata(asset, {"rows": rows[table], "run_id": night.run_id, "as_of": str(night.as_of)})
        if has_failed:
            return Failed(name="Stale", message="The analysis failed, so its earlier rows stay.")
        return Completed()

    describe(return_state=True)
