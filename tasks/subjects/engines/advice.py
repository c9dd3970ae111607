"""What to do about engines that are near their cycle limit, or likely to fail."""

from tasks.analysis.declarations import Response
from tasks.modelling.tracked_forecasts import held_in_backtests
from tasks.report.advice import MOST_OF_A_KIND, Advice, Trust, Urgency
from tasks.report.things import Thing
from tasks.runtime.wording import counted, joined
from tasks.subjects.engines.findings import ONCE_EACH, risks_of
from tasks.subjects.engines.wording import cycles_remaining, deadline, engine_name
from tasks.warehouse.database import Connection, Row, fetch_rows

_ALERTED = f"""
    FROM results.engine_risk
    WHERE engine_serial IN (SELECT subject FROM results.alerts WHERE kind = 'engine_limit' AND state <> 'cleared')
        AND cycle_limit IS NOT NULL {ONCE_EACH}
"""
_UNLISTED = Trust("low", "Tonight's results no longer list this engine.")
_PAST_A_LIMIT = "An aircraft may not fly with an engine past its cycle limit."


def on_an_engine_at_risk(db: Connection, alert: Row) -> Response:
    trust = _UNLISTED
    for risk in risks_of(db, Thing("engines", alert["subject"]))[:1]:
        track_record = risk["backtests"] and f"Its family's forecast {held_in_backtests(risk)}."
        trust = Trust.of(
            joined(" ", f"From {counted(risk['family_failures'], 'unplanned visit')}.", track_record),
            not risk["backtests"] and "It could not be backtested.",
            risk["is_extrapolated"] and "It is flying beyond the data.",
            risk["is_utilisation_assumed"] and "Its flying is assumed.",
            status=risk["status"],
        )
    action = f"Line up a shop slot and a spare for engine {alert['subject']}"
    return Response(action, trust, "An unplanned engine change, and its time on the ground.")


def on_an_engine_due(db: Connection, alert: Row) -> Response:
    for risk in risks_of(db, Thing("engines", alert["subject"]))[:1]:
        if risk["cycle_limit"] is not None:
            return Response(f"Take engine {alert['subject']} off {deadline(risk)}", _trust([risk]), _PAST_A_LIMIT)
    return Response(f"Check the cycles of engine {alert['subject']}", _UNLISTED, _PAST_A_LIMIT)


def on_all_engines_due(db: Connection, where: str) -> list[Advice]:
    """Names every one with its date, which their alerts alone would not."""
    due = fetch_rows(db, f"FROM ({_ALERTED}) WHERE {where} ORDER BY due_on, cycles_remaining, engine_serial")
    if len(due) <= MOST_OF_A_KIND:
        return []
    advice = Advice(
        kind="engines_due",
        action=f"Book shop slots and spares for {len(due):,} engines at or near their cycle limits",
        why=f"They must come off: {'; '.join(f'{engine_name(risk)} {deadline(risk)}' for risk in due)}.",
        stake=_PAST_A_LIMIT,
        trust=_trust(due).by_age(due[0]["forecast_from"], due[0]["as_of"]),
        section="engines",
        urgency=Urgency.FIRST,
    )
    return [advice]


def _trust(due: list[Row]) -> Trust:
    """A due date rests on no life fit, so the want of one does not count against it."""
    cautions = [_cautions(risk) for risk in due]
    return Trust.of(
        "From the cycles left, which needs no life fit.",
        *dict.fromkeys(caution for own in cautions for caution in own),
        status="stale" if due[0]["status"] == "stale" else "ok",
    )


def _cautions(risk: Row) -> list[str]:
    is_flown_to = cycles_remaining(risk) > 0 and risk["due_on"] is not None
    is_assumed = risk["is_utilisation_assumed"]
    holds = {
        "The limit is inferred from past planned visits.": risk["limit_basis"] == "inferred",
        "The engine list has no dates, so its cycles are taken as today's.": risk["is_age_dated"] is False,
        "The flying is assumed, so the date is a guess.": is_flown_to and is_assumed,
        "The tail's flying is not on record, so the date is at the fastest pace that other records give.": (
            is_flown_to and not is_assumed and risk["is_flying_recorded"] is False
        ),
    }
    return [caution for caution, applies in holds.items() if applies]
