"""The report's section on operational risk."""

from itertools import groupby

import polars as pl

from tasks.analysis.declarations import ReportSection
from tasks.modelling.money import Money
from tasks.report import charts
from tasks.report.blocks import Block, Branch, Grid, Group, Trees, figure, grid, if_any
from tasks.report.columns import FLEET, Cell, ShownColumn, number, status, text
from tasks.report.fleets import ALL_FLEETS
from tasks.report.things import Thing, things_in
from tasks.runtime.wording import FLEET_IN_WORDS, figure_of, fleet_of, joined
from tasks.subjects.risk.findings import basis_in_words
from tasks.warehouse.database import Connection, Row, fetch, with_text

_BARS = 15


def ranked(where: str = "true") -> str:
    """A query for failure modes, each with the `ata` or `part_number` that it is."""
    return f"""
        FROM (
            SELECT *, failure_mode || coalesce(' ' || description, '') AS name,
                failure_mode || coalesce(', ' || {FLEET_IN_WORDS}, '') AS label,
                CASE WHEN kind = 'system' THEN nullif(regexp_extract(failure_mode, '^ATA (\\d+)$', 1), '') END AS ata,
                CASE WHEN kind = 'part' THEN failure_mode END AS part_number
            FROM results.operational_risk
        ) WHERE {where} ORDER BY rank, failure_mode, operator, model
    """


def _money_note(money: Money) -> str:
    return f"Flight disruption, in {money.currency}{money.caveat}."


def _mode(mode: Row) -> Cell:
    named = things_in(mode, "ata", "part_number")
    return Cell(mode["name"], note=_source_of_rate(mode), link=named[0] if named else None)


def _source_of_rate(mode: Row) -> str:
    left_out = mode["events_of_unknown_stage"]
    notes = [
        f"rate from {mode['rate_source']}",
        mode["is_estimated"] and "on estimated flying",
        left_out and f"{left_out} of unknown stage left out",
    ]
    return joined(", ", *notes)


def _leaf(row: Row, is_costliest: bool, currency: str) -> Branch:
    path = [
        "deferrable" if row["is_deferrable"] else "not deferrable",
        "restricted" if row["is_restricted"] else "free",
    ]
    is_abnormal = row["consequence"] != "none" and "delay" not in row["consequence"]
    outcome = Branch(
        row["consequence"].replace("_", " "),
        f"{figure_of(row['cost'])} {currency} each, {figure_of(row['cost_per_aircraft_year'])} per aircraft-year",
        (),
        is_costliest,
    )
    return Branch(
        f"{row['scenario']}: {'abnormal procedure' if is_abnormal else ', '.join(path)}",
        f"{figure_of(100 * row['probability'], 2)}%",
        [outcome],
    )


def _event_trees(db: Connection, where: str) -> list[Branch]:
    scenarios = fetch(
        db,
        f"""
        SELECT label, r.currency, is_extra, s.* FROM results.risk_scenarios s JOIN (
            SELECT *, row_number() OVER (PARTITION BY kind ORDER BY rank, label) > 6 AS is_extra
            FROM ({ranked(where)}) WHERE rank IS NOT NULL
            QUALIFY NOT is_extra OR (operator IS NOT NULL AND row_number() OVER (PARTITION BY operator, model ORDER BY rank) <= 3)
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
                    phase.replace("_", " "),
                    share,
                    [_leaf(row, row["cost_per_aircraft_year"] == worst, row["currency"]) for row in own],
                )
            )
        first = rows.row(0, named=True)
        trees.append(Branch(label, "fails", phases, fleet=fleet_of(first), is_extra=first["is_extra"]))
    return trees


def _fleets(db: Connection, money: Money) -> Grid:
    fleets = fetch(db, "FROM results.fleet_risk ORDER BY cost_per_fleet_year DESC, operator, model")
    return grid(
        "All systems together",
        with_text(fleets, "basis", basis_in_words),
        [
            FLEET,
            number(money.titled("Loss per year"), "cost_per_fleet_year", digits=2),
            text("Rests on", "basis"),
            number(
                money.titled("Recorded last year"),
                "recorded_loss_last_year",
                digits=2,
                flag=("last_year_differs", "more than chance"),
            ),
            number("Days on record", "days_last_year"),
            number(money.titled("Expected on that flying"), "expected_loss_last_year", digits=2),
        ],
        "results.fleet_risk",
        _money_note(money),
    )


def _modes(db: Connection, where: str = "true") -> Grid:
    modes, money = with_text(fetch(db, ranked(where)), "basis", basis_in_words), Money.of(db)
    columns = [
        ShownColumn("Failure mode", "name", _mode),
        FLEET,
        number("Per aircraft-year", "failures_per_aircraft_year"),
        number(money.titled("Cost of one"), "cost_per_failure"),
        number(money.titled("Loss per fleet-year"), "cost_per_fleet_year", digits=2),
        number(money.titled("Recorded last year"), "recorded_loss_last_year", digits=2),
        text("Rests on", "basis"),
        text("Least certain", "uncertainty_driver"),
        status(),
    ]
    return grid(
        "What failures cost",
        if_any(modes, "cost_per_fleet_year"),
        columns,
        "results.operational_risk",
        _money_note(money),
    )


def _trees(db: Connection, where: str = "true") -> Trees:
    caption = f"Shares of all failures; the costliest scenario is marked. Scenario 25 is no failure. {_money_note(Money.of(db))}"
    return Trees("Event tree", _event_trees(db, where), caption)


def _blocks(db: Connection) -> list[Block]:
    money = Money.of(db)
    bounds = {"cost_per_fleet_year_lower": "Lower bound", "cost_per_fleet_year_upper": "Upper bound"}
    modes = with_text(fetch(db, ranked("rank IS NOT NULL")), "fleet", fleet_of)
    of_each = modes.filter(pl.col("fleet") != "", pl.int_range(pl.len()).over("fleet") < _BARS).with_columns(
        label="name"
    )
    drawn = [
        rows.select("fleet", "label", "name", "cost_per_fleet_year", *bounds)
        for rows in (modes.head(_BARS).with_columns(fleet=pl.lit(ALL_FLEETS)), of_each)
    ]
    tooltip = charts.tips(name="Failure mode", cost_per_fleet_year=money.titled("A year"), **bounds)
    bars = charts.bars("cost_per_fleet_year", money.titled("Loss per year"), "label", tooltip)
    caption = f"{_money_note(money)} Whiskers are 95% intervals over the rate, the branches and the costs."
    return [
        _fleets(db, money),
        figure("Expected loss per year", bars, drawn, caption, pick="fleet", full=True),
        _modes(db),
        _trees(db),
    ]


def of_a_part(db: Connection, part: Thing) -> list[Block]:
    return [_modes(db, part.condition)]


def of_a_system(db: Connection, system: Thing) -> list[Block]:
    return [_modes(db, system.condition), _trees(db, system.condition)]


SECTION = ReportSection(
    "risk",
    "Operational risk",
    ("risk",),
    _blocks,
    intro="A part's failures also count in its system, so the two must not be added.",
    place=50,
    group=Group.PLANNING,
)
