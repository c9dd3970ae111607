"""A night's limits on time, memory and threads, and Ctrl-C."""

import signal
import threading
import time
from concurrent.futures import Future

import pytest

import onwing
from tasks.analysis import runner
from tasks.catalogue import ANALYSES
from tasks.runtime.cancellation import Cancellation, current_cancellation
from tasks.runtime.errors import CancelledError
from tasks.warehouse.database import open_staged
from tests.support import ALTIMETER, cli

ENDLESS = "SELECT sum(hash(range)) FROM range(10000000000000)"


def in_a_query(inputs):
    inputs.db.execute(ENDLESS).fetchall()


def in_a_later_query(inputs):
    time.sleep(2)  # through the first interrupt
    in_a_query(inputs)


def in_jobs(inputs):
    inputs.in_parallel("Sleeping", time.sleep, [0.01] * 100_000)


@pytest.mark.parametrize("hang", [in_a_query, in_a_later_query, in_jobs])
def test_a_night_that_hangs_ends_at_its_time_limit(project, monkeypatch, hang):
    project.configure("[run]\ntime_limit_minutes = 0.03")
    monkeypatch.setattr(runner, "_is_unlocked", lambda _, inputs: hang(inputs))
    with pytest.raises(onwing.OnwingError, match=r"run\.time_limit_minutes"):
        project.run()
    assert ("time limit" in project.status()["failure"], (project.root / "warehouse.duckdb").exists()) == (True, False)


def test_work_that_is_left_behind_cannot_touch_the_next_night(project, monkeypatch):
    may_go_on, outcome = threading.Event(), Future()

    def straggle(analysis, inputs):
        if analysis.name == "life_fits":
            current_cancellation().cancel(CancelledError())
            may_go_on.wait(60)
            try:
                with open_staged(project.root / "elsewhere.duckdb"):
                    outcome.set_result("opened")
            except CancelledError:
                outcome.set_result("refused")

    monkeypatch.setattr("tasks.runtime.cancellation.SECONDS_TO_STOP", 0.2)
    monkeypatch.setattr(runner, "_is_unlocked", straggle)
    with pytest.raises(CancelledError):
        project.run()
    assert not outcome.done()
    may_go_on.set()
    assert outcome.result(60) == "refused"


@pytest.mark.parametrize("receiver", [threading.main_thread, threading.current_thread])
def test_ctrl_c_in_a_query_is_no_failed_analysis_whichever_thread_gets_it(project, monkeypatch, receiver):
    cancellations = []

    def interrupted(analysis, inputs):
        if analysis is ANALYSES[0]:
            cancellations.append(current_cancellation())
            threading.Timer(0.3, signal.pthread_kill, [receiver().ident, signal.SIGINT]).start()
        in_a_query(inputs)

    project.configure("[run]\ntime_limit_minutes = 0.25")
    monkeypatch.setattr(runner, "_is_unlocked", interrupted)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    try:
        assert cli("run", "--local", project.root).exit_code == 130
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert sorted(path.name for path in project.root.iterdir()) == [".onwing", "inbox", "onwing.toml"]
    assert [type(cancellation.reason) for cancellation in cancellations] == [KeyboardInterrupt]


def test_a_cancellation_at_the_last_moment_publishes_nothing(project, monkeypatch):
    def cancel_at_the_last_look(*_):
        cancellation = current_cancellation()
        cancellation.last_looks[:] = [lambda: cancellation.cancel(CancelledError())]

    monkeypatch.setattr(runner, "_is_unlocked", cancel_at_the_last_look)
    with pytest.raises(CancelledError):
        project.run()
    assert not (project.root / "warehouse.duckdb").exists()


def test_after_the_last_check_it_is_too_late_to_cancel():
    cancellation = Cancellation()
    cancellation.last_check()
    cancellation.cancel(CancelledError())
    assert cancellation.reason is None


@pytest.mark.slow
def test_duckdb_gets_the_memory_and_the_threads_that_are_set(project, monkeypatch):
    found, real = set(), runner._is_unlocked

    def note(analysis, inputs):
        found.update(inputs.db.execute("SELECT current_setting('memory_limit'), current_setting('threads')").fetchall())
        return real(analysis, inputs)

    monkeypatch.setattr(runner, "_is_unlocked", note)
    project.put("a.csv", ALTIMETER).configure("[run]\nmemory_limit_mb = 300\nthreads = 3").run()
    assert found == {("286.1 MiB", 3)}


@pytest.mark.parametrize("words", [["run"], ["init"], ["deploy"], ["serve"], ["sql", "SELECT 1"], ["retract", "a.csv"]])
def test_an_empty_path_is_not_the_current_folder(project, monkeypatch, words):
    monkeypatch.chdir(project.root)
    result = cli(words[0], "", *words[1:])
    assert (result.exit_code, "path is empty" in result.stderr) == (2, True)


def test_local_and_prefect_exclude_each_other(project):
    assert cli("run", project.root, "--local", "--prefect").exit_code == 2
