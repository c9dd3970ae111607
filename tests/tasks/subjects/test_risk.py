"""Operational risk, against the paper, a tree worked by hand, the simulator and the real SDRs."""

import pytest

from onwing.simulation import truth
from tests.support import cli
from tests.workbench import Workbench


def test_the_demo_has_the_papers_pump_and_task(demo):
    pump = demo.one("SELECT * FROM results.operational_risk WHERE kind = 'declared'")
    assert pump["failures_per_aircraft_year"] == pytest.approx(0.612)
    assert pump["costs_are_indicative"] is True
    task = demo.one("SELECT * FROM results.task_intervals WHERE task = '26-21-00-001'")
    assert [task[name] for name in ("minimum_sample", "sample", "findings", "published_interval")] == [
        185,
        473,
        94,
        12_000,
    ]
    assert [task[name] for name in ("status", "outcome", "recommended_interval", "shape")] == [
        "needs_review",
        "keep",
        6000,
        None,
    ]
    assert task["reliability_at_published"] == pytest.approx(0.642, abs=5e-4)
    assert task["interval_at_target"] == pytest.approx(7790, abs=5)
    assert demo.value("SELECT sum(minimum_sample) FROM results.task_samples WHERE task = '26-21-00-001'") == 185
    page = (demo.root / task["proposal_file"]).read_text()
    for said in (
        "approval",
        "needs an engineer",
        "Group 3 is the most trusted",
        "64.2%",
        "percentile 90",
        "pressure sensor",
    ):
        assert said in page
    assert page.count("<svg") == 2


def test_every_tree_adds_up(demo):
    totals = demo.frame("""
        SELECT count(*) AS scenarios, sum(probability) AS given, sum(probability_per_flight_hour) AS hourly,
            sum(s.cost_per_aircraft_year) AS of_scenarios, max(r.cost_per_aircraft_year) AS cost
        FROM results.risk_scenarios s JOIN results.operational_risk r
            ON (r.failure_mode, r.operator, r.model) IS NOT DISTINCT FROM (s.failure_mode, s.operator, s.model)
        WHERE r.status = 'ok' GROUP BY r.failure_mode, r.operator, r.model
    """)
    assert totals.height > 50
    assert totals.rows() == [pytest.approx((25, 1, 1, cost, cost)) for cost in totals["cost"]]


def test_a_tree_worked_by_hand():
    bench = Workbench("""
        [risk]
        currency = "USD"
        [risk.costs]
        gate_delay = [[10, 100], [20, 500]]
        ground_delay_minutes = 15
        cancelled_share = 0.1
        cancellation = 2300
        airborne_minute = 20
        aborted_takeoff = 1
        turn_back = 1
        go_around = 1
        diversion = 1
        repair = 50
        [risk.model_costs.BIG]
        diversion = 10000
        [risk.modes.valve]
        model = "BIG"
        rate = 1e-4
        quantity = 2
        hours_per_year = 2500
        aircraft = 10
        procedure = {none = 0.9, diversion = 0.1}
        deferrable = 0.5
        restricted_if_deferred = 0.2
        restricted_if_not_deferred = 0
    """).analyse("risk")
    ground, airborne = 0.9 * 300 + 0.1 * 2300, 10 * 20
    per_failure = 50 + 0.1 * 10_000 + 0.9 * (0.5 * 0.2 * airborne + 0.5 * ground)
    found = bench.one("SELECT * FROM results.operational_risk")
    costs = [found[f"cost_per_{name}"] for name in ("failure", "flight_hour", "aircraft_year", "fleet_year")]
    assert costs == pytest.approx([per_failure * factor for factor in (1, 1e-4, 0.5, 5)])
    assert found["cost_per_fleet_year_lower"] < costs[-1] < found["cost_per_fleet_year_upper"]
    assert found["currency"] == "USD"
    assert found["costs_are_indicative"] is False
    assert found["branch_basis"] == "setting"
    assert bench.rows(
        "SELECT probability, frequency_per_aircraft_year FROM results.risk_scenarios WHERE scenario = 17"
    ) == [pytest.approx((0.1, 0.05))]


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (
            "[risk.modes.pump]\nphase = {climb = 0.5, cruise = 0.4}",
            "risk.modes.pump.phase: these probabilities sum to 0.9",
        ),
        ("[risk]\ncurrency = 'USD'", "the default costs are in EUR"),
    ],
)
def test_unsound_settings_are_refused_by_name(project, settings, said):
    result = cli("run", project.configure(settings).root)
    assert result.exit_code == 2
    assert said in result.output


def test_the_simulators_branches_are_recovered(airline):
    abnormal = {
        phase: truth.PHASE_SHARES[phase] * (1 - truth.DEFERRED_SHARE) * share
        for phase, share in truth.ABNORMAL_SHARE.items()
    }
    ordinary = 1 - sum(abnormal.values())
    true = {
        ("phase", phase): (share - abnormal.get(phase, 0)) / ordinary for phase, share in truth.PHASE_SHARES.items()
    }
    true["deferrable", "yes"], true["procedure", "none"] = truth.DEFERRED_SHARE / ordinary, ordinary
    true["restricted_if_deferred", "yes"] = true["restricted_if_not_deferred", "yes"] = truth.RESTRICTED_SHARE
    # These chapters have no landings from the aging process on top.
    rows = airline.frame(
        "FROM results.risk_branches WHERE failure_mode IN ('ATA 22', 'ATA 23', 'ATA 24', 'ATA 25', 'ATA 33', 'ATA 34')"
    )
    checked = [row for row in rows.to_dicts() if (row["branch"], row["outcome"]) in true]
    covered = [
        row["probability_lower"] <= true[row["branch"], row["outcome"]] <= row["probability_upper"] for row in checked
    ]
    assert len(covered) == 162
    assert sum(covered) / len(covered) >= 0.9
    assert {row["basis"] for row in checked} == {"data"}
    rates = airline.rows(
        "SELECT sum(failures) / sum(exposure_hours) FROM results.operational_risk WHERE failure_mode = 'ATA 25'"
    )
    assert rates[0][0] == pytest.approx(truth.DEFECT_RATES["25"] / 1000, rel=0.07)
    assert airline.rows("SELECT DISTINCT basis FROM results.risk_branches WHERE failure_mode = 'SIM-BRAKE'") == [
        ("assumption",)
    ]


def test_real_sdrs_rank_the_systems_behind_landings(real_sdrs):
    ranked = real_sdrs.frame("FROM results.operational_risk ORDER BY rank")
    assert ranked.select("rate_source", "is_estimated").unique().rows() == [("sdr", True)]
    assert ranked["cost_per_fleet_year"].is_sorted(descending=True)
    by_cost = real_sdrs.rows(
        "SELECT failure_mode[5:] FROM results.operational_risk GROUP BY ALL ORDER BY sum(cost_per_fleet_year) DESC LIMIT 5"
    )
    by_landings = real_sdrs.rows(
        "SELECT ata FROM results.sdr_monthly GROUP BY ALL ORDER BY sum(unscheduled_landings) DESC LIMIT 5"
    )
    assert len(set(by_cost) & set(by_landings)) >= 4
    assert ("53",) not in by_cost  # the most reported by far, but found in the hangar
