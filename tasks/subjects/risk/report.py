"""The report's section on operational risk."""

from itertools import groupby

from tasks.analysis.declarations import ReportSection
from tasks.report import charts
from tasks.report.blocks import (
    FLEET,
    Block,
    Branch,
    Grid,
    Line,
    Row,
    Trees,
    figure,
    figure_of,
    fleet_of,
    grid,
    number,
    status,
    text,
)
from tasks.subjects.risk.findings import basis_in_words, last_year_in_words
from tasks.warehouse.database import Connection, fetch, fetch_rows, scalar, with_text

_RANKED = """
    SELECT *, failure_mode || coalesce(' ' || description, '') AS name,
        failure_mode || coalesce(', ' || operator || ' ' || model, '') AS label
    FROM results.operational_risk ORDER BY rank, failure_mode, operator, model
"""


def _money_note(db: Connection) -> str:
    currency, is_indicative = fetch(
        db, "SELECT min(currency), bool_or(costs_are_indicative) FROM results.operational_risk"
    ).row(0)
    return f"In {currency}" + (", at indicative costs." if is_indicative else ".")


def _source_of_rate(mode: Row) -> str:
    left_out = mode["events_of_unknown_stage"]
    notes = [
        f"rate from {mode['rate_source']}",
        mode["is_estimated"] and "estimated hours",
        left_out and f"{left_out} of unknown stage left out",
    ]
    return ", ".join(filter(None, notes))


def _leaf(row: Row, is_costliest: bool) -> Branch:
    path = [
        "deferrable" if row["is_deferrable"] else "not deferrable",
        "restricted" if row["is_restricted"] else "free",
    ]
    is_abnormal = row["consequence"] != "none" and "delay" not in row["consequence"]
    outcome = Branch(
        row["consequence"].replace("_", " "),
        f"{figure_of(row['cost'])} each, {figure_of(row['cost_per_aircraft_year'])} per aircraft-year",
        (),
        is_costliest,
    )
    return Branch(
        f"{row['scenario']}: {'abnormal procedure' if is_abnormal else ', '.join(path)}",
        f"{figure_of(100 * row['probability'], 2)}%",
        [outcome],
    )


def _event_trees(db: Connection) -> list[Branch]:
    scenarios = fetch(
        db,
        f"""
        SELECT label, s.* FROM results.risk_scenarios s JOIN (
            FROM ({_RANKED}) WHERE rank IS NOT NULL QUALIFY row_number() OVER (PARTITION BY kind ORDER BY rank, label) <= 6
        ) r ON (r.failure_mode, r.operator, r.model) IS NOT DISTINCT FROM (s.failure_mode, s.operator, s.model)
        WHERE scenario < 25 ORDER BY rank, label, scenario
        """,
    )
    trees = []
    for (label,), rows in scenarios.group_by("label", maintain_order=True):
        worst, phases = rows["cost_per_aircraft_year"].max(), []
        for phase, grouped in groupby(rows.to_dicts(), lambda row: row["phase"]):
            own = list(grouped)
            share = f"{figure_of(100 * sum(row['probability'] for row in own), 2)}%"
            phases.append(
                Branch(
                    phase.replace("_", " "), share, [_leaf(row, row["cost_per_aircraft_year"] == worst) for row in own]
                )
            )
        trees.append(Branch(label, "fails", phases))
    return trees


def _fleets(db: Connection, note: str) -> Grid:
    fleets = fetch(db, "FROM results.fleet_risk ORDER BY cost_per_fleet_year DESC, operator, model")
    return grid(
        "All systems together",
        with_text(fleets, "basis", basis_in_words),
        [
            FLEET,
            number("Loss per year", "cost_per_fleet_year", digits=2),
            text("Rests on", "basis"),
            number(
                "Recorded last year", "recorded_loss_last_year", digits=2, flag=("last_year_differs", "beyond luck")
            ),
            number("Days on record", "days_last_year"),
            number("Expected on that flying", "expected_loss_last_year", digits=2),
        ],
        "results.fleet_risk",
        note,
    )


def _blocks(db: Connection) -> list[Block]:
    ranked = with_text(with_text(fetch(db, _RANKED), "source", _source_of_rate), "basis", basis_in_words)
    note = _money_note(db)
    bounds = {"cost_per_fleet_year_lower": "Lower bound", "cost_per_fleet_year_upper": "Upper bound"}
    return [
        _fleets(db, note),
        figure(
            "Expected loss per year",
            charts.bars(
                "cost_per_fleet_year",
                note.rstrip("."),
                "label",
                charts.tips(name="Failure mode", cost_per_fleet_year="A year", **bounds),
            ),
            [ranked.drop_nulls("rank").head(15).select("label", "name", "cost_per_fleet_year", *bounds)],
            "Whiskers are 95% intervals over the rate, the branches and the costs.",
            full=True,
        ),
        grid(
            "Failure modes",
            ranked,
            [
                text("Failure mode", "name", "source"),
                FLEET,
                number("Per aircraft-year", "failures_per_aircraft_year"),
                number("Cost of one", "cost_per_failure"),
                number("Loss per fleet-year", "cost_per_fleet_year", digits=2),
                number("Recorded last year", "recorded_loss_last_year", digits=2),
                text("Rests on", "basis"),
                text("Least certain", "uncertainty_driver"),
                status(),
            ],
            "results.operational_risk",
            note,
        ),
        Trees(
            "Event tree",
            _event_trees(db),
            f"Shares of all failures; the costliest scenario is marked. Scenario 25 is no failure. {note}",
        ),
    ]


def top_risks(db: Connection) -> list[Line]:
    return [_top_risk(mode) for mode in fetch_rows(db, f"{_RANKED} LIMIT 5") if mode["rank"] is not None]


def _top_risk(mode: Row) -> Line:
    scope = fleet_of(mode) or mode["kind"]
    lower, upper = (figure_of(mode[f"cost_per_fleet_year_{end}"], 2) for end in ("lower", "upper"))
    loss = figure_of(mode["cost_per_fleet_year"], 2)
    notes = [scope, f"{lower} to {upper}", basis_in_words(mode)]
    if mode["recorded_loss_last_year"] is not None:
        notes.append(f"{figure_of(mode['recorded_loss_last_year'], 2)} recorded in {last_year_in_words(mode)}")
    return Line(mode["name"], loss, fleet_of(mode), "; ".join(notes))


def top_risks_foot(db: Connection) -> str:
    return _money_note(db) if scalar(db, "SELECT count(rank) FROM results.operational_risk") else ""


SECTION = ReportSection(
    "risk",
    "Operational risk",
    ("risk",),
    _blocks,
    intro="A part's failures also count in its system, so the two must not be added.",
    place=50,
)
