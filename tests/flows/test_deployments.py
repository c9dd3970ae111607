"""`onwing deploy` and `onwing serve`, for several projects and from a folder with code of its own."""

import os
import re
import shutil
import signal
import subprocess
import sys

import httpx
import pytest
import yaml

from tasks.runtime.project import Project
from tests.flows.support import (
    ask,
    cancel,
    command,
    eventually,
    final_state,
    interference,
    running,
    start,
    until_held,
)
from tests.support import (
    ALTIMETER,
    ROOT,
    cli,
    playground,
    webhook,
)

pytestmark = pytest.mark.server


@pytest.fixture
def cluttered(tmp_path):
    folder = tmp_path / "cluttered"
    (folder / "flows").mkdir(parents=True)
    for name in ("flows/__init__.py", "tasks.py"):
        (folder / name).write_text("raise SystemExit('not ours')")
    return folder


def installed_wheel(folder):
    built = command("build", "--target", "wheel", "--directory", folder, module="hatchling", cwd=ROOT)
    assert built.returncode == 0, built.stderr
    site = folder / "site"
    installed = command("install", "--no-deps", "--no-index", "--target", site, *folder.glob("*.whl"), module="pip")
    assert installed.returncode == 0, installed.stderr
    probe = [sys.executable, "-c", "import onwing; print(onwing.__file__)"]
    assert str(site) in subprocess.check_output(probe, cwd="/", env=os.environ | {"PYTHONPATH": str(site)}, text=True)
    return site


def test_a_worker_runs_what_an_installed_wheel_deploys(api, project, cluttered, tmp_path):
    (cluttered / "prefect.toml").write_text(f"[api]\nurl = '{api}'")
    where = {"PYTHONPATH": interference(installed_wheel(tmp_path)), "cwd": cluttered}
    other = playground(tmp_path / "Second Fleet")
    assert command("init", project.root, **where).returncode == 0
    definitions = project.root / "prefect.yaml"
    shutil.copy(definitions, other.root)  # as when a project is copied
    definitions.write_text(definitions.read_text().replace("0 2 * * *", "30 3 1 1 *"))
    for deployed in (project, other, other):
        result = command("deploy", deployed.root, **where)
        assert (result.returncode, "worker start --pool onwing" in result.stdout) == (0, True), result.stderr
    folders = {one["name"]: one["parameters"]["project_dir"] for one in ask(api, "deployments/filter")}
    assert folders == {
        name + suffix: str(root)
        for name in ("nightly", "fetch-sdr", "backfill")
        for suffix, root in (("", project.root), ("-second-fleet", other.root))
    }

    project.put("[a].csv", ALTIMETER).put("*empty*.csv", "")
    worker, log = ["prefect", "worker", "start", "--pool", "onwing"], tmp_path / "worker.log"
    with running(*worker, log=log, PREFECT_WORKER_QUERY_SECONDS="1", **where), webhook(project) as messages:
        deployment, run = start(api, "onwing-nightly/nightly")
        assert final_state(api, run)["name"] == "Partial", log.read_text()
        (schedule,) = deployment["schedules"]
        assert (deployment["global_concurrency_limit"]["limit"], schedule["active"]) == (1, True)
        assert schedule["schedule"]["cron"] == "30 3 1 1 *"
        assert "refused *empty*.csv" in log.read_text()
        published, told = project.status()["run_id"], len(messages)

        (project.root / "hold").touch()
        _, run = start(api, "onwing-nightly/nightly")
        until_held(project)
        cancel(api, run)
        assert final_state(api, run)["type"] == "CANCELLED", log.read_text()

        (project.root / "held").unlink()
        _, run = start(api, "onwing-nightly/nightly")
        os.kill(until_held(project), signal.SIGKILL)
        assert final_state(api, run)["type"] == "CRASHED", log.read_text()
        eventually(lambda: messages[told:])
    assert [message.get("failed") for message in messages[told:]] == [True]
    assert (
        project.metrics()["onwing_last_run_success",],
        project.metrics()["onwing_published_info", published, "partial"],
    ) == (0, 1)
    assert project.rows("SELECT (SELECT count(*) FROM core.components), count(*) FROM audit.runs") == [(40, 1)]
    artifacts = ask(api, "artifacts/filter", artifacts={"key": {"any_": ["onwing-night"]}})
    assert any("40 loaded" in found["data"] and r"\*empty\*" in found["data"] for found in artifacts)


def test_two_served_projects_keep_their_own_schedules(project, cluttered, tmp_path):
    project.put("a.csv", ALTIMETER)
    where = {"PREFECT_HOME": str(tmp_path / "home"), "PREFECT_RUNNER_POLL_FREQUENCY": "1", "cwd": cluttered}
    other, logs = playground(tmp_path / "other"), [tmp_path / "first.log", tmp_path / "second.log"]

    def api_in(log):
        return eventually(lambda: re.search(r"http://127.0.0.1:\d+", log.read_text()), 180)[0] + "/api"

    with running("onwing", "serve", project.root, "--port", 0, log=logs[0], **where) as first:
        with running("onwing", "serve", other.root, "--port", 0, "--cron", "0 5 * * *", log=logs[1], **where):
            api, other_api = map(api_in, logs)
            eventually(lambda: len(ask(other_api, "deployments/filter")) == 3)
        twice = command("serve", project.root, "--port", 0, **where)
        assert (twice.returncode, "already serving" in twice.stderr) == (1, True)
        deployment, run = start(api, "onwing-nightly/nightly")
        assert final_state(api, run)["type"] == "COMPLETED", logs[0].read_text()
        (schedule,) = deployment["schedules"]
        assert (deployment["paused"], schedule["active"], schedule["schedule"]["cron"]) == (False, True, "0 2 * * *")
    assert (first.returncode, "Traceback" in logs[0].read_text()) == (0, False), logs[0].read_text()
    assert project.value("SELECT runner FROM audit.runs") == "prefect"
    with pytest.raises(httpx.ConnectError):
        httpx.get(f"{api}/health")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("deployments:\n  - name: a\n bad: [", "prefect.yaml, line 3"),
        ("name: onwing", "lists no deployments"),
        ("deployments:\n  - {name: a, entrypoint: 'mine.py:flow', work_pool: {name: b}}", "deployment 1 needs"),
        ("[" * 100_000, "not YAML"),
    ],
    ids=["syntax", "empty", "foreign", "deep"],
)
def test_a_spoiled_prefect_yaml_is_named(project, text, said):
    from flows.deploy import deploy_project
    from tasks.runtime.errors import UsageError

    with pytest.raises(UsageError, match=said):
        deploy_project(Project(project.root), text)


def test_a_deployment_that_prefect_skips_is_an_error(api, project):
    assert cli("init", project.root).exit_code == 0
    definitions = project.root / "prefect.yaml"
    definitions.write_text(
        definitions.read_text().replace("    description: Loads", "    tags: {a: 1}\n    description: Loads")
    )
    result = command("deploy", project.root, PREFECT_API_URL=api)
    assert (result.returncode, "did not deploy" in result.stderr, "tags" in result.stderr) == (1, True, True)


def test_init_writes_deployments_for_its_own_folder(tmp_path):
    folder = tmp_path / 'a "b": #c\\ é 🛫'
    assert cli("init", folder).exit_code == 0
    deployments = yaml.safe_load((folder / "prefect.yaml").read_text("utf-8"))["deployments"]
    assert [one["parameters"]["project_dir"] for one in deployments] == [str(folder)] * 3


def test_deploy_needs_an_api(project):
    result = cli("deploy", project.root)
    assert (result.exit_code, "PREFECT_API_URL" in result.stderr) == (2, True)


def test_a_signal_that_lands_in_a_finaliser_still_stops_serving():
    script = """
import signal, time
from flows.serve import stop_on_signals

class Doomed:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

stop_on_signals()
try:
    Doomed()
    time.sleep(30)
except KeyboardInterrupt:
    print("stopped")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "stopped\n"
