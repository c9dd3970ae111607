"""Work side by side: in processes and in threads, it gives the same and stops as quickly."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

import tasks.night
from tasks.analysis.declarations import Analysis
from tasks.analysis.turns import in_turn
from tasks.catalogue import ANALYSES
from tasks.modelling import life_data
from tasks.runtime import pool as parallel
from tasks.runtime.cancellation import time_limit
from tasks.runtime.errors import OnwingError, TransientError
from tasks.runtime.side_by_side import side_by_side
from tasks.runtime.workers import Workers
from tasks.subjects.aging import fleet_records
from tasks.subjects.risk import analysis as risk
from tests.support import ROOT, assert_same_tables, playground


def test_a_worker_answers_raises_and_is_replaced_when_it_dies():
    with closing(Workers(1)) as workers:
        assert workers.run(abs, -3) == 3
        with pytest.raises(ValueError, match="invalid literal") as raised:
            workers.run(int, "x")
        assert "In a worker" in raised.value.__notes__[0]
        with pytest.raises(TransientError, match=r"lower run\.threads"):
            workers.run(signal.raise_signal, signal.SIGKILL)
        assert workers.run(print, "a stray line") is None


def test_a_time_limit_ends_the_jobs_in_hand(tmp_path):
    with pytest.raises(OnwingError, match="time limit"), time_limit(0.01, "It", "it"), parallel.with_workers(2):
        parallel.run_in_parallel("Waiting", time.sleep, [86_400] * 3, tmp_path, 2, is_heavy=True)


ORPHANING = """
import os, signal
from tasks.runtime.workers import Workers
print(Workers(1).run(os.readlink, "/proc/self"), flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc")
def test_a_worker_does_not_outlive_a_night_that_was_killed():
    # The worker holds the error stream too, so this returns only once both have ended.
    ended = subprocess.run([sys.executable, "-c", ORPHANING], capture_output=True, text=True, cwd=ROOT, timeout=120)
    assert (ended.returncode, ended.stderr, int(ended.stdout) != os.getpid()) == (-signal.SIGKILL, "", True)


def test_work_waits_for_what_it_needs_and_for_nothing_else():
    both_at_work, begun = threading.Barrier(2), []

    def do(name):
        begun.append(name)
        if name in "ab":
            both_at_work.wait(60)

    finished = list(side_by_side({"c": ("a", "b"), "a": (), "b": (), "d": ("c",)}, do, 2))
    assert (sorted(finished[:2]), finished[2:], begun[2:]) == (["a", "b"], ["c", "d"], ["c", "d"])


def test_analyses_that_hold_the_same_records_take_turns_and_the_long_ones_go_first():
    def analysis(name, **declared):
        return Analysis(name, dict, (), **declared)

    waits = in_turn(
        [
            analysis("short", holds="stays"),
            analysis("other", holds="events"),
            analysis("long", holds="stays", is_long=True),
            analysis("reader", holds="stays", after=("other",)),
        ]
    )
    assert list(waits.items()) == [("long", ()), ("short", ("long",)), ("other", ()), ("reader", ("other", "short"))]


def test_after_an_error_nothing_more_is_begun():
    begun = []
    with pytest.raises(ZeroDivisionError):
        list(side_by_side({"a": (), "b": ()}, lambda name: begun.append(name) or 1 / 0, 1))
    assert begun == ["a"]


def test_workers_give_the_tables_of_one_thread_and_no_analysis_reads_ahead(demo, tmp_path, monkeypatch):
    as_of, records, in_workers = demo.value("SELECT max(as_of) FROM audit.runs"), [], set()
    alone, spread = (playground(Path(shutil.copytree(demo.root, tmp_path / name))) for name in ("alone", "spread"))
    for project, threads in ((alone, 1), (spread, 2)):
        with (project.root / "onwing.toml").open("a") as settings:
            settings.write(f"\n[run]\nthreads = {threads}\n")
    alone.run(as_of)

    monkeypatch.setattr(life_data, "_HEAVY_ROWS", 0)
    monkeypatch.setattr(fleet_records, "_EVENTS_A_BATCH", 1)
    monkeypatch.setattr(risk, "_MODES_A_JOB", 10)
    run_step, run_job = tasks.night.run_step, Workers.run
    monkeypatch.setattr(tasks.night, "run_step", lambda *step: records.append(run_step(*step)))
    monkeypatch.setattr(Workers, "run", lambda self, work, job: in_workers.add(repr(work)) or run_job(self, work, job))
    spread.run(as_of)
    assert len(in_workers) >= 4
    assert_same_tables(spread.tables("results"), alone.tables("results"))

    by_name = {analysis.name: analysis for analysis in ANALYSES}

    def settled_before(name):
        own = {table.__table__ for table in by_name[name].tables}
        return own.union(*map(settled_before, by_name[name].after))

    read = {record.step: {name for name in record.reads if name.startswith("results.")} for record in records}
    assert "results.life_fits" in read["task_intervals"]
    assert {name: read[name] - settled_before(name) for name in by_name if read[name] - settled_before(name)} == {}
