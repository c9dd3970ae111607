"""`onwing fit` on plain tables."""

import json
import math

import pytest

from tests.support import cli

WEIBULL = "distribution = 'weibull' AND clock = 'hours'"


def fit_file(tmp_path, text, *options):
    (tmp_path / "lives.csv").write_text(text)
    return cli("fit", tmp_path / "lives.csv", *options)


def test_fit_reads_both_tables_and_reports_bad_rows(tmp_path):
    found = json.loads(
        fit_file(
            tmp_path, "Time;Event;Count\n10,5;F;2\n30;S;1\n-4;F;1\n", "--distribution", "exponential", "--json"
        ).stdout
    )
    assert (found["parameters"], found["log_likelihood"]) == (
        {"mean": pytest.approx(25.5)},
        pytest.approx(-2 * math.log(25.5) - 2),
    )
    assert "line 4" in found["remarks"][0]
    inspected = "lower,upper,count\n,6000,94\n6000,inf,379\n"
    found = json.loads(fit_file(tmp_path, inspected, "--shape", 1, "--at", 12000, "--json").stdout)
    assert found["at_ages"][0]["reliability"] == pytest.approx((379 / 473) ** 2)
    assert "No estimate (no_finite_estimate)" in fit_file(tmp_path, inspected).stdout
    assert "b10" in fit_file(tmp_path, "time\n1\n2\n5\n9\n", "--distribution", "best").stdout


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ("time,censored\n1,0\n", [], 1),
        ("a,b\n1,2\n", [], 1),
        ("time,event\n1,\n", [], 1),
        ("time\n1\n", ["--distribution", "x"], 2),
    ],
)
def test_fit_refuses_rather_than_guesses(tmp_path, text, options, code):
    assert fit_file(tmp_path, text, *options).exit_code == code
