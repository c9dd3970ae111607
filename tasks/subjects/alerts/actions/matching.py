"""Which alerts each action answers, and so what each fix is to be judged on."""

from datetime import timedelta

import polars as pl

from tasks.facts.catalogues.model_names import fit_of_model
from tasks.facts.inputs import Inputs
from tasks.facts.tails import by_airframe
from tasks.modelling.verdicts import first_that_holds
from tasks.warehouse.database import Connection, Row, fetch, with_text

SCOPE = ("kind", "operator", "model", "ata", "part_number", "serial_number", "tail", "series")
# An action that is not known to be done is open: to take it for a fix would hide its alert.
ACTIONS = f"""
    SELECT record_key, action_id, date, description, owner, due_on, lower(alert_id) AS alert_id,
        model, ata, part_number, tail,
        CASE WHEN closed_on IS NOT NULL THEN if(closed_on <= $1, closed_on, NULL)
            WHEN coalesce(status = 'done', due_on IS NULL) THEN date END AS done_on
    FROM {by_airframe("core.actions")} WHERE date <= $1 AND status IS DISTINCT FROM 'cancelled' ORDER BY date, record_key
"""
_FOLLOWED_FOR = timedelta(days=400)
_UNKNOWN_ALERTS = """
    SELECT 'actions' AS feed, record_key, 'alert_unknown' AS kind, action_id, alert_id, (
        SELECT arg_max(k.alert_id, jaro_winkler_similarity(k.alert_id, lower(a.alert_id))) FROM results.alerts k
        WHERE damerau_levenshtein(k.alert_id, lower(a.alert_id[:100])) <= 3
    ) AS nearest
    FROM core.actions a WHERE lower(alert_id) NOT IN (
        SELECT alert_id FROM results.alerts UNION SELECT alert_id FROM audit.alert_candidates
        UNION SELECT alert_id FROM results.action_effects WHERE alert_id IS NOT NULL AND status <> 'no_scope' AND kind IS NOT NULL
    ) AND alert_id IS NOT NULL
"""


def answers(actions: pl.DataFrame, alerts: pl.DataFrame) -> pl.DataFrame:
    """`record_key` of each action, beside each `alert_id` that it names, or else whose very scope it has."""
    known, counting = set(alerts["alert_id"]), alerts.drop_nulls("series").to_dicts()
    pairs = []
    for action in actions.iter_rows(named=True):
        of_scope = (alert["alert_id"] for alert in counting if _has_its_scope(action, alert))
        named = [action["alert_id"]] if action["alert_id"] in known else of_scope
        pairs += [(action["record_key"], alert_id) for alert_id in named]
    return pl.DataFrame(pairs, {"record_key": pl.String, "alert_id": pl.String}, orient="row")


def _has_its_scope(action: Row, alert: Row) -> bool:
    """Work on a tail does not answer all that is wrong with it. Nor does work on a fleet answer one tail's fault."""
    day = action["done_on"] or action["date"]
    if day < alert["first_raised_on"] - _FOLLOWED_FOR or (alert["cleared_on"] and day > alert["cleared_on"]):
        return False
    if action["part_number"] or alert["part_number"]:
        is_of_the_thing = action["part_number"] == alert["part_number"] and not (
            alert["serial_number"] or action["tail"]
        )
    elif alert["tail"]:
        chapters = (alert["ata"], *(alert["chapters"] or "").split(", "))
        is_of_the_thing = action["tail"] == alert["tail"] and bool(action["ata"]) and action["ata"] in chapters
        is_of_the_thing &= day >= (alert["evidence_from"] or day)
    else:
        is_of_the_thing = (
            not action["tail"] and action["ata"] == alert["ata"] and bool(action["ata"] or action["model"])
        )
    return bool(is_of_the_thing) and (not alert["model"] or fit_of_model(action["model"], alert["model"]) is not None)


def fixes_on_record(inputs: Inputs, actions: pl.DataFrame, steps: pl.DataFrame) -> pl.DataFrame:
    """The actions that are done, and the journal's fixes. Such a fix is its alert's owner's, or else its writer's."""
    done = actions.drop_nulls("done_on").drop("date", "due_on").rename({"done_on": "action_date"})
    written = (
        steps.with_columns(owner=pl.coalesce(pl.col("owner").forward_fill().over("alert_id"), "who"))
        .filter(pl.col("who").is_not_null(), step="fixed")
        .select(
            "alert_id",
            "owner",
            record_key="entry_id",
            action_id="entry_id",
            action_date="effective_on",
            description="text",
        )
    )
    return pl.concat([done, written], how="diagonal").filter(pl.col("action_date") <= inputs.as_of)


def with_scopes(
    inputs: Inputs, fixes: pl.DataFrame, answered: pl.DataFrame, alerts: pl.DataFrame, candidates: pl.DataFrame
) -> pl.DataFrame:
    """A fix for an alert has that alert's scope, which is remembered after the alert has gone."""
    # Work on a tail's chapter is work on its repeat defect there, if it has just one.
    of_tails = answered.join(alerts.drop_nulls("tail"), on="alert_id", how="semi").unique("record_key", keep="none")
    remembered = inputs.frame("FROM results.action_effects WHERE kind IS NOT NULL OR operator IS NOT NULL")
    as_before = remembered.join(alerts, on="alert_id", how="anti").select("action_id", "tail", "alert_id")
    fixes = fixes.update(as_before.unique(["action_id", "tail"], keep="none"), on=["action_id", "tail"])
    fixes = fixes.update(of_tails, on="record_key")
    known = pl.concat(rows.select("alert_id", *SCOPE) for rows in (alerts, candidates, remembered))
    of_alerts = fixes.drop(SCOPE, strict=False).join(known.unique("alert_id", keep="first"), on="alert_id")
    names_something = pl.coalesce("model", "ata", "part_number", "tail").is_not_null()
    series = first_that_holds(removals=pl.col("part_number").is_not_null(), defects=names_something)
    others = fixes.join(of_alerts, on="record_key", how="anti").with_columns(series=series)
    return pl.concat([of_alerts, others], how="diagonal").sort("action_date", "record_key")


def on_unknown_alerts(db: Connection) -> pl.DataFrame:
    def reason(action: Row) -> str:
        fix = f"is it {action['nearest']}?" if action["nearest"] else "copy the id from `onwing status`"
        return f"action {action['action_id']} names the alert {action['alert_id'][:100]}, and there is none such; {fix}"

    return with_text(fetch(db, _UNKNOWN_ALERTS), "reason", reason).select("feed", "record_key", "kind", "reason")
