"""Nights under Prefect that are cancelled, interrupted or killed, or whose server goes."""

import json
import os
import signal
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from flows.server import local_server
from tests.flows.support import (
    cancel,
    command,
    events,
    eventually,
    final_state,
    in_a_flow,
    interference,
    running,
    runs_of,
    until_held,
)
from tests.support import (
    ALTIMETER,
    loopback,
    webhook,
)

pytestmark = pytest.mark.server


@contextmanager
def held_night(project, tmp_path, *options, query="", **environment):
    (project.root / "hold").write_text(query)
    environment["PYTHONPATH"] = interference(tmp_path / "path")
    with running("onwing", "run", project.root, *options, log=tmp_path / "log", **environment) as process:
        until_held(project)
        yield process


def a_side_thread_of(process):
    """The system may hand a signal to any thread. Linux prefers the one named, so the hard case can be chosen."""
    threads = sorted(int(thread.name) for thread in Path(f"/proc/{process.pid}/task").glob("*"))
    return next((thread for thread in threads if thread != process.pid and takes_signals(thread)), process.pid)


def takes_signals(thread):
    return "SigBlk:\t0000000000000000" in Path(f"/proc/{thread}/status").read_text()


@pytest.mark.parametrize(
    ("how", "exit_code", "state"),
    [("cancel", 1, "CANCELLED"), (signal.SIGINT, 130, "CANCELLED"), (signal.SIGTERM, 143, "CRASHED")],
)
def test_a_stopped_night_publishes_nothing(api, project, tmp_path, how, exit_code, state):
    published = project.put("a.csv", ALTIMETER).run().run_id
    with webhook(project) as messages, held_night(project, tmp_path, PREFECT_API_URL=api) as process:
        (run,) = runs_of(api, project)
        cancel(api, run) if how == "cancel" else os.kill(a_side_thread_of(process), how)
        assert process.wait(60) == exit_code
    assert "Traceback" not in (tmp_path / "log").read_text()
    assert (final_state(api, run)["type"], project.status()["run_id"]) == (state, published)
    # A crash is a failed night. Whoever cancels one knows of it.
    assert [message.get("failed") for message in messages] == ([True] if state == "CRASHED" else [])
    assert project.metrics()["onwing_last_run_success",] == (state != "CRASHED")
    assert project.metrics()["onwing_published_info", published, "ok"] == 1


@pytest.mark.parametrize("is_a_flow", [False, True])
def test_work_that_heeds_no_cancellation_does_not_hold_up_the_command(api, project, tmp_path, is_a_flow):
    options = () if is_a_flow else ("--local",)
    with held_night(project, tmp_path, *options, query="python", PREFECT_API_URL=api) as process:
        cancel(api, runs_of(api, project)[0]) if is_a_flow else process.terminate()
        assert process.wait(60) == (1 if is_a_flow else 143)
    assert "Traceback" not in (tmp_path / "log").read_text()
    assert not (project.root / "warehouse.duckdb").exists()


def test_a_second_signal_kills(project, tmp_path):
    with held_night(project, tmp_path, "--local", query="python") as process:
        process.terminate()
        eventually(lambda: "A second signal kills" in (tmp_path / "log").read_text())
        process.terminate()
        assert process.wait(60) == -signal.SIGTERM


# The flows hear of the cancellation by themselves, and the worker's SIGTERM comes as Prefect books their end.
LATE_SIGNAL = """
import signal, sys
from datetime import date
from prefect import flow, get_client
from prefect.flow_engine import FlowRunEngine
from prefect.runtime import flow_run
from prefect.states import Cancelling
import flows.backfill, flows.fetch, flows.nightly
from tasks.runtime.cancellation import current_cancellation

def cancel_and_wait(*_, **__):
    get_client(sync_client=True).set_flow_run_state(which_run(), Cancelling())
    current_cancellation().sleep(60)

def signal_and_book(engine, result):
    signal.raise_signal(signal.SIGTERM)
    return book(engine, result)

@flow
def caller():
    handler = signal.getsignal(signal.SIGTERM)
    return flows.nightly.nightly(folder, return_state=True).name, signal.getsignal(signal.SIGTERM) is handler

folder, day, book = sys.argv[1], date(2025, 1, 1), FlowRunEngine.handle_success
flows.nightly._attempt = flows.fetch.fetch_years = cancel_and_wait
which_run = lambda: flow_run.id
print(*caller())
which_run = lambda: flow_run.parent_flow_run_id or flow_run.id
FlowRunEngine.handle_success = signal_and_book
print(flows.nightly.nightly(folder, return_state=True).name)
print(flows.fetch.fetch_sdr(folder, return_state=True).name)
print(flows.backfill.backfill(folder, day, day, return_state=True).name)
print(signal.getsignal(signal.SIGTERM) is signal.SIG_DFL)
"""


def test_a_workers_late_signal_makes_no_crash_of_a_cancelled_run(api, project):
    with webhook(project) as messages:
        alone, caller_still_hears, *states, program_still_hears = in_a_flow(api, LATE_SIGNAL, project.root)
    assert ([alone, *states], messages) == (["Cancelled"] * 4, [])
    assert (caller_still_hears, program_still_hears) == ("True", "True")


# No night is running to hear of it, so the worker's SIGTERM is the first that the backfill knows.
SIGNAL_BETWEEN_NIGHTS = """
import signal, sys
from contextlib import suppress
from datetime import date
from prefect import get_client
from prefect.exceptions import TerminationSignal
from prefect.runtime import flow_run
from prefect.states import Cancelling
import flows.backfill

def in_place_of_a_night(*_, **__):
    runs.append(flow_run.id)
    if is_cancelled:
        client.set_flow_run_state(flow_run.id, Cancelling())
    signal.raise_signal(signal.SIGTERM)

flows.backfill.nightly, client, runs = in_place_of_a_night, get_client(sync_client=True), []
signal.signal(signal.SIGTERM, lambda *_: None)  # Prefect passes a shutdown on to the program
for is_cancelled in (True, False):
    with suppress(TerminationSignal):
        flows.backfill.backfill(sys.argv[1], date(2025, 1, 1), date(2025, 1, 2), return_state=True)
    print(client.read_flow_run(runs[-1]).state_name)
"""


def test_a_backfill_between_two_nights_tells_a_cancellation_from_a_shutdown(api, project):
    assert in_a_flow(api, SIGNAL_BETWEEN_NIGHTS, project.root) == ["Cancelled", "Crashed"]


def test_events_wait_for_a_server_that_went_and_the_command_ends(api, project, tmp_path):
    project.put("a.csv", ALTIMETER)
    with ExitStack() as server:
        doomed = server.enter_context(local_server(tmp_path / "server.log", home=tmp_path))
        with held_night(
            project, tmp_path, query="SELECT sum(range) FROM range(1000000)", PREFECT_API_URL=doomed
        ) as process:
            server.close()
            (project.root / "hold").unlink()
            assert process.wait(90) == 0
    assert "Failed deliveries" in (tmp_path / "log").read_text()
    assert (list(project.status()["undelivered"]), project.metrics()["onwing_last_delivery_failed", "prefect"]) == (
        ["prefect"],
        1,
    )
    assert command("run", project.root, PREFECT_API_URL=api).returncode == 0
    (run,) = runs_of(api, project)
    assert sum(run["id"] in json.dumps(one["related"]) for one in events(api, "onwing.alert.raised")) == 1
    assert (project.status()["health"], project.metrics()["onwing_last_delivery_failed", "prefect"]) == ("healthy", 0)


def test_an_api_that_does_not_answer_is_a_failed_night_and_local_needs_none(project):
    with loopback(lambda request, _: request.reply(404)) as (address, _), webhook(project) as messages:
        assert command("run", project.root, "--local", PREFECT_API_URL=address).returncode == 0
        assert project.value("SELECT runner FROM audit.runs") == "local"
        result = command("run", project.root, PREFECT_API_URL=address)
    assert (result.returncode, "--local" in result.stderr) == (1, True)
    assert (project.status()["health"], project.metrics()["onwing_last_run_success",]) == ("failed", 0)
    assert ["Prefect API does not answer" in message["text"] for message in messages] == [True]
