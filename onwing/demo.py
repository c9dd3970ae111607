"""The example project: published figures beside a small simulated airline."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from onwing.scaffold import DATA
from onwing.simulation.airline import write_airline
from onwing.simulation.truth import Scenario
from tasks.ingest.inbox.copying import mark_as_settled

_MARKER = ".onwing-demo"


def create_demo(folder: Path) -> None:
    """A folder that already holds the demo is left as it is."""
    if (folder / _MARKER).exists():
        return
    # In so small a fleet, a rate that only triples goes unseen on some days of the month.
    yesterday = date.today() - timedelta(days=1)
    scenario = Scenario(
        aircraft=48, years=6, seed=7, parts=16, last_day=yesterday, step_factor=5, has_programme_feeds=True
    )
    project = write_airline(folder, scenario, title="onwing demo: a simulated airline, and published cases")
    places = {".csv": project.inbox / "published", ".xml": project.root / "fault-trees"}
    for source in DATA.iterdir():
        if place := places.get(Path(source.name).suffix):
            place.mkdir(exist_ok=True)
            (place / source.name).write_bytes(source.read_bytes())
    for name, rows in _published_task(project.inbox / "aircraft.csv", scenario.last_day).items():
        with (project.inbox / "published" / f"simulated-task-{name}.csv").open("wb") as stream:
            rows.write_csv(stream)
    acted_on = scenario.last_day - timedelta(days=300)
    (project.inbox / "actions.csv").write_text(
        f"action_id,date,description,ata,owner\nSIM-CA-1,{acted_on},A simulated action that changes nothing,25,Cabin engineering\n",
        "utf-8",
    )
    with project.settings_file.open("a", encoding="utf-8") as settings:
        settings.write("\n" + (DATA / "published.toml").read_text("utf-8"))
    for path in project.inbox.rglob("*.csv"):
        mark_as_settled(path)
    (folder / _MARKER).touch()


def _published_task(roster: Path, last_day: date) -> dict[str, pl.DataFrame]:
    """Simulated to the published totals: 94 findings in 473 tasks at 6,000 hours, and about their normal fit.

    The airline's own aircraft cannot have flown so many intervals, so each result is on another operator's.
    """
    random, index = np.random.default_rng(26), np.arange(473)
    life, reached = random.normal(20_000, 12_000, 473), random.uniform(6_000, 18_000, 473)
    is_finding = np.argsort(np.argsort(life - reached)) < 94
    tails = [f"N{100 + place}PB" for place in index]
    results = {
        "task": "26-21-00-001",
        "tail": tails,
        "date": [last_day - timedelta(days=4 * int(back)) for back in index],
        "finding": np.where(is_finding, "yes", "no"),
        "airframe_hours": np.minimum(life, reached).clip(6_000).round(),
        "hours_since_last": 6000,
    }
    types = pl.read_csv(roster.read_bytes(), columns=["model", "region"])
    aircraft = types[index % types.height].with_columns(tail=pl.Series(tails), operator=pl.lit("SIMP"))
    return {"26-21-00-001": pl.DataFrame(results), "aircraft": aircraft}
