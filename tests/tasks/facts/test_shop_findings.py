"""Which removal a shop finding is about."""

import pytest

from tasks.facts.shop_findings import load_findings
from tests.support import as_csv
from tests.workbench import Workbench

# A unit's removals in June, each as its day and reason; then its finding's serial number and day; and the right reason.
UNITS = {
    "1": ([(10, "same day")], "1", 10, "same day"),
    "2": ([(9, "day before")], "002", 10, "day before"),
    "3": ([(11, "day after")], "3", 10, "day after"),
    "4": ([(9, "farther"), (10, "closer")], "4", 10, "closer"),
    "5": ([(8, "too early"), (12, "too late")], "5", 10, None),
    "6": ([], "6", 10, None),
}


def records():
    stays = [("pn", "sn", "tail", "installed_on", "removed_on", "hours", "removal_type", "removal_reason")]
    findings = [("pn", "sn", "removed_on", "finding", "confirmed")]
    for serial, (removals, as_written, found_on, _) in UNITS.items():
        installed_on = "2025-01-01"
        for day, reason in removals:
            stays.append(("P", serial, f"N{day}", installed_on, f"2025-06-{day:02}", 5, "U", reason))
            installed_on = f"2025-06-{day:02}"
        findings.append(("P", as_written, f"2025-06-{found_on}", serial, "yes"))
    return {"components": as_csv(stays), "shop_findings": as_csv(findings)}


@pytest.fixture(scope="module")
def shop():
    return Workbench(**records())


def test_a_finding_is_about_the_closest_removal_within_a_day(shop):
    with shop.inputs() as inputs:
        findings = load_findings(inputs)
    assert sorted(findings.select("finding", "removal_reason").rows()) == [
        (serial, reason) for serial, (*_, reason) in UNITS.items()
    ]


def test_only_that_removal_takes_the_ruling(shop):
    ruled = shop.frame("SELECT removal_reason FROM core.components WHERE confirmed").to_series()
    assert set(ruled) == {"same day", "day before", "day after", "closer"}
    assert shop.value("SELECT count(*) FROM core.components") == 7


def test_findings_without_a_removal_are_warned_of(project):
    project.put_feeds(records()).load()
    warned = project.one("SELECT file, line, reason FROM audit.warnings WHERE kind = 'no_such_removal'")
    assert (warned["file"], warned["line"]) == ("shop_findings.csv", 6)
    assert warned["reason"].startswith("2 findings for P match no removal")
