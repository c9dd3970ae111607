"""What to do about open alerts, about work that has outlasted its alert, and about fixes that did not work."""

from collections.abc import Sequence
from functools import partial

from analytics.action_effects import WORTHWHILE
from tasks.analysis.containment import contained
from tasks.analysis.declarations import AlertKind, Nature, Response, Subject
from tasks.modelling.money import Money
from tasks.modelling.trust import failed_analyses
from tasks.report.advice import MOST_OF_A_KIND, Advice, Entrant, Trust, Urgency, first_few, shortlist
from tasks.report.things import subject_of, things_in
from tasks.runtime.wording import fleet_of, joined
from tasks.subjects.alerts.stake_words import stake_in_words
from tasks.warehouse.database import Connection, Row, fetch_rows

NAMED = ("tail", "part_number", "serial_number", "engine_serial", "task", "ata")
_TO_ANSWER = """
    FROM results.alerts WHERE (state <> 'cleared' AND NOT coalesce(is_in_hand, false) OR work_state = 'assigned') AND {where}
    ORDER BY rank, due_on, alert_id
"""
# An action whose alert is still open is told of in that alert. One that merely shows no fall is no reason to act.
_FAILED_ACTIONS = f"""
    FROM results.action_effects e WHERE verdict = 'did_not_work' AND action_date > as_of - 400 AND {{where}}
        AND coalesce(ratio_lower > {WORTHWHILE}, events_after > 0)
        AND action_id NOT IN (SELECT action_id FROM results.alerts WHERE state <> 'cleared' AND action_id IS NOT NULL)
        AND NOT EXISTS (FROM results.alerts a WHERE a.alert_id = e.alert_id AND (a.is_in_hand OR a.action_id <> e.action_id))
    ORDER BY action_date DESC, action_id
"""
_URGENCIES = {
    "event": Urgency.LEADING,
    "condition": Urgency.FIRST,
    "costly": Urgency.COSTLY,
    "notable": Urgency.NOTABLE,
    "minor": Urgency.MINOR,
}
_MOST_LISTED = {Urgency.COSTLY: 10, Urgency.NOTABLE: 5}


def on_alerts(subjects: Sequence[Subject], db: Connection, where: str) -> list[Advice]:
    """For those that are not in hand, in order of rank. One that someone has worked on is never left off."""
    alerts = fetch_rows(db, _TO_ANSWER.format(where=where))
    if not alerts:
        return []
    money, failed = Money.of(db), failed_analyses(db)
    kinds = {kind.name: kind for subject in subjects for kind in subject.alerts}
    stale = {kind.name for one in subjects if any(own.name in failed for own in one.analyses) for kind in one.alerts}
    entrants = []
    for alert in (alert for alert in alerts if alert["kind"] in kinds):
        kind = kinds[alert["kind"]]
        urgency = _urgency(alert, kind)
        most = None if urgency is Urgency.LEADING or alert["work"] else _MOST_LISTED.get(urgency, MOST_OF_A_KIND)
        advise = partial(_advice, db, kind, money, alert | {"status": "stale"} if kind.name in stale else alert)
        entrants.append(Entrant(advise, most, fleet_of(alert), kind.name, urgency))
    return shortlist(entrants)


def _urgency(alert: Row, kind: AlertKind) -> Urgency:
    if alert["state"] == "cleared":
        urgency = Urgency.NOTABLE if kind.is_safety else Urgency.MINOR
    else:  # an alert from an earlier release has no priority until the next night
        urgency = _URGENCIES[alert["priority"] or ("minor" if kind.is_priced else kind.nature)]
    return min(urgency, Urgency.NOTABLE) if alert["is_overdue"] else urgency


def _response(db: Connection, kind: AlertKind, alert: Row) -> Response:
    name = f"{kind.name.replace('_', ' ')} alert on {subject_of(alert)}"
    if alert["state"] == "cleared":
        ended = "It is no longer news" if kind.nature is Nature.EVENT else f"It cleared on {alert['cleared_on']}"
        trust = Trust("high", "It is assigned, and neither fixed nor dismissed.")
        return Response(f"Finish the work on the {name}", trust, f"{ended}, and the work is still open.")
    plain, respond = (
        Response(f"Look into {subject_of(alert)}", Trust("fair", "It meets this alert's rule.")),
        kind.respond,
    )
    return contained(f"advice on {kind.name} alerts", lambda: respond(db, alert), lambda _: plain) if respond else plain


def _advice(db: Connection, kind: AlertKind, money: Money, alert: Row) -> Advice:
    response = _response(db, kind, alert)
    trust, is_open = response.trust, alert["state"] != "cleared"
    if trust.level != "low" and alert["status"] != "ok":
        trust = Trust.of(trust.reason, status=alert["status"])
    is_weighed = kind.is_priced and alert["series"]
    return Advice(
        kind=kind.name,
        action=response.action,
        why=alert["message"],
        stake=joined(" ", response.stake, is_weighed and stake_in_words(db, alert, money)) or "Not priced.",
        trust=trust.by_age(alert["evidence_until"], alert["as_of"]) if kind.records and is_open else trust,
        section="alerts",
        about=things_in(alert, "alert_id", *NAMED),
        urgency=_urgency(alert, kind),
        worth=alert["at_stake"] or 0.0,
        cost_kind=alert["at_stake"] and f"{alert['cost_kind'] or 'disruption'}_so_far",
        fleet=fleet_of(alert),
        is_new=alert["state"] == "new",
        alert_id=alert["alert_id"],
        work_state=alert["work_state"] or "open",
        owner=alert["owner"],
        due_on=alert["due_on"],
        is_overdue=bool(alert["is_overdue"]),
        work=alert["work"] or "",
    )


def on_failed_actions(db: Connection, where: str) -> list[Advice]:
    def advise(action: Row) -> Advice:
        basis = action["months_after"] is not None and f"{action['months_after']} settled months since."
        return Advice(
            kind="failed_action",
            action=f"Rethink corrective action {action['action_id']}",
            why=f"{action['description'][:80].rstrip('.')}, of {action['action_date']}. {action['meaning']}",
            stake=joined(
                " ", "The fault that it was to cure goes on.", action["owner"] and f"Owner: {action['owner']}."
            ),
            trust=Trust.of(basis or "From that fault's own records.", status=action["status"]),
            section="alerts",
            about=things_in(action, "serial_number", "part_number", "tail", "ata"),
            fleet=fleet_of(action),
        )

    return first_few(fetch_rows(db, _FAILED_ACTIONS.format(where=where)), advise, most=1, by_fleet=True)
