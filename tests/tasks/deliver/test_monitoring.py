"""What goes out to the webhook and to monitors."""

import json
import logging
from datetime import date

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import ALTIMETER, cli, loopback


@pytest.mark.server
def test_alerts_go_out_once_and_a_failed_delivery_is_retried(project, caplog):
    caplog.set_level(logging.DEBUG)
    with loopback(lambda request, number: request.reply(500 if number == 1 else 200)) as (address, seen):
        project.put("a.csv", ALTIMETER).configure(f"[alerts]\nwebhook_url = '{address}/s3cr3t'")
        counts = []
        for day in (1, 2, 3):
            assert project.run(date(2025, 1, day)).exit_code == 0
            counts.append(len(seen))
    assert counts == [1, 2, 2]
    assert [alert["kind"] for alert in json.loads(seen[1][1])["alerts"]] == ["stale_feed"]
    assert "HTTP 500" in caplog.text
    assert "s3cr3t" not in caplog.text
    assert [path.name for path in project.root.rglob("*") if path.is_file() and b"s3cr3t" in path.read_bytes()] == [
        "onwing.toml"
    ]


def metrics(project):
    families = text_string_to_metric_families((project.root / "onwing.prom").read_text())
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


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
    assert (metrics(project)["onwing_rows", "loaded"], metrics(project)["onwing_alerts", "new"]) == (40, 1)
    project.put("empty.csv", "").run()
    assert (health(), metrics(project)["onwing_files_refused",]) == ((3, "partial"), 1)
