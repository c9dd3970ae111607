"""What happens when things go wrong: nothing is lost, and the last good warehouse stays readable."""

import errno
import hashlib
import os
import re
import resource
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import polars as pl
import pytest

import onwing
from onwing.simulation.airline import simulate_airline
from onwing.simulation.truth import Scenario
from tasks.night import STEPS
from tasks.runtime.steps import run_step
from tasks.subjects.components import life_fits
from tasks.subjects.programme import watch
from tests.support import ALTIMETER, AS_OF, Playground, assert_same_tables, cli, loopback, playground

pytestmark = pytest.mark.slow

MORE = "pn,sn,removed_on,removal_type,hours\nB,1,2025-01-20,U,5\nB,2,2025-02-20,U,9\nB,3,never,U,9\n"
COUNT = "SELECT count(*) FROM core.components"

# For each point, runs a night that kills itself just after that step, or just after that file is renamed into place.
# Forking spares each night the imports.
KILLER = """
import datetime, hashlib, os, pathlib, signal, sys
import onwing.api
from tasks.runtime import steps

def die_at(point):
    def watching(function, name):
        def watched(*arguments, **more):
            result = function(*arguments, **more)
            if name(*arguments) == point:
                os.kill(os.getpid(), signal.SIGKILL)
            return result
        return watched
    steps.run_step = watching(steps.run_step, lambda step, *_: step.name)
    for verb in ("replace", "rename"):
        setattr(pathlib.Path, verb, watching(getattr(pathlib.Path, verb), lambda old, new: pathlib.Path(new).name))

for point in sys.argv[2:]:
    if not os.fork():
        die_at(point)
        onwing.run(sys.argv[1], datetime.date(2025, 12, 31))
        os._exit(0)
    assert os.waitstatus_to_exitcode(os.wait()[1]) == -signal.SIGKILL, point
    print(hashlib.sha256(pathlib.Path(sys.argv[1], "warehouse.duckdb").read_bytes()).hexdigest(), flush=True)
"""


@pytest.fixture(scope="module")
def before_and_after(tmp_path_factory):
    before = playground(tmp_path_factory.mktemp("before")).put("a.csv", ALTIMETER)
    before.run()
    (before.root / "parquet/mine.txt").write_text("mine")
    before.put("b.csv", MORE)
    after = copy_of(before, tmp_path_factory.mktemp("after") / "project")
    after.run()
    return before, after


def copy_of(project, folder):
    return playground(Path(shutil.copytree(project.root, folder)))


def assert_recovers(project, undisturbed):
    project.run()
    assert_same_tables(project.tables("core", "results"), undisturbed.tables("core", "results"))
    for audit in (
        "SELECT file, status, rows_read, rows_loaded FROM audit.files ORDER BY ALL",
        "SELECT line FROM audit.quarantine",
    ):
        assert project.rows(audit) == undisturbed.rows(audit)
    assert (project.root / "parquet/mine.txt").read_text() == "mine"
    assert not (project.root / ".onwing/staging").exists()


def killed_at(project, *points):
    """The published warehouse's hash after each kill."""
    return subprocess.check_output([sys.executable, "-c", KILLER, project.root, *points], text=True).split()


def test_sigkill_after_every_step_before_publishing(before_and_after, tmp_path):
    before, after = before_and_after
    project = copy_of(before, tmp_path / "project")
    published = hashlib.sha256((project.root / "warehouse.duckdb").read_bytes()).hexdigest()
    finders = [step.name for step in STEPS if step.name.endswith("_alerts")]  # which all store their rows alike
    steps = [step.name for step in STEPS[:-2] if step.name not in finders[1:]]
    assert killed_at(project, *steps) == [published] * len(steps)
    assert_recovers(project, after)


@pytest.mark.parametrize("point", ["warehouse.duckdb", "old-parquet", "parquet", "report.html", "publish", "notify"])
def test_sigkill_during_and_after_publishing(before_and_after, tmp_path, point):
    before, after = before_and_after
    project = copy_of(before, tmp_path / "project")
    killed_at(project, point)
    assert project.value(COUNT) == 42
    assert_recovers(project, after)


def test_staged_rows_go_once_they_are_merged(tmp_path, monkeypatch):
    project, staged_after = playground(tmp_path).put("a.csv", ALTIMETER), {}

    def watched(step, night, earlier):
        finished = run_step(step, night, earlier)
        staged_after[step.name] = any(night.staging.glob("rows-*"))
        return finished

    monkeypatch.setattr("tasks.runtime.steps.run_step", watched)
    project.load()
    assert [name for name, is_staged in staged_after.items() if is_staged] == ["validate"]


def test_writes_that_fail_for_want_of_space(before_and_after, tmp_path):
    """A limit on file size fails writes as a full disk does, and needs no privileges."""
    before, after = before_and_after
    project = copy_of(before, tmp_path / "project")
    with_room = copy_of(before, tmp_path / "with-room")
    with_room.run()
    needed = (with_room.root / "warehouse.duckdb").stat().st_size
    # The first limit is met as the night begins, and the second as it publishes.
    for limit in (100_000, int(0.7 * needed)):
        result = subprocess.run(
            [sys.executable, "-m", "onwing", "run", project.root, "--as-of", str(AS_OF)],
            preexec_fn=lambda limit=limit: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
            capture_output=True,
            text=True,
        )
        assert (result.returncode, "free space" in result.stderr, "Traceback" in result.stderr) == (1, True, False), (
            result.stderr
        )
        assert project.value(COUNT) == 40
    assert_recovers(project, after)


def test_a_disk_that_fills_at_the_last_moment_is_made_known(before_and_after, tmp_path, monkeypatch):
    project = copy_of(before_and_after[0], tmp_path / "project")

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with loopback(lambda request, _: request.reply(200)) as (address, seen), monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        patch.setenv("ONWING_WEBHOOK_URL", address)
        with pytest.raises(onwing.OnwingError, match="No space left"):
            project.run()
    assert (project.value(COUNT), b"the night failed" in seen[0][1]) == (40, True)
    assert (
        cli("status", project.root).exit_code,
        "onwing_last_run_success 0" in (project.root / "onwing.prom").read_text(),
    ) == (1, True)
    assert_recovers(project, before_and_after[1])
    assert cli("status", project.root).exit_code == 0


def test_two_runs_at_once(before_and_after, tmp_path):
    project = copy_of(before_and_after[0], tmp_path / "project")
    with ThreadPoolExecutor() as pool:
        errors = [future.exception() for future in [pool.submit(project.run) for _ in range(2)]]
    assert sorted(str(error)[:18] for error in errors) == ["Another onwing run", "None"]
    assert_recovers(project, before_and_after[1])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_file_still_being_copied_waits_for_the_next_run(project):
    with (project.root / "inbox/a.csv").open("w") as copying:
        copying.write(MORE[:-21])
        copying.flush()
        summary = project.run()
        assert ("still being copied" in summary.refused[0].message, project.value(COUNT)) == (True, 0)
        copying.write(MORE[-21:])
    assert (project.run().exit_code, project.value(COUNT)) == (0, 2)


def test_one_analysis_raising_leaves_the_others_published(before_and_after, tmp_path, monkeypatch):
    project = copy_of(before_and_after[0], tmp_path / "project")
    monkeypatch.setattr(life_fits, "load_explained_stays", lambda _: 1 / 0)
    result = cli("run", project.root, "--as-of", AS_OF)
    assert (result.exit_code, "life_fits: ZeroDivisionError" in result.stdout) == (3, True)
    assert project.rows("SELECT DISTINCT part_number, status FROM results.life_fits") == [
        ("ELECTRIC-ALTIMETER", "stale")
    ]
    assert project.value("SELECT count(DISTINCT part_number) FROM results.part_reliability") == 2
    assert "from an earlier night" in (project.root / "report.html").read_text()
    monkeypatch.undo()
    assert_recovers(project, before_and_after[1])


def test_alerts_outlive_a_failure_of_the_analysis_behind_them(demo, tmp_path, monkeypatch):
    project = copy_of(demo, tmp_path / "project")
    monkeypatch.setattr(watch, "watched_series", lambda _: 1 / 0)
    assert onwing.run(project.root).exit_code == 3
    open_alerts = "SELECT alert_id FROM results.alerts WHERE state <> 'cleared' ORDER BY 1"
    assert project.rows(open_alerts) == demo.rows(open_alerts)


def test_every_output_names_its_run(demo):
    run_id = demo.value("SELECT max(run_id) FROM audit.runs")
    assert {pl.read_parquet_metadata(path)["onwing_run_id"] for path in (demo.root / "parquet").iterdir()} == {run_id}
    assert re.search(r'onwing-run-id" content="(.*?)"', (demo.root / "report.html").read_text())[1] == run_id
    assert run_id in (demo.root / "onwing.prom").read_text()


DATED_BY = {
    "utilization": "date",
    "logbook": "date",
    "sdr": "difficulty_date",
    "task_results": "date",
    "shop_findings": "removed_on",
}
CUTOFF = date(2024, 12, 31)


@pytest.fixture(scope="module")
def feeds():
    return simulate_airline(Scenario(20, 4, 5, 8, AS_OF)).feeds


def known_by(feeds, day):
    """The records as they would have been exported on that day: later removals not yet made, ages left to derive."""
    known = {name: feeds[name].filter(pl.col(column) <= day) for name, column in DATED_BY.items()}
    is_off = pl.col("removed_on") <= day
    known["components"] = (
        feeds["components"]
        .filter(pl.col("installed_on") <= day)
        .with_columns(pl.when(is_off).then(pl.col("removed_on", "removal_type", "hours", "cycles")))
    )
    known["heavy_checks"] = feeds["heavy_checks"].filter(pl.col("started_on") <= day)
    known["aircraft"] = feeds["aircraft"].with_columns(pl.when(pl.col("retired_on") <= day).then("retired_on"))
    return known


def test_night_by_night_equals_all_at_once(feeds, tmp_path):
    nightly, at_once = playground(tmp_path / "nightly"), playground(tmp_path / "at-once")
    for folder, batch in (("first", known_by(feeds, CUTOFF)), ("second", feeds)):
        for name, frame in batch.items():
            nightly.put(f"{folder}/{name}.csv", frame)
            at_once.put(f"{folder}/{name}.csv", frame)
        nightly.run()
    at_once.run()
    tables = [project.tables("core", "results") for project in (nightly, at_once)]
    for found in tables:
        # A significant event of the second batch is news to a running project, and history in a first load.
        is_other = ~pl.col("alert_id").str.starts_with("significant_event")
        for name in ("results.alerts", "results.alert_records", "results.alert_log", "results.alert_story"):
            found[name] = found[name].filter(is_other)
        found["results.to_do"] = found["results.to_do"].filter(is_other.fill_null(True)).sort("rank").drop("rank")
        found["results.history"] = found["results.history"].filter(pl.col("subject").ne_missing("significant_event"))
        still_open = found["results.alerts"].filter(pl.col("state") != "cleared")
        found["results.alerts"] = still_open.with_columns(pl.col("rank").rank("ordinal"))
    assert_same_tables(*tables)


def test_a_past_date_uses_nothing_later_and_displaces_nothing(feeds, tmp_path):
    whole, then = playground(tmp_path / "whole"), playground(tmp_path / "then")
    for name, frame in known_by(feeds, CUTOFF).items():
        then.put(f"{name}.csv", frame)
        whole.put(f"{name}.csv", feeds[name])
    then.run(CUTOFF)
    whole.run()
    current, report = whole.tables("core", "results"), (whole.root / "report.html").read_bytes()
    summary = whole.run(CUTOFF)
    assert summary.folder == whole.root / "as-of" / str(CUTOFF)

    past, expected, afterwards = (
        Playground(summary.folder).tables("results"),
        then.tables("results"),
        whole.tables("core", "results"),
    )
    # These describe the files, which are not the same.
    for name in (
        "results.data_quality",
        "results.column_completeness",
        "results.alert_records",
        "results.reconciliation",
    ):
        del past[name], expected[name]
    assert_same_tables(past, expected)
    assert set(afterwards.pop("results.history")["as_of"]) == {*current.pop("results.history")["as_of"], CUTOFF}
    assert_same_tables(afterwards, current)
    assert (whole.root / "report.html").read_bytes() == report
