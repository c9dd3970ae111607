"""Puts an airline's exports in an inbox, runs the night as far as the headlines, and reads them."""

from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.validation.damage.airline import LAST_DAY, TRUE_DAY, TRUE_TAIL, TidyAirline
from onwing.scaffold import create_project
from tasks.analysis.runner import run_analysis
from tasks.catalogue import ANALYSES
from tasks.ingest.inbox.copying import mark_as_settled
from tasks.night import load_records, sole_writer
from tasks.runtime.context import Night
from tasks.runtime.project import Project
from tasks.warehouse.database import fetch_rows, open_published, stop_keeping_open
from tasks.warehouse.publish import swap_file

_ANALYSES = ("metrics", "life_fits", "part_rates", "removals", "engines")
_OF_UNITS = ("removals", "transactions", "installed")


def _of_parts(figure: str, rows: str) -> str:
    return f"SELECT part_number AS subject, {figure} AS value, status FROM results.{rows}"


def _of_fleets(figure: str) -> str:
    """The latest twelve months that there are."""
    return f"""
        SELECT DISTINCT ON (model) model AS subject, {figure} AS value, status FROM results.fleet_metrics
        WHERE ata = 'all' AND window_months = 12 ORDER BY model, month DESC, flight_hours DESC
    """


_RATES = "part_reliability WHERE clock = 'hours' AND window_years"
_FITS = "life_fits WHERE clock = 'hours' AND distribution = 'weibull' AND method = 'mle'"
# A family's chance is ok if at least half of its engines' are, and is then the mean of those alone.
_CHANCES = """
    SELECT family AS subject, CASE WHEN avg((status = 'ok')::INT) >= 0.5 THEN 'ok' ELSE mode(nullif(status, 'ok')) END AS status,
        CASE WHEN avg((r.status = 'ok')::INT) >= 0.5 THEN avg(shop_visit_probability) FILTER (r.status = 'ok')
            ELSE avg(shop_visit_probability) END AS value
    FROM results.engine_risk r WHERE horizon_months = 12 GROUP BY family
"""
FIGURES = {
    "MTBUR": _of_parts("mtbur", f"{_RATES} IS NULL"),
    "MTBUR in the last year": _of_parts("mtbur", f"{_RATES} = 1"),
    "MTBF": _of_parts("mtbf", f"{_RATES} IS NULL"),
    "Weibull shape": _of_parts("shape", _FITS),
    "Weibull scale": _of_parts("scale", _FITS),
    "Removals in 90 days": _of_parts("expected_removals", "removal_forecasts WHERE horizon_days = 90"),
    "Report rate": _of_fleets("reports_per_1000_hours"),
    "Interruption rate": _of_fleets("100 - dispatch_reliability"),
    "Chance of a shop visit": _CHANCES,
}


@dataclass(frozen=True)
class Headline:
    value: float
    status: str


@dataclass(frozen=True)
class Published:
    """`headlines` are by figure and subject. `faults` has the message of each analysis that failed, or of the night's crash."""

    headlines: dict[tuple[str, str], Headline] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)


def run_night(airline: TidyAirline, folder: Path) -> Published:
    project = create_project(folder, "[run]\nthreads = 1\n")
    for name, rows in airline.exports.items():
        headers = {age: age + airline.age_suffix for age in ("hours", "cycles") if name in _OF_UNITS}
        rows.drop(TRUE_TAIL, TRUE_DAY).rename(headers).write_csv(path := project.inbox / f"{name}.csv")
        mark_as_settled(path)
    try:
        faults = _analyse(project)
    except Exception as error:
        return Published(faults={f"the night ({type(error).__name__})": str(error)})
    with open_published(project.warehouse) as db:
        headlines = {
            (figure, row["subject"]): Headline(row["value"], row["status"])
            for figure, query in FIGURES.items()
            for row in fetch_rows(db, query)
            if row["value"] is not None
        }
    return Published(headlines, faults)


def _analyse(project: Project) -> dict[str, str]:
    wanted = set(_ANALYSES)
    for analysis in reversed(ANALYSES):
        if analysis.name in wanted:
            wanted.update(analysis.after)
    night = Night(project, project.settings(), LAST_DAY)
    with sole_writer(night):
        load_records(night)
        steps = {one.name: run_analysis(one, night, []) for one in ANALYSES if one.name in wanted}
        stop_keeping_open(night.database)
        swap_file(night.database, project.warehouse)
    return {name: str(step.message) for name, step in steps.items() if step.status == "failed"}
