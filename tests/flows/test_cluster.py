"""The night on a Dask cluster on loopback."""

import json
import shutil
from datetime import date

import pytest

from onwing.simulation.airline import write_airline
from onwing.simulation.truth import Scenario
from tests.flows.support import (
    ask,
    command,
    eventually,
    running,
    runs_of,
    tasks_of,
)
from tests.support import (
    ALTIMETER,
    AS_OF,
    assert_same_tables,
    playground,
)

pytestmark = pytest.mark.server


# Each job is booked with the worker that took it. Once armed, the first worker to take one dies in the middle of it.
PRELOAD = """
import os, pathlib, signal
import flows.cluster

def run_job(label, job, real=flows.cluster.run_job, here=pathlib.Path(__file__).parent):
    with (here / "jobs").open("a") as jobs:
        print(os.getpid(), file=jobs)
    try:
        (here / "armed").unlink()
    except FileNotFoundError:
        return real(label, job)
    os.kill(os.getpid(), signal.SIGKILL)

flows.cluster.run_job = run_job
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
        slow = playground(tmp_path / "slow").put("a.csv", ALTIMETER).configure("[cluster]\ntime_limit_minutes = 1e-6")
        result = command("run", slow.root, "--dask-scheduler", address, PREFECT_API_URL=api)
        assert (result.returncode, "cluster.time_limit_minutes" in result.stderr) == (1, True), result.stderr

        for name, survivors in (("calm", 2), ("shaken", 1)):
            result = command("run", tmp_path / name, "--as-of", AS_OF, "--dask-scheduler", address, PREFECT_API_URL=api)
            assert result.returncode == 0, result.stdout + result.stderr
            assert_same_tables(playground(tmp_path / name).tables("core", "results"), local.tables("core", "results"))
            assert [one.poll(), two.poll()].count(None) == survivors
            (tmp_path / "armed").touch()

        # The last worker dies too.
        stranded = playground(tmp_path / "stranded").put("a.csv", ALTIMETER)
        stranded.configure("[cluster]\nworker_wait_seconds = 2")
        result = command("run", stranded.root, "--dask-scheduler", address, PREFECT_API_URL=api)
        assert (result.returncode, "has had no worker for 2 s" in result.stderr) == (1, True), result.stderr
        assert ("Traceback" in result.stderr, stranded.status()["health"]) == (False, "failed")
        assert stranded.run().rows_loaded == 40

    (run,) = runs_of(api, playground(tmp_path / "calm"))
    assert not ask(api, "flow_runs/filter", flow_runs={"parent_flow_run_id": {"any_": [run["id"]]}})
    forecasts = [task for name, task in tasks_of(api, run).items() if name.startswith("Forecasting removals")]
    assert len(forecasts) > 1
    jobs = (tmp_path / "jobs").read_text().split()
    assert (set(jobs), len(jobs) > 2 * 2 * 9) == ({str(one.pid), str(two.pid)}, True)  # more than the files alone
