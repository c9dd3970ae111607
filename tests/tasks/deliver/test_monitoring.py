"""What goes out to the webhook and to monitors."""

import json
import logging
from datetime import date, timedelta

import pytest

from tasks.deliver.notify import announce_failure
from tasks.runtime.http_retries import ATTEMPTS
from tasks.runtime.project import Project
from tests.support import ALTIMETER, AS_OF, assert_same_tables, cli, loopback, webhook


@pytest.mark.server
def test_alerts_go_out_once_and_a_failed_delivery_shows_until_it_is_made_good(project, caplog):
    caplog.set_level(logging.DEBUG)
    with loopback(lambda request, number: request.reply(500 if number <= ATTEMPTS + 1 else 200)) as (address, seen):
        project.put("a.csv", ALTIMETER).configure(f"[alerts]\nwebhook_url = '{address}/s3cr3t'")
        nights = []
        for day in (1, 2, 3):
            assert project.run(date(2025, 1, day)).exit_code == 0
            nights.append(
                (len(seen), project.status()["health"], project.metrics()["onwing_last_delivery_failed", "webhook"])
            )
    assert nights == [(ATTEMPTS, "undelivered", 1), (ATTEMPTS + 2, "healthy", 0), (ATTEMPTS + 2, "healthy", 0)]
    assert [alert["kind"] for alert in json.loads(seen[-1][1])["alerts"]] == ["stale_feed"]
    assert "HTTP 500" in caplog.text
    assert "s3cr3t" not in caplog.text
    assert [path.name for path in project.root.rglob("*") if path.is_file() and b"s3cr3t" in path.read_bytes()] == [
        "onwing.toml"
    ]


@pytest.mark.slow
def test_status_and_metrics_tell_a_monitor_what_is_wrong(project):
    def health(*options):
        result = cli("status", project.root, "--json", *options)
        return result.exit_code, json.loads(result.stdout)["health"]

    assert health() == (1, "failed")
    project.put("a.csv", ALTIMETER).run()
    assert [health(), health("--fail-on-alerts"), health("--max-age-hours", 0)] == [
        (0, "healthy"),
        (5, "new_alerts"),
        (4, "overdue"),
    ]
    assert (project.metrics()["onwing_rows", "loaded"], project.metrics()["onwing_alerts", "new"]) == (40, 1)
    project.put("empty.csv", "").run()
    assert (health(), project.metrics()["onwing_files_refused",]) == ((3, "partial"), 1)


@pytest.mark.server
@pytest.mark.parametrize(
    ("settings", "exit_code", "said"),
    [("mistyped = 1", 2, "is not a setting"), ("method = [", 2, "onwing.toml"), ("", 1, "Another onwing run")],
)
def test_a_night_that_fails_before_it_starts_is_made_known(project, settings, exit_code, said):
    published = project.run().run_id
    with webhook(project, settings) as messages, Project(project.root).writer_lock():
        assert cli("run", project.root).exit_code == exit_code
    assert [(message["failed"], said in message["text"]) for message in messages] == [(True, True)]
    assert project.status()["exit_code"] == 1
    assert said in project.status()["failure"]
    assert (
        project.metrics()["onwing_last_run_success",],
        project.metrics()["onwing_published_info", published, "ok"],
    ) == (0, 1)


def test_status_gives_the_reason_when_the_first_night_failed(project):
    cli("run", project.configure("mistyped = 1").root)
    assert "mistyped is not a setting" in project.status()["failure"]


@pytest.mark.slow
def test_the_published_metrics_outlive_a_warehouse_that_cannot_be_read(project):
    project.put("a.csv", ALTIMETER).run()
    before = {name: value for name, value in project.metrics().items() if not name[0].startswith("onwing_last_")}
    (project.root / "warehouse.duckdb").write_text("damaged")
    announce_failure(Project(project.root), "It crashed.")
    assert (before | {("onwing_last_run_success",): 0}).items() <= project.metrics().items()


@pytest.mark.server
def test_a_refused_file_is_told_once(project):
    with webhook(project.put("cut.csv", "pn,sn,hours\nA,1,5\nA,2")) as messages:
        project.run()
        project.run()
        assert [problem.where for problem in project.run(date(2025, 1, 1)).refused] == ["cut.csv"]
    assert [[(one["kind"], one["where"]) for one in message["problems"]] for message in messages] == [
        [("refused_file", "cut.csv")]
    ]


@pytest.mark.server
def test_a_mistyped_year_is_published_aside_and_tells_nobody(project):
    project.put("a.csv", ALTIMETER).run()
    before = project.tables("results")
    with webhook(project) as messages:
        result = cli("run", project.root, "--as-of", "2962-12-20")
    assert result.exit_code == 0
    assert "in the future" in result.stdout
    assert messages == []
    assert (project.root / "as-of/2962-12-20/report.html").exists()
    assert_same_tables(project.tables("results"), before)
    assert cli("retract", project.root, "a.csv", "--as-of", "2962-12-20").exit_code == 2


@pytest.mark.slow
def test_tomorrow_is_current_and_retention_counts_from_today(project):
    today = date.today()
    project.put("a.csv", ALTIMETER).configure("[history]\nretention_days = 3").run(today - timedelta(days=3))
    assert project.run(today + timedelta(days=1)).folder == project.root
    assert project.value("SELECT count(DISTINCT as_of) FROM results.history") == 2


def test_status_says_how_old_the_results_are(project):
    project.run()
    age = (date.today() - AS_OF).days
    assert project.status()["results_age_days"] == age
    assert f"{age:,} days old" in cli("status", project.root).stdout
