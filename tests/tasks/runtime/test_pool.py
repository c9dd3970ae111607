"""Jobs side by side: in processes and in threads, they give the same and stop as quickly."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tasks.modelling import life_data
from tasks.runtime import pool
from tasks.runtime.cancellation import time_limit
from tasks.runtime.errors import OnwingError, TransientError
from tasks.subjects.aging import fleet_records
from tasks.subjects.risk import analysis as risk
from tests.support import ROOT, assert_same_tables, playground

pytestmark = pytest.mark.slow


def in_workers(work, *jobs):
    return pool.run_in_parallel("Testing", work, jobs, 2, is_heavy=True)


def test_workers_answer_in_order_and_raise_what_a_job_raises():
    with pool.worker_processes(2):
        assert in_workers(abs, -3, 1, -2) == [3, 1, 2]
        assert in_workers(lambda _: os.getpid(), None) != [os.getpid()]
        with pytest.raises(ValueError, match="invalid literal"):
            in_workers(int, "x")


def test_a_worker_that_dies_is_a_fault_that_may_pass():
    with pool.worker_processes(2), pytest.raises(TransientError, match=r"lower run\.threads"):
        in_workers(signal.raise_signal, signal.SIGKILL)


def test_a_time_limit_ends_the_jobs_in_hand():
    with pytest.raises(OnwingError, match="time limit"), time_limit(0.01, "It", "it"), pool.worker_processes(2):
        in_workers(time.sleep, *[86_400] * 3)


# It has no guard on __main__, as users' scripts often have not.
KILLED = """
import os, signal
from tasks.runtime import pool
with pool.worker_processes(2):
    print(pool.run_in_parallel("Testing", abs, [-7], 2, is_heavy=True), flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
"""


def test_workers_do_not_run_the_callers_script_or_outlive_a_night_that_was_killed(tmp_path):
    (tmp_path / "script.py").write_text(KILLED)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    # The workers hold the output too, so this returns only once they have ended.
    ended = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, env=environment, timeout=120
    )
    assert ended.returncode == -signal.SIGKILL
    assert ended.stdout == "[7]\n"
    assert "Traceback" not in ended.stderr


def test_workers_give_the_tables_of_one_thread(demo, tmp_path, monkeypatch):
    as_of, sent = demo.value("SELECT max(as_of) FROM audit.runs"), set()
    alone, spread = (playground(Path(shutil.copytree(demo.root, tmp_path / name))) for name in ("alone", "spread"))
    for project, threads in ((alone, 1), (spread, 2)):
        with (project.root / "onwing.toml").open("a") as settings:
            settings.write(f"\n[run]\nthreads = {threads}\n")
    alone.run(as_of)

    monkeypatch.setattr(life_data, "_HEAVY_ROWS", 0)
    monkeypatch.setattr(fleet_records, "_EVENTS_A_BATCH", 1)
    monkeypatch.setattr(risk, "_MODES_A_JOB", 10)
    run_job = pool._Workers.run
    monkeypatch.setattr(pool._Workers, "run", lambda self, work, job: sent.add(repr(work)) or run_job(self, work, job))
    spread.run(as_of)
    assert len(sent) >= 4
    assert_same_tables(spread.tables("results"), alone.tables("results"))
