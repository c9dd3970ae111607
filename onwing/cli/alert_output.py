"""`onwing alert`: records the work, and shows where the alert stands."""

import json
from functools import partial

from onwing.cli.summary_output import show_problems
from onwing.cli.terminal import say
from tasks.deliver.alert_work import open_with_latest_work, record_work, see_latest_work
from tasks.deliver.summary import Problem
from tasks.runtime.context import login_name
from tasks.runtime.project import Project
from tasks.subjects.alerts.work.orders import Order, find_alert
from tasks.subjects.alerts.work.wording import state_in_words, step_in_words
from tasks.warehouse.database import fetch_rows

_STORY = "SELECT * EXCLUDE (run_id, as_of, status) FROM results.alert_story WHERE alert_id = ? ORDER BY place"


def work_on_alert(project: Project, alert_id: str, order: Order, *, as_json: bool) -> None:
    with open_with_latest_work(project) as db:
        if order != Order():
            record_work(project, db, alert_id, order, login_name(), partial(see_latest_work, db, project))
        alert = find_alert(db, alert_id)
        story = fetch_rows(db, _STORY, alert["alert_id"])
        fixes = fetch_rows(db, "FROM results.action_effects WHERE alert_id = ? ORDER BY action_date", alert["alert_id"])
    if as_json:
        print(json.dumps(alert | {"story": story, "action_effects": fixes}, default=str, indent=2))
        return
    say(f"{alert['alert_id']}: {state_in_words(alert)}", "bold")
    say(alert["message"])
    if alert["work"]:
        say(alert["work"], "bold red" if alert["is_overdue"] else "bold")
    show_problems("Its story", [Problem(str(step["date"]), step_in_words(step)) for step in story], "bold", len(story))
    show_problems("Its fixes", [Problem(str(fix["action_date"]), fix["meaning"]) for fix in fixes], "bold", len(fixes))
