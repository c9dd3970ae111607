"""Records a published night's feeds and tables as Prefect assets, with their row counts and what each was made from."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from prefect.assets import Asset, AssetProperties, add_asset_metadata, materialize
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from schemas.feeds.catalogue import FEEDS
from schemas.table import Table
from tasks.catalogue import ANALYSES, TABLES
from tasks.derive.step import DERIVED_TABLES
from tasks.runtime.context import Night, StepRecord
from tasks.warehouse.database import open_published, row_counts

_BY_NAME = {table.__table__: table for table in TABLES}


def materialise_assets(night: Night, steps: Mapping[str, StepRecord]) -> None:
    """Only now are the tables what consumers see. One that is waiting for data is left out."""
    with open_published(night.project.warehouse) as db:
        rows = row_counts(db, TABLES)
    record, assets = partial(_record, night, rows), partial(_assets_of, night)
    feeds = [feed.table for feed in FEEDS.values() if rows[feed.table]]
    inbox = Asset(key=_key(night, "inbox"), properties=AssetProperties(name="inbox"))
    record("feeds", feeds, [inbox])
    record("derived tables", [table for table in DERIVED_TABLES if rows[table] and table not in feeds], assets(feeds))
    for analysis in ANALYSES:
        step = steps[analysis.name]
        read = getattr(analysis, "reads", ())
        sources = [table for table in read if rows[table] and table not in analysis.tables]
        if step.status != "no_data":
            record(analysis.name, list(analysis.tables), assets(sources), has_failed=step.status == "failed")


def _key(night: Night, name: str) -> str:
    return f"onwing://{night.project.unique_name}/{name}"


def _assets_of(night: Night, tables: Iterable[type[Table]]) -> list[Asset]:
    return [
        Asset(
            key=_key(night, table.__table__),
            properties=AssetProperties(name=table.__table__, description=table.__doc__),
        )
        for table in tables
    ]


def _record(
    night: Night,
    rows: Mapping[type[Table], int],
    name: str,
    tables: list[type[Table]],
    sources: list[Asset],
    *,
    has_failed: bool = False,
) -> None:
    made = _assets_of(night, tables)

    def describe() -> State[Any]:
        for table, asset in zip(tables, made, strict=True):
            add_asset_metadata(asset, {"rows": rows[table], "run_id": night.run_id, "as_of": str(night.as_of)})
        return (
            Failed(name="Stale", message="The analysis failed, so its earlier rows stay.")
            if has_failed
            else Completed()
        )

    if made:
        as_task = materialize(
            *made,
            by="onwing",
            name=f"assets of {name}",
            asset_deps=[*sources],
            cache_policy=NO_CACHE,
            persist_result=False,
        )
        as_task(describe)(return_state=True)
