"""What alerts are priced at, how they are ordered, and which are folded."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tasks.subjects.alerts.consequences import groundings
from tasks.subjects.alerts.folding import folds
from tests.support import AS_OF, as_csv, cli
from tests.tasks.subjects.alerts.troubled_fleet import (
    CANCELLATION,
    CURED,
    DOOR,
    FRAIL,
    STUBBORN,
    TAILS,
    alert_on,
    fleet_feeds,
    logbook,
    usual_entries,
    work,
)
from tests.workbench import Workbench

pytestmark = pytest.mark.slow

HALF_AN_HOUR, TURN_BACK = 2162, 15_000


def alert(project, kind, subject):
    return project.one(f"FROM results.alerts WHERE alert_id = '{alert_on(project, kind, subject)}'")


def test_a_fault_costs_what_its_records_did(troubled):
    air_data = alert(troubled, "repeat_defect", CURED)
    assert air_data["at_stake"] == 5 * CANCELLATION
    assert air_data["folded"] >= 1  # the fleet's cancellations, which are the same five
    assert air_data["recorded_loss"] == 5 * CANCELLATION
    said = troubled.value(f"SELECT stake FROM results.to_do WHERE alert_id = '{air_data['alert_id']}'")
    assert (
        said == "About 130,000 EUR in flight disruption so far, at indicative costs: 5 cancellations since 2024-12-01."
    )


def test_a_frail_tail_costs_its_landings_beyond_those_expected(troubled):
    frail = alert(troubled, "frail_tail", FRAIL)
    assert frail["at_stake"] == pytest.approx((frail["observed"] - frail["expected"]) * TURN_BACK)


def test_harmless_faults_have_no_sum_and_go_by_their_systems(troubled):
    air_data, spoiler, door = (alert(troubled, "repeat_defect", tail) for tail in (CURED, STUBBORN, DOOR))
    assert spoiler["at_stake"] is None
    assert door["at_stake"] is None
    assert door["records"] > spoiler["records"]
    assert air_data["rank"] < spoiler["rank"] < door["rank"]


def test_the_published_list_is_the_one_that_is_shown(troubled):
    shown = [(one["action"], one["alert_id"]) for one in troubled.status()["to_do"]]
    assert troubled.rows("SELECT action, alert_id FROM results.to_do ORDER BY rank") == shown
    assert (troubled.root / "parquet" / "to_do.parquet").exists()


def test_every_sum_says_which_kind_of_cost_it_is(demo):
    kinds = dict(demo.rows("SELECT DISTINCT cost_kind, stake FROM results.to_do WHERE amount IS NOT NULL"))
    assert None not in kinds
    assert "saved in removals" in kinds["removals_saved_a_year"]
    assert "in flight disruption" in kinds["disruption_a_year"]


def test_on_the_real_sdrs_the_door_that_grounded_its_aircraft_leads(real_sdrs):
    doors = real_sdrs.rows(
        "SELECT tail, groundings, at_stake FROM results.alerts WHERE kind = 'repeat_defect' ORDER BY rank"
    )
    assert doors == [("N519AS", 4, None), ("N949AN", 1, None), ("N953NN", 0, None)]


@pytest.mark.parametrize(
    ("words", "days"),
    [
        ("DOOR STIFF. GROUNDED - YES.", 1),
        ("Aircraft was grounded: door stiff", 1),
        ("A/C AOG AT DUB", 1),
        ("AIRCRAFT WAS NOT GROUNDED: DOOR STIFF", 0),
        ("AIRCRAFT GROUNDED - NO", 0),
        ("AOG: N", 0),
        ("WIRE FOUND GROUNDED TO THE FRAME", 0),
    ],
)
def test_words_that_tell_of_a_grounding(words, days):
    assert pl.DataFrame({"tail": "N1", "date": AS_OF, "summary": [words]}).select(groundings()).item() == days


def rise(seed, delayed):
    """ATA 32 has half an entry a day, 4% of them with a delay. From October on it has three more."""
    random = np.random.default_rng(seed)
    more = usual_entries(random, date(2025, 10, 1), a_day=3, delayed=delayed, chapters=(32,))
    bench = Workbench(**fleet_feeds([*usual_entries(random), *more])).analyse("alerts")
    return bench.frame("FROM results.alerts WHERE kind = 'rate'"), more


def test_more_harmless_write_ups_cost_nothing():
    alerts, _ = rise(1, delayed=0)
    assert alerts.select("ata", "at_stake").rows() == [("32", None)]
    assert alerts["recorded_loss"].item() > 0


def test_a_rise_costs_the_delays_that_it_added():
    alerts, more = rise(2, delayed=0.2)
    (alert,) = alerts.to_dicts()
    added = sum(row[4] == "delay" and row[1] >= alert["evidence_from"] for row in more)
    # About two delays in the quarter would have come anyway, give or take three.
    assert alert["at_stake"] == pytest.approx(added * HALF_AN_HOUR, abs=4 * HALF_AN_HOUR)


def test_a_sum_so_far_does_not_fall_with_a_new_month_but_does_with_a_correction(project):
    random, days = np.random.default_rng(3), [date(2025, 8, 2) + timedelta(4 * step) for step in range(19)]
    cancelled = [
        (TAILS[place], day, (21, 25, 32, 34)[place % 4], "no go", "cancellation", "") for place, day in enumerate(days)
    ]
    project.put_feeds(fleet_feeds([*usual_entries(random), *cancelled[3:]])).put(
        "more.csv", logbook(cancelled[:3], "M")
    )
    query, sums = "SELECT at_stake FROM results.alerts WHERE series = 'cancellations' AND state <> 'cleared'", []
    for night in (date(2025, 10, 31), date(2025, 11, 1), date(2025, 12, 1)):
        project.run(night)
        sums.append(project.value(query))
    assert sums == [19 * CANCELLATION] * 3
    assert cli("retract", project.root, "more.csv", "--as-of", "2025-12-01").exit_code == 0
    assert project.value(query) == 16 * CANCELLATION


def test_parts_that_worsen_side_by_side_keep_their_own_alerts():
    """Both often come off one tail on one day, under one chapter. They share no record."""
    stays = [("pn", "sn", "tail", "installed_on", "removed_on", "removal_type", "hours", "ata")]
    for part, removals in (("PUMP", 24), ("VALVE", 20)):
        stays += [(part, f"on{unit}", f"N{unit + 1}", "2021-01-01", "", "", 15_000, 29) for unit in range(30)]
        stays += [(part, f"old{unit}", f"N{unit + 1}", "2021-01-01", "2023-01-01", "U", 6000, 29) for unit in range(5)]
        stays += [
            (part, f"new{unit}", f"N{unit + 1}", "2025-01-01", "2025-12-30", "U", 3000, 29) for unit in range(removals)
        ]
    bench = Workbench(components=as_csv(stays)).analyse("alerts")
    assert bench.rows("SELECT subject, folded FROM results.alerts WHERE kind = 'worsening_part' ORDER BY subject") == [
        ("PUMP", 0),
        ("VALVE", 0),
    ]


@pytest.mark.parametrize(("shared", "kept", "folded"), [(10, (), {"part": "whole"}), (1, (), {}), (10, ("part",), {})])
def test_a_rise_takes_in_only_what_lies_within_it_and_has_had_no_work(shared, kept, folded):
    alerts = pl.DataFrame(
        {
            "alert_id": ["whole", "part"],
            "kind": "rate",
            "series": "defects",
            "observed": [100.0, 10.0],
            "expected": [50.0, 5.0],
        }
    ).with_columns(usual_share=0.5, since=AS_OF, ata=pl.Series([None, "21"]), serial_number=None)
    alerts = alerts.with_columns(is_off_the_list=False, was_open=False)
    keys = [("whole", key) for key in range(100)] + [("part", key) for key in range(100 - shared, 110 - shared)]
    records = pl.DataFrame(keys, ["alert_id", "record_key"], orient="row").with_columns(
        feed=pl.lit("logbook"), tail=pl.lit("N1"), date=AS_OF, ata=pl.lit("21")
    )
    assert folds(alerts, records, set(kept)) == folded


@pytest.mark.parametrize("nights", [["2025-10-15", "2025-10-31"], ["2025-09-25"]], ids=["cleared", "in hand"])
@pytest.mark.parametrize(("others", "rises"), [(1, []), (8, [("cancellations", 20)])])
def test_a_cured_faults_cancellations_raise_no_other_alert_and_hide_no_others(project, nights, others, rises):
    air_data = "captain airspeed disagree adr 1 fault"
    of_the_fault = [(CURED, date(2025, 8, day), 34, air_data, "cancellation", "") for day in range(7, 31, 2)]
    unrelated = [
        (TAILS[5 + place], date(2025, 9, 5 + 2 * place), (21, 25, 32)[place % 3], "no go", "cancellation", "")
        for place in range(others)
    ]
    entries = [*usual_entries(np.random.default_rng(3)), *of_the_fault, *unrelated]
    project.put_feeds(fleet_feeds(entries)).run(date(2025, 9, 2))
    assert project.rows("SELECT kind, folded FROM results.alerts") == [("repeat_defect", 1)]
    work(project, alert_on(project, "repeat_defect", CURED), "--fixed", "Replaced ADR 1")
    for night in ("2025-09-03", *nights):
        project.run(date.fromisoformat(night))
    assert project.rows("SELECT series, records FROM results.alerts WHERE kind = 'rate'") == rises
