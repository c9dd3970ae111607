"""`onwing fit`: its methods, groups and plots. How tables are read is in test_life_tables.py."""

import json
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from onwing import fit_life
from tests.support import cli


def fit_file(tmp_path, text, *options):
    (tmp_path / "lives.csv").write_text(text)
    return cli("fit", tmp_path / "lives.csv", *options)


def test_fit_reads_both_tables_and_refuses_a_bad_row(tmp_path):
    table = "Time;Event;Count\n10,5;F;2\n30;S;1\n"
    found = json.loads(fit_file(tmp_path, table, "--distribution", "exponential", "--json").stdout)
    assert found["parameters"] == {"mean": pytest.approx(25.5)}
    assert found["log_likelihood"] == pytest.approx(-2 * math.log(25.5) - 2)
    refusal = fit_file(tmp_path, table + "-4;F;1\n")
    assert refusal.exit_code == 1
    assert "lives.csv: line 4" in refusal.output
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
        ("time\n1\n", ["--column", "age=time"], 2),
        ("time\n1\n", ["--plot", "plot.pdf"], 2),
        ("time,lot\n1,A\n2,\n", ["--by", "lot"], 1),
    ],
)
def test_fit_refuses_rather_than_guesses(tmp_path, text, options, code):
    assert fit_file(tmp_path, text, *options).exit_code == code


def test_without_failures_reliability_has_a_one_sided_bound(tmp_path):
    table = "time,event,count\n1000,0,20\n300,0,5\n"
    found = json.loads(fit_file(tmp_path, table, "--shape", 2, "--at", 500, "--json").stdout)
    (at,) = found["at_ages"]
    assert found["is_one_sided"] is True
    assert at["reliability"] is None
    assert at["reliability_upper"] is None
    assert at["reliability_lower"] == pytest.approx(0.05 ** (500**2 / (20 * 1000**2 + 5 * 300**2)))
    assert "one-sided 95% lower" in fit_file(tmp_path, table, "--shape", 2, "--at", 500).stdout
    without_a_shape = fit_life([1000, 300], 0, count=[20, 5], ages=[500, 2000]).at_ages
    exact = stats.binomtest(20, 20, alternative="greater").proportion_ci().low
    assert [row["reliability_lower"] for row in without_a_shape] == pytest.approx([exact, 0])


def test_rank_regression_has_no_bounds_and_says_so():
    fit = fit_life([10, 800, 900, 950, 1000, 1050, 1100, 1200], method="rank_regression", ages=[500])
    assert (fit.bounds, fit.lives["b10"]["lower"], fit.at_ages[0]["reliability_lower"]) == ({}, None, None)
    assert "no bounds of its own" in fit.meaning


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("weibull_mixture", {"shape": 2, "scale": 100, "second_shape": 4, "second_scale": 1000, "first_share": 0.3}),
        ("weibull_competing", {"shape": 0.6, "scale": 3000, "second_shape": 5, "second_scale": 1000}),
        ("weibull_3p", {"shape": 1.3, "scale": 500, "threshold": 600}),
    ],
)
def test_the_compound_laws_find_a_simulated_truth(name, truth):
    random, units = np.random.default_rng(1), 2000
    life = truth.get("threshold", 0) + truth["scale"] * random.weibull(truth["shape"], units)
    if "second_shape" in truth:
        second = truth["second_scale"] * random.weibull(truth["second_shape"], units)
        is_first = random.random(units) < truth["first_share"] if "first_share" in truth else life < second
        life = np.where(is_first, life, second)
    fit = fit_life(np.minimum(life, 1300), life < 1300, distribution=name, ages=[700])
    assert fit.parameters == pytest.approx(truth, rel=0.2)
    assert all(fit.bounds[name][0] < value < fit.bounds[name][1] for name, value in fit.parameters.items())
    assert fit.at_ages[0]["reliability"] == pytest.approx(np.mean(life > 700), abs=0.02)
    assert fit_life(np.minimum(life, 1300), life < 1300, distribution="best").distribution == name


LOTS = {"80": [410, 980, 1300, 2050, 2500, 2900], "100": [90, 150, 260, 300, 420, 700]}
BY_LOT = "hours,state,lot\n" + "".join(
    f"{age},{'S' if age == max(ages) else 'F'},{lot}\n" for lot, ages in reversed(LOTS.items()) for age in ages
)


def test_by_fits_each_group_and_compares_them(tmp_path):
    found = json.loads(fit_file(tmp_path, BY_LOT, "--by", "lot", "--json").stdout)
    alone = {lot: fit_life(ages, [1] * 5 + [0]) for lot, ages in LOTS.items()}
    assert [(fit["group"], fit["parameters"]) for fit in found["groups"]] == [
        (lot, pytest.approx(fit.parameters)) for lot, fit in alone.items()
    ]
    by_rank, by_law = found["comparison"]["tests"]
    theirs = stats.logrank(*(stats.CensoredData(ages[:5], right=ages[5:]) for ages in LOTS.values()))
    assert by_rank["p_value"] == pytest.approx(theirs.pvalue)
    pooled = fit_life([*LOTS["80"], *LOTS["100"]], ([1] * 5 + [0]) * 2).log_likelihood
    assert by_law["statistic"] == pytest.approx(2 * (sum(fit.log_likelihood for fit in alone.values()) - pooled))
    assert "The groups differ in life." in fit_file(tmp_path, BY_LOT, "--by", "lot").stdout
    assert "cannot be compared" in fit_file(tmp_path, "time,lot\n1,A\n2,A\n", "--by", "lot").stdout


@pytest.mark.slow
def test_a_plot_in_each_format_keeps_text_as_text(tmp_path):
    table = BY_LOT.replace(",80", ",<script>&\x07")
    for name in ("plot.png", "plot.svg", "plot.html"):
        assert fit_file(tmp_path, table, "--by", "lot", "--plot", tmp_path / name).exit_code == 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    page = (tmp_path / "plot.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "The groups differ" in page

    marks = {"mark-area": [], "mark-line": [], "mark-symbol": []}
    for group in ElementTree.parse(tmp_path / "plot.svg").iter():
        if "role-mark" in (classes := group.get("class", "").split()):
            marks[classes[0]] += list(group)
    assert [len(found) for found in marks.values()] == [2, 2, 10]
    # On Weibull paper, a Weibull is a straight line.
    x, y = np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", marks["mark-line"][0].get("d")), dtype=float).T
    on_paper = (y > 0) & (y < 420)
    assert np.corrcoef(x[on_paper], y[on_paper])[0, 1] == pytest.approx(-1, abs=1e-6)


def inspections(header, survivor):
    return f"{header}\n0,100,F\n100,300,F\n300,700,F\n700,1200,F\n" + f"1200,{survivor},S\n" * 3


@pytest.mark.parametrize(
    ("header", "survivor"),
    [
        ("Start,Stop,State", "NaN"),
        ("tstart,tstop,status", "Inf"),
        ("entry,exit,event", ""),
        ("Start,Stop,State", "1200"),
    ],
)
def test_survivors_with_no_later_age_point_to_a_table_of_inspections(tmp_path, header, survivor):
    table, advised = inspections(header, survivor), f"lower={header.partition(',')[0]}"
    refusal = fit_file(tmp_path, table).output
    assert f"--column {advised}" in refusal
    assert "remove the row" not in refusal
    found = json.loads(fit_file(tmp_path, table, "--column", advised, "--json").stdout)
    assert (found["failures"], found["suspensions"]) == (4, 3)
    assert found["parameters"]["shape"] == pytest.approx(0.686, abs=5e-4)


def test_a_start_that_is_named_as_entry_is_believed(tmp_path):
    table = inspections("Start,Stop,State", "1200")
    assert json.loads(fit_file(tmp_path, table, "--column", "entry=Start", "--json").stdout)["excluded"] == 3


@pytest.mark.parametrize("table", ["time,event\n400,1\n,0\n", "start,stop,event\n0,400,1\n100,900,0\n250,,0\n"])
def test_a_survivor_without_an_age_is_to_be_mended_and_not_removed(tmp_path, table):
    refusal = fit_file(tmp_path, table).output
    assert "fill in the age that it has reached" in refusal
    assert "lower=" not in refusal
