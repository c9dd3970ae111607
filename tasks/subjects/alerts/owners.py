"""Gives each open alert the corrective action that answers it."""

from datetime import date, timedelta

import polars as pl

from tasks.facts.catalogues.model_names import fit_of_model
from tasks.warehouse.database import Row

_FOLLOWED_FOR = timedelta(days=400)
# An alert on evidence this long after an action that helped is a relapse.
_TAKES_EFFECT_IN = timedelta(days=120)


def with_owners(alerts: pl.DataFrame, effects: pl.DataFrame, folded: dict[str, str], today: date) -> pl.DataFrame:
    """An alert on events `is_in_hand` while its latest action may yet work, or has. It is then no longer new."""
    actions = effects.filter(pl.col("action_date") > today - _FOLLOWED_FOR).to_dicts()[::-1] if effects.height else []
    rows = []
    for alert in alerts.iter_rows(named=True):
        action = next((action for action in actions if _answers(action, alert, folded)), None)
        rows.append(_followed_up(alert, action) if action else (None, None, False, alert["message"]))
    schema = {"action_id": pl.String, "owner": pl.String, "is_in_hand": pl.Boolean, "message": pl.String}
    owned = alerts.with_columns(pl.DataFrame(rows, schema, orient="row"))
    return owned.with_columns(state=pl.when("is_in_hand").then(pl.lit("continuing")).otherwise("state"))


def _answers(action: Row, alert: Row, folded: dict[str, str]) -> bool:
    """An action on a whole fleet does not answer for one tail's fault, nor the reverse."""
    if action["alert_id"] and folded.get(action["alert_id"], action["alert_id"]) == alert["alert_id"]:
        return True
    if not action["series"] or not alert["series"] or action["operator"]:
        return False
    if action["part_number"] or alert["part_number"]:
        return all(action[name] == alert[name] for name in ("part_number", "serial_number"))
    chapters = (alert["chapters"] or "").split(", ")
    is_of_the_chapter = action["ata"] in (alert["ata"], *chapters) or (action["tail"] and not action["ata"])
    return bool(
        action["tail"] == alert["tail"]
        and is_of_the_chapter
        and fit_of_model(action["model"], alert["model"]) is not None
    )


def _followed_up(alert: Row, action: Row) -> tuple[str, str | None, bool, str]:
    named = f"Action {action['action_id']} of {action['action_date']}" + (
        f" ({action['owner']})" if action["owner"] else ""
    )
    if not alert["series"]:  # it is on a condition, which only its own records can show to have ended
        return (
            action["action_id"],
            action["owner"],
            False,
            f"{alert['message']} {named} is on record, and it still holds.",
        )
    is_relapse = (
        action["verdict"] in ("worked", "back_to_normal")
        and alert["evidence_until"] > action["action_date"] + _TAKES_EFFECT_IN
    )
    has_failed = action["verdict"] == "did_not_work" or is_relapse
    said = f"{named} {'has not cured it' if has_failed else 'answers it'}."
    return action["action_id"], action["owner"], not has_failed, f"{alert['message']} {said}"
