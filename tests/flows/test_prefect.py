"""The night through a real Prefect server on loopback."""

import json
import os
import re
import shutil
import subprocess
import sys
import uuid
from contextlib import contextmanager
from datetime import date

import httpx
import pytest
from tenacity import Retrying, stop_after_delay, wait_fixed

from flows.server import local_server
from onwing.simulation.airline import write_airline
from onwing.simulation.truth import Scenario
from tasks.night import STEPS
from tests.support import ALTIMETER, AS_OF, ROOT, Playground, as_csv, assert_same_tables, loopback, playground, sdr_rows

pytestmark = pytest.mark.server


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with local_server(tmp_path_factory.mktemp("server") / "log") as url:
        yield url


def command(*words, module="onwing", cwd=None, **environment):
    words = [sys.executable, "-m", module, *map(str, words)]
    return subprocess.run(words, env=os.environ | environment, cwd=cwd, capture_output=True, text=True, timeout=300)


def eventually(check):
    return Retrying(stop=stop_after_delay(30), wait=wait_fixed(0.5), reraise=True)(check)


def test_both_ways_give_the_same_tables(api, tmp_path):
    write_airline(tmp_path / "local", Scenario(8, 3, 1, 8, date(2025, 12, 31)))
    shutil.copytree(tmp_path / "local", tmp_path / "flow")
    local, flow = playground(tmp_path / "local"), playground(tmp_path / "flow")
    local.run()
    result = command("run", flow.root, "--as-of", AS_OF, PREFECT_API_URL=api)
    assert result.returncode == 0, result.stderr
    assert flow.value("SELECT runner FROM audit.runs") == "prefect"
    assert_same_tables(flow.tables("core", "results"), local.tables("core", "results"))

    def each_step_was_a_task():
        runs = httpx.post(f"{api}/task_runs/filter").json()
        assert {run["name"].rpartition("-")[0] for run in runs if run["state_type"] == "COMPLETED"} >= {
            step.name for step in STEPS
        }

    eventually(each_step_was_a_task)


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


def trigger(api, name, **parameters):
    """Starts a run of a deployment, and waits for its end."""
    deployment = eventually(lambda: httpx.get(f"{api}/deployments/name/{name}").raise_for_status().json())
    # A busy server asks its clients to try again. The key keeps that from starting two runs.
    wanted = {"parameters": parameters, "idempotency_key": str(uuid.uuid4())}
    address = f"{api}/deployments/{deployment['id']}/create_flow_run"
    run = eventually(lambda: httpx.post(address, json=wanted).raise_for_status().json())

    def ended():
        state = httpx.get(f"{api}/flow_runs/{run['id']}").json()["state"]
        assert state["type"] in ("COMPLETED", "FAILED", "CRASHED")
        return state

    return deployment, Retrying(stop=stop_after_delay(240), wait=wait_fixed(1), reraise=True)(ended)


@contextmanager
def running(*words, log, cwd=None, **environment):
    with log.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, words)],
            env=os.environ | environment,
            cwd=cwd,
            stdout=output,
            stderr=output,
        )
    try:
        yield process
    finally:
        process.terminate()
        process.wait(60)


def test_a_worker_runs_the_deployments_from_the_installed_wheel(api, project, tmp_path):
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    built = command("build", "--target", "wheel", "--directory", tmp_path, module="hatchling", cwd=ROOT)
    assert built.returncode == 0, built.stderr
    assert (
        command(
            "install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl"), module="pip"
        ).returncode
        == 0
    )
    elsewhere.mkdir()
    shutil.copy(ROOT / "prefect.yaml", elsewhere)
    where = {"PREFECT_API_URL": api, "ONWING_PROJECT": str(project.root), "PYTHONPATH": str(site), "cwd": elsewhere}
    probe = [sys.executable, "-c", "import flows; print(flows.__file__)"]
    assert str(site) in subprocess.check_output(probe, cwd="/", env=os.environ | {"PYTHONPATH": str(site)}, text=True)
    for words in (["work-pool", "create", "onwing", "--type", "process"], ["--no-prompt", "deploy", "--all"]):
        result = command(*words, module="prefect", **where)
        assert result.returncode == 0, result.stdout + result.stderr

    project.put("[a].csv", ALTIMETER).put("*empty*.csv", "")
    worker = ["prefect", "worker", "start", "--pool", "onwing"]
    with running(*worker, log=tmp_path / "worker.log", PREFECT_WORKER_QUERY_SECONDS="1", **where):
        deployment, state = trigger(api, "onwing-nightly/nightly")
        assert state["type"] == "COMPLETED", (tmp_path / "worker.log").read_text()
        assert (deployment["global_concurrency_limit"]["limit"], deployment["schedules"][0]["active"]) == (1, True)
    assert project.value("SELECT count(*) FROM core.components") == 40
    artifacts = httpx.post(f"{api}/artifacts/filter", json={"artifacts": {"key": {"any_": ["onwing-night"]}}}).json()
    assert any("40 loaded" in found["data"] and r"\*empty\*" in found["data"] for found in artifacts)
    eventually(lambda: events(api, "onwing.alert.raised")[0])


def events(api, name):
    return httpx.post(f"{api}/events/filter", json={"filter": {"event": {"name": [name]}}}).json()["events"]


def in_a_flow(api, script, *arguments):
    result = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        env=os.environ | {"PREFECT_API_URL": api},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


RETRIES = """
import errno, sys
import flows.nightly, tasks.night
flows.nightly.RETRY_SECONDS[:] = [0]
real = tasks.night.run_step
for code in (errno.ESTALE, errno.ENOSPC):
    attempts = []
    def faulty(name, night):
        if name == "stage":
            attempts.append(1)
            if len(attempts) == 1:
                raise OSError(code, "fault")
        real(name, night)
    flows.nightly.run_step = faulty
    state = flows.nightly.nightly(sys.argv[1], retries=2, return_state=True)
    print(len(attempts), state.type.value)
"""


def test_only_a_fault_that_may_pass_is_retried_and_a_failure_is_announced(api, project):
    assert in_a_flow(api, RETRIES, project.root) == ["2", "COMPLETED", "1", "FAILED"]
    eventually(lambda: events(api, "onwing.night.failed")[0])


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


def test_serve_schedules_the_night_runs_it_and_stops_cleanly(project, tmp_path):
    project.put("a.csv", ALTIMETER)
    log, home = tmp_path / "serve.log", {"PREFECT_HOME": str(tmp_path / "home"), "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with running("onwing", "serve", project.root, "--port", 0, log=log, **home) as process:
        patiently = Retrying(stop=stop_after_delay(180), wait=wait_fixed(1), reraise=True)
        api = patiently(lambda: re.search(r"http://127.0.0.1:\d+", log.read_text())[0]) + "/api"
        deployment, state = trigger(api, "onwing-nightly/nightly")
        assert (state["type"], deployment["schedules"][0]["schedule"]["cron"]) == ("COMPLETED", "0 2 * * *"), (
            log.read_text()
        )
    assert (process.returncode, "Traceback" in log.read_text()) == (0, False), log.read_text()
    assert project.value("SELECT runner FROM audit.runs") == "prefect"
    with pytest.raises(httpx.ConnectError):
        httpx.get(f"{api}/health")


# Each job is booked with the worker that took it. Once armed, the first worker to take one dies in the middle of it.
PRELOAD = """
import os, pathlib, signal
import flows, tasks.parallel

def run_job(path, real=tasks.parallel.run_job, here=pathlib.Path(__file__).parent):
    with (here / "jobs").open("a") as jobs:
        print(os.getpid(), file=jobs)
    try:
        (here / "armed").unlink()
    except FileNotFoundError:
        return real(path)
    os.kill(os.getpid(), signal.SIGKILL)

tasks.parallel.run_job = run_job
"""


def test_a_dask_cluster_gives_the_same_tables_even_when_a_worker_dies(api, tmp_path):
    write_airline(tmp_path / "local", Scenario(8, 3, 1, 8, date(2025, 12, 31)))
    for name in ("calm", "shaken"):
        shutil.copytree(tmp_path / "local", tmp_path / name)
    local = playground(tmp_path / "local")
    local.run()
    (tmp_path / "preload.py").write_text(
        PRELOAD.replace("pathlib.Path(__file__).parent", f"pathlib.Path({str(tmp_path)!r})")
    )
    on_loopback = [
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
        "--scheduler-file",
        tmp_path / "at.json",
    ]
    worker = ["dask", "worker", *on_loopback, "--no-nanny", "--nthreads", 1, "--preload", tmp_path / "preload.py"]
    with (
        running("dask", "scheduler", *on_loopback, "--port", 0, log=tmp_path / "scheduler.log"),
        running(*worker, log=tmp_path / "one.log", cwd=tmp_path) as one,
        running(*worker, log=tmp_path / "two.log", cwd=tmp_path) as two,
    ):
        address = eventually(lambda: json.loads((tmp_path / "at.json").read_text())["address"])
        for name in ("one", "two"):
            eventually(lambda name=name: (tmp_path / f"{name}.log").read_text().index("Registered to"))
        for name, survivors in (("calm", 2), ("shaken", 1)):
            result = command("run", tmp_path / name, "--as-of", AS_OF, "--dask-scheduler", address, PREFECT_API_URL=api)
            assert result.returncode == 0, result.stdout + result.stderr
            assert_same_tables(playground(tmp_path / name).tables("core", "results"), local.tables("core", "results"))
            assert [one.poll(), two.poll()].count(None) == survivors
            (tmp_path / "armed").touch()
    jobs = (tmp_path / "jobs").read_text().split()
    assert (set(jobs), len(jobs) > 2 * 2 * 9) == ({str(one.pid), str(two.pid)}, True)  # more than the files alone
