"""Trees from shop findings, and supplied trees, through a night."""

import pytest
from scipy import stats

import onwing
from tests.support import ALTIMETER
from tests.workbench import Workbench

WEIBULL = "distribution = 'weibull' AND clock = 'hours'"


def test_the_altimeters_tree_finds_the_motor(demo):
    found = demo.rows(
        "SELECT cause, leaves, total_leaves, symptoms, total_symptoms FROM results.root_causes "
        "WHERE part_number = 'ELECTRIC-ALTIMETER' AND rank = 1"
    )
    assert found == [("Replace motor", 7, 17, 5, 6)]


@pytest.mark.slow
def test_a_nightly_tree_uses_the_fit_and_a_bad_one_is_named(project):
    (project.root / "fault-trees").mkdir()
    (project.root / "fault-trees/bad.xml").write_text("<opsa-mef>")
    (project.root / "fault-trees/pair.xml").write_text(
        '<opsa-mef><define-gate name="top"><and><event name="a"/><event name="b"/></and></define-gate>'
        '<define-basic-event name="b"><float value="0.5"/></define-basic-event><define-basic-event name="a"><attributes>'
        '<attribute name="part_number" value="ELECTRIC-ALTIMETER"/><attribute name="mission_hours" value="1000"/>'
        "</attributes></define-basic-event></opsa-mef>"
    )
    # A model in two files: a common-cause group on the fitted part, and an event that takes the mission time.
    (project.root / "fault-trees/twins").mkdir()
    (project.root / "fault-trees/twins/tree.xml").write_text(
        '<opsa-mef><define-gate name="twins"><and><event name="a"/><event name="b"/><event name="c"/></and></define-gate>'
        '<define-gate name="bare"><event name="d"/></define-gate><define-basic-event name="d"/></opsa-mef>'
    )
    (project.root / "fault-trees/twins/data.xml").write_text(
        '<opsa-mef><define-CCF-group name="g" model="beta-factor"><attributes>'
        '<attribute name="part_number" value="ELECTRIC-ALTIMETER"/></attributes>'
        '<members><basic-event name="a"/><basic-event name="b"/></members><factor><float value="0.1"/></factor>'
        '</define-CCF-group><define-basic-event name="c"><exponential><float value="1e-3"/><system-mission-time/>'
        "</exponential></define-basic-event></opsa-mef>"
    )
    summary = project.configure("[fault_trees]\nmission_hours = 1000").put("a.csv", ALTIMETER).run()
    assert (summary.exit_code, [found.where for found in summary.refused]) == (3, ["fault-trees/bad.xml"])
    one = stats.weibull_min(0.696393, scale=9067.30).cdf(1000)
    both = 0.1 * one + (1 - 0.1 * one) * (0.9 * one) ** 2
    assert project.rows(
        "SELECT top_event, top_probability, minimal_cut_sets FROM results.fault_trees "
        "WHERE file = 'fault-trees/twins/tree.xml' ORDER BY 1"
    ) == [("bare", None, 1), ("twins", pytest.approx(both * stats.expon.cdf(1), rel=1e-5), 2)]
    found = project.one("SELECT * FROM results.fault_trees WHERE top_event = 'top'")
    assert found["top_probability"] == pytest.approx(0.5 * one, rel=1e-5)
    assert found["top_probability_lower"] < found["top_probability"] < found["top_probability_upper"]
    assert "removed units only" in found["message"]
    assert (
        onwing.evaluate_fault_tree(project.root / "fault-trees/pair.xml", project.root).top_probability
        == found["top_probability"]
    )


def test_the_papers_limits_on_a_parts_tree_are_settings():
    records = {
        "components": "part_number,serial_number,tail,installed_on,removed_on,removal_type\n"
        "P,5,N1,2025-01-01,2025-03-01,robbery\nP,5,N2,2025-03-01,2025-06-05,unscheduled\n",
        "shop_findings": "part_number,serial_number,removed_on,finding,induced\n"
        "P,1,2024-06-30,Too early,\nP,2,2025-06-02,Worn; no sign of mishandling,\nP,3,2025-06-03,Customer-induced damage,\n"
        "P,4,2025-06-04,Cracked case,yes\nP,5,2025-06-05,From another aircraft,\nP,6,2025-07-01,Too late,\n"
        "P,7,2024-07-01,Misuse suspected,no\n",
    }
    bench = Workbench(**records).analyse("part_trees")
    assert bench.value("SELECT count(*) FROM results.part_trees") == 7
    limits = "[part_trees]\nlast_day = 2025-06-30\nyears = 1\nexclude_induced = true\nexclude_borrowed = true"
    bench = Workbench(limits, **records).analyse("part_trees")
    assert bench.rows("SELECT finding FROM results.part_trees ORDER BY 1") == [
        ("Misuse suspected",),
        ("Worn; no sign of mishandling",),
    ]
