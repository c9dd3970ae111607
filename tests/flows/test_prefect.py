"""The night through a real Prefect server on loopback, and what that shows of it."""

import json
import shutil
from datetime import date

import pytest

from onwing.simulation.airline import write_airline
from onwing.simulation.truth import Scenario
from tasks.night import STEPS
from tasks.runtime.project import Project
from tests.flows.support import (
    ask,
    command,
    events,
    eventually,
    in_a_flow,
    interference,
    runs_of,
    tasks_of,
)
from tests.support import (
    ALTIMETER,
    AS_OF,
    Playground,
    as_csv,
    assert_same_tables,
    loopback,
    playground,
    sdr_rows,
    webhook,
)

pytestmark = pytest.mark.server


def test_both_ways_give_the_same_tables(api, tmp_path):
    write_airline(tmp_path / "local", Scenario(8, 3, 1, 8, date(2025, 12, 31)))
    shutil.copytree(tmp_path / "local", tmp_path / "flow")
    local, flow = playground(tmp_path / "local"), playground(tmp_path / "flow")
    local.run()
    result = command("run", flow.root, "--as-of", AS_OF, PREFECT_API_URL=api, POLARS_MAX_THREADS="4")
    assert result.returncode == 0, result.stderr
    assert flow.value("SELECT runner FROM audit.runs") == "prefect"
    assert_same_tables(flow.tables("core", "results"), local.tables("core", "results"))

    (run,) = runs_of(api, flow)
    tasks = tasks_of(api, run)
    assert run["state_name"] == "Completed"
    assert {name for name, task in tasks.items() if task["state_type"] == "COMPLETED"} >= {step.name for step in STEPS}
    assert [source["id"] for source in tasks["derive"]["task_inputs"]["earlier"]] == [tasks["merge"]["id"]]


@pytest.fixture(scope="module")
def partial_night(api, tmp_path_factory):
    """The project and the flow run of a night whose analysis life_fits raises."""
    folder = tmp_path_factory.mktemp("partial")
    project = playground(folder / "fleet").put("a.csv", ALTIMETER)
    (project.root / "fail").touch()
    result = command("run", project.root, PREFECT_API_URL=api, PYTHONPATH=interference(folder))
    assert (result.returncode, "Traceback" in result.stderr) == (3, False), result.stderr
    return project, runs_of(api, project)[0]


def test_a_failed_analysis_and_a_partial_night_show_as_such(api, partial_night):
    project, run = partial_night
    states = {name: task["state_name"] for name, task in tasks_of(api, run).items()}
    assert (run["state_type"], run["state_name"]) == ("COMPLETED", "Partial")
    for step, status in project.rows("SELECT step, status FROM audit.steps"):
        assert states[step] == {"ok": "Completed", "no_data": "Skipped", "failed": "Failed"}[status]
    assert {states["life_fits"], states["engines"], states["publish"]} == {"Failed", "Skipped", "Completed"}


def test_log_lines_reach_their_task_run_once(api, partial_night):
    _, run = partial_night
    task = tasks_of(api, run)["life_fits"]
    lines = ask(api, "logs/filter", logs={"task_run_id": {"any_": [task["id"]]}})
    (ours,) = [line for line in lines if line["name"] == "onwing"]
    assert (ours["level"], "Traceback" in ours["message"], "planted" in ours["message"]) == (40, True, True)


def test_feeds_and_results_are_assets_with_lineage_and_row_counts(api, partial_night):
    project, _ = partial_night
    prefix = f"onwing://{Project(project.root).unique_name}/"

    def recorded(table, outcome="succeeded"):
        found = eventually(lambda: events(api, f"prefect.asset.materialization.{outcome}", prefix + table))
        (event,) = [one for one in found if one["resource"]["prefect.resource.id"] == prefix + table]
        related = [one["prefect.resource.id"] for one in event["related"] if one["prefect.resource.role"] == "asset"]
        return event["payload"]["rows"], {name.removeprefix(prefix) for name in related}

    assert recorded("core.components")[0] == 40
    assert recorded("results.life_fits", "failed")[0] == 0
    assert "core.components" in recorded("results.rogue_units")[1]
    rows, sources = recorded("results.alerts")
    assert (rows, "results.data_quality" in sources) == (project.value("SELECT count(*) FROM results.alerts"), True)


def test_an_alert_is_on_the_server_before_it_counts_as_delivered(api, partial_night):
    project, run = partial_night
    delivered = json.loads((project.root / ".onwing/delivered-prefect.json").read_text())
    raised = [one for one in events(api, "onwing.alert.raised") if run["id"] in json.dumps(one["related"])]
    assert len(raised) == len(delivered) > 0


def test_a_failure_in_a_task_is_a_plain_message(api, project):
    (project.root / "warehouse.duckdb").write_text("not a database")
    result = command("run", project.root, PREFECT_API_URL=api)
    assert (result.returncode, "is damaged" in result.stderr, "Traceback" in result.stderr) == (1, True, False)


def test_the_temporary_server_comes_and_goes_quietly(project, tmp_path):
    project.put("a.csv", ALTIMETER).put("empty.csv", "")
    result = command("run", project.root, "--prefect", PREFECT_HOME=str(tmp_path / "home"))
    assert result.returncode == 3, result.stderr
    assert all(" INFO " in line for line in result.stderr.splitlines()), result.stderr
    assert project.value("SELECT runner FROM audit.runs") == "prefect"


RETRIES = """
import errno, sys
import flows.nightly, flows.steps
flows.nightly.RETRY_SECONDS[:] = [0]
real = flows.steps.run_step
for code in (errno.ESTALE, errno.ENOSPC):
    attempts = []
    def faulty(step, *more):
        if step.name == "stage":
            attempts.append(1)
            if len(attempts) == 1:
                raise OSError(code, "fault")
        return real(step, *more)
    flows.steps.run_step = faulty
    state = flows.nightly.nightly(sys.argv[1], retries=2, return_state=True)
    print(len(attempts), state.type.value)
"""


def test_only_a_fault_that_may_pass_is_retried_and_a_failure_is_announced(api, project):
    with webhook(project) as messages:
        assert in_a_flow(api, RETRIES, project.root) == ["2", "COMPLETED", "1", "FAILED"]
    assert ["Check the free space" in message["text"] for message in messages] == [True]
    eventually(lambda: events(api, "onwing.night.failed", f"onwing.night.{runs_of(api, project)[0]['id']}"))


FETCH_AND_BACKFILL = """
import datetime, sys
from flows.backfill import backfill
from flows.fetch import fetch_sdr
fetch_sdr(sys.argv[1], [2025], sys.argv[2])
print(len(backfill(sys.argv[1], datetime.date(2025, 6, 1), datetime.date(2025, 6, 9), every_days=7)))
"""


def test_the_fetch_and_backfill_flows(api, project):
    project.put("a.csv", ALTIMETER).run()
    with loopback(lambda request, _: request.reply(200, as_csv(sdr_rows({})).encode())) as (address, _):
        assert in_a_flow(api, FETCH_AND_BACKFILL, project.root, address + "/{year}") == ["2"]
    assert project.rows("SELECT DISTINCT as_of::VARCHAR FROM results.history ORDER BY 1") == [
        ("2025-06-01",),
        ("2025-06-08",),
        (str(AS_OF),),
    ]
    assert Playground(project.root / "as-of/2025-06-08").value("SELECT sum(reports) FROM results.sdr_monthly") == 1


BACKFILL = """
import datetime, sys
from flows.backfill import backfill
backfill(sys.argv[1], datetime.date(2025, 6, 1), datetime.date(2025, 6, 1))
"""


def test_a_backfill_of_a_new_project_tells_nobody_and_is_not_healthy(api, project):
    with webhook(project.put("a.csv", ALTIMETER)) as messages:
        in_a_flow(api, BACKFILL, project.root)
        status = project.status()
        assert (messages, len(status["alerts"]), status["health"], status["exit_code"]) == ([], 1, "overdue", 4)
        assert not (project.root / ".onwing/delivered-prefect.json").exists()
        project.run(date.today())
    assert ([len(message["alerts"]) for message in messages], project.status()["health"]) == ([1], "healthy")
