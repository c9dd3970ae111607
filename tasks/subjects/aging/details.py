"""What the explorer's pages say of aging, and what to do about a frail tail."""

from collections.abc import Iterator

from schemas.registrations import painted
from tasks.analysis.declarations import Response
from tasks.report.advice import Trust
from tasks.report.blocks import Block
from tasks.report.key_figures import KeyFigure
from tasks.report.things import Thing
from tasks.runtime.wording import bounds_of, figure_of, joined, percent_of
from tasks.subjects.aging.report import LANDINGS, wear_out
from tasks.warehouse.database import Connection, Row, fetch_rows, literal

_CLEARLY_FRAIL = 1.25


def _frailty(db: Connection, tail: Thing) -> list[Row]:
    return fetch_rows(
        db, f"FROM results.tail_frailty WHERE {LANDINGS} AND frailty_index IS NOT NULL AND {tail.condition}"
    )


def frailty(db: Connection, tail: Thing) -> Iterator[KeyFigure]:
    for row in _frailty(db, tail):
        yield KeyFigure(
            "Unscheduled landings",
            figure_of(row["observed"]),
            joined(
                ", ",
                f"{figure_of(row['expected'], 2)} expected for its age",
                row["is_estimated"] and "on estimated hours",
            ),
        )
        note = f"{bounds_of(row, 'frailty_index', 2)}; the fleet's average is 1"
        tone = "bad" if (row["frailty_index_lower"] or 0) > 1 else ""
        yield KeyFigure("Frailty index", figure_of(row["frailty_index"], 2), note, tone=tone)
        if (chance := row["probability_90_days"]) is not None:
            note = f"{bounds_of(row, 'probability_90_days', 2, percent=True)}, from {row['forecast_from']}"
            yield KeyFigure("Unscheduled landing in 90 days", percent_of(chance, 2), note)


def of_a_system(db: Connection, system: Thing) -> list[Block]:
    return [wear_out(db, f"event = {literal('ata_' + system.key)}")]


def on_a_frail_tail(db: Connection, alert: Row) -> Response:
    rows = _frailty(db, Thing("tails", alert["subject"]))
    trust = Trust.of(
        "Even shrunk toward its fleet, its index is above 1.",
        any(row["frailty_index_lower"] < _CLEARLY_FRAIL for row in rows) and "Its lower bound is close to 1.",
        any(row["is_estimated"] for row in rows) and "Its hours are estimated.",
    )
    return Response(f"Review the unscheduled landings of {painted(alert['subject'])} for a common cause", trust)
