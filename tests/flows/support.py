"""Runs commands as processes of their own, and asks a Prefect server on loopback what it has seen."""

import os
import ssl
import subprocess
import sys
import uuid
from contextlib import contextmanager

import httpx
from tenacity import Retrying, stop_after_delay, wait_fixed

# Without it, httpx loads every certificate at each poll. The servers here speak plain HTTP.
_NO_CERTIFICATES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def command(*words, module="onwing", cwd=None, **environment):
    words = [sys.executable, "-m", module, *map(str, words)]
    return subprocess.run(words, env=os.environ | environment, cwd=cwd, capture_output=True, text=True, timeout=300)


def eventually(check, seconds=60):
    """What `check` gives, once that is something and no error."""

    def found():
        value = check()
        assert value
        return value

    return Retrying(stop=stop_after_delay(seconds), wait=wait_fixed(0.25), reraise=True)(found)


def _request(method, address, **options):
    return httpx.request(method, address, verify=_NO_CERTIFICATES, timeout=30, **options).raise_for_status()


def ask(api, path, **body):
    return eventually(lambda: _request("POST", f"{api}/{path}", json=body)).json()


def events(api, name, resource_prefix=None):
    wanted = {"event": {"name": [name]}} | ({"resource": {"id_prefix": [resource_prefix]}} if resource_prefix else {})
    return ask(api, "events/filter", filter=wanted)["events"]


def runs_of(api, project):
    """The project's flow runs that have started, the latest first."""
    runs = ask(api, "flow_runs/filter", sort="START_TIME_DESC")
    return [run for run in runs if run["start_time"] and run["parameters"].get("project_dir") == str(project.root)]


def tasks_of(api, run):
    """By name, once the last has ended."""

    def ended():
        found = ask(api, "task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
        tasks = {one["name"].rpartition("-")[0] or one["name"]: one for one in found}
        return tasks if all(one["end_time"] for one in [tasks["report"], *found]) else None

    return eventually(ended)


def start(api, name, **parameters):
    """Starts a run of a deployment."""
    deployment = eventually(lambda: _request("GET", f"{api}/deployments/name/{name}").json())
    # A busy server asks its clients to try again. The key keeps that from starting two runs.
    wanted = {"parameters": parameters, "idempotency_key": str(uuid.uuid4())}
    return deployment, ask(api, f"deployments/{deployment['id']}/create_flow_run", **wanted)


def final_state(api, run):
    def ended():
        state = _request("GET", f"{api}/flow_runs/{run['id']}").json()["state"]
        return state if state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") else None

    return eventually(ended, 240)


def cancel(api, run):
    """As the button in the UI does."""
    ask(api, f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})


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


def in_a_flow(api, script, *arguments):
    result = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        env=os.environ | {"PREFECT_API_URL": api},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


# While the project has a file "hold", the night repeats its query, by default an endless one. With "python" there, it
# heeds no cancellation. A file "fail" makes an analysis raise.
_INTERFERENCE = """
import importlib.abc, importlib.util, os, sys, time

def interfere(runner):
    real, real_validated = runner._is_unlocked, runner._validated
    def validated(results, analysis, night, inputs):
        if analysis.name == "life_fits" and (night.project.root / "fail").exists():
            raise ArithmeticError("planted")
        return real_validated(results, analysis, night, inputs)
    def is_unlocked(analysis, inputs):
        if analysis.name == "life_fits" and (hold := inputs.folder / "hold").exists():
            query = hold.read_text() or "SELECT sum(hash(range)) FROM range(10000000000000)"
            (inputs.folder / "held").write_text(str(os.getpid()))
            while hold.exists():
                time.sleep(0.01) if query == "python" else inputs.db.execute(query).fetchall()
        return real(analysis, inputs)
    runner._is_unlocked, runner._validated = is_unlocked, validated

class AfterImport(importlib.abc.MetaPathFinder):
    def find_spec(self, name, path, target=None):
        if name == "tasks.analysis.runner":
            sys.meta_path.remove(self)
            spec = importlib.util.find_spec(name)
            load = spec.loader.exec_module
            spec.loader.exec_module = lambda module: (load(module), interfere(module))
            return spec

sys.meta_path.insert(0, AfterImport())
"""


def interference(folder):
    """The value of PYTHONPATH under which a test can hold a night or make it fail, in whatever process it runs."""
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(_INTERFERENCE)
    return str(folder)


def until_held(project):
    """The id of the night's process."""
    return eventually(lambda: int((project.root / "held").read_text()), 180)
