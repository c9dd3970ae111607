"""An imbalance reaches the results, the to-do list, the webhook, the metrics and the report; and clears when mended."""

import polars as pl

from tests.support import cli, webhook
from tests.tasks.derive.books.test_stays import AT_RANDOM
from tests.tasks.derive.books.tidy_stays import FLYING, IS_OPEN, ROSTER, STAYS, changed


def put(project, stays):
    project.put("removals.csv", stays.filter(~IS_OPEN)).put("installed.csv", stays.filter(IS_OPEN))
    return project.put("flying.csv", FLYING).put("roster.csv", ROSTER)


def test_a_large_imbalance_is_told_everywhere_until_it_is_mended(project):
    with webhook(project) as messages:
        summary = put(project, STAYS.filter(IS_OPEN | (AT_RANDOM > 0.35))).run()
        assert summary.to_do[0].kind == "imbalance"
        assert "removals.csv" in summary.to_do[0].action
        assert "no removal is on record" in summary.to_do[0].why
        assert "spares" not in {advice.kind for advice in summary.to_do}
        assert "imbalance" in {alert["kind"] for message in messages for alert in message["alerts"]}
        assert project.metrics()["onwing_large_imbalances",] == 1
        assert "Does not balance" in (project.root / "report.html").read_text()
        assert project.rows("SELECT DISTINCT status FROM results.removal_forecasts") == [("unreconciled",)]

        put(project, STAYS).run()
    assert project.metrics()["onwing_large_imbalances",] == 0
    assert project.rows("SELECT DISTINCT outcome FROM results.reconciliation") == [("balanced",)]
    assert project.value("SELECT state FROM results.alerts WHERE kind = 'imbalance'") == "cleared"


def test_a_repair_is_named_with_its_export_and_a_small_doubt_lowers_trust(project):
    stays = changed(STAYS, IS_OPEN, tsi=10 * pl.col("tsi")).filter(IS_OPEN | (AT_RANDOM > 0.02))
    said = cli("run", "--local", put(project, stays).root, "--as-of", "2025-12-31").stdout
    assert "and the dates and the flying give" in " ".join(said.split())
    assert project.rows("SELECT DISTINCT sources FROM results.reconciliation WHERE outcome <> 'balanced'") == [
        ("installed.csv",)
    ]
    (spares,) = (advice for advice in project.run().to_do if advice.kind == "spares")
    assert spares.trust.level == "fair"
    assert "see the books" in spares.trust.reason
