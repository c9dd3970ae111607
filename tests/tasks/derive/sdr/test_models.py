"""One model for each aircraft, whatever its reports call it."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tasks.derive.sdr.models import models_of

SCHEMA = {"airframe": pl.String, "date": pl.Date, "operator": pl.String, "model": pl.String, "engine_model": pl.String}
SCHEMA |= {"serial": pl.String, "hours": pl.Float64, "cycles": pl.Float64}


def aircraft(serial, hours, codes, operator="AAAA", engine=None):
    """A report a fortnight in 2024."""
    return [
        (str(serial), date(2024, 1, 5) + timedelta(14 * place), operator, code, engine, str(serial), hours, None)
        for place, code in enumerate(codes)
    ]


def models(*fleet):
    rows = models_of(pl.DataFrame([report for own in fleet for report in own], SCHEMA, orient="row"))
    return {int(airframe): (series, rival) for airframe, series, rival in rows.iter_rows()}


@pytest.mark.parametrize(
    ("newer", "older", "series"),
    [
        ("7378", "737823", ("737-8", "737-800")),
        ("7379", "737924ER", ("737-9", "737-900ER")),
        ("A321271NX", "A321231", ("A321-200N", "A321-200")),
    ],
)
def test_codes_that_are_mixed_up_both_ways_are_told_apart_by_hours_and_sisters(newer, older, series):
    told = models(
        *(aircraft(44_000 + place, 12_000, [newer] * 11 + [older]) for place in range(5)),
        aircraft(44_005, 12_000, [older]),
        *(aircraft(30_000 + place, 60_000, [older] * 6) for place in range(5)),
        aircraft(30_005, 60_000, [newer] * 6),
    )
    assert {serial: model for serial, (model, _) in told.items()} == {
        serial: series[serial < 40_000] for serial in told
    }


def test_an_operator_that_writes_the_short_code_for_both_series():
    told = models(
        *(aircraft(44_000 + place, 12_000, ["7378"] * 6) for place in range(4)),
        *(aircraft(30_000 + place, 60_000, ["7378"] * 6) for place in range(8)),
    )
    assert {serial: model for serial, (model, _) in told.items()} == {
        serial: "737-8" if serial > 40_000 else "737-800" for serial in told
    }


def test_codes_that_are_kept_apart_are_believed_among_like_serials_and_hours():
    told = models(*(aircraft(100 + place, 15_000, ["737823" if place == 3 else "7378"] * 6) for place in range(9)))
    assert told == {serial: ("737-800" if serial == 103 else "737-8", None) for serial in range(100, 109)}


def test_the_engines_settle_it():
    assert models(aircraft(1, 20_000, ["7378"] * 3, engine="CFM567B26")) == {1: ("737-800", None)}


@pytest.mark.parametrize("codes", [["7378", "737823"], ["737724", "737824"]])
def test_what_the_records_cannot_tell_has_a_rival(codes):
    ((model, rival),) = models(aircraft(1, 20_000, codes)).values()
    assert rival not in (None, model)


@pytest.mark.parametrize(
    ("codes", "series"),
    [(["7572", "7572", "757223"], "757-200"), (["7878", "787824"], "787-8"), (["A320", "A320", "A320214"], "A320-200")],
)
def test_a_code_that_is_only_a_spelling_makes_no_series(codes, series):
    assert models(aircraft(1, 20_000, codes)) == {1: (series, None)}


def test_simulated_operators_with_every_habit():
    """The series overlap in hours, and are built in batches. Nothing but the codes names either."""
    random, fleet, truth = np.random.default_rng(1), [], {}
    for operator, (short_for_old, long_for_new) in enumerate([(0, 0), (0, 0.3), (0.4, 0), (0.2, 0.2), (0.02, 0.5)]):
        for place in range(80):
            is_new = place < 25
            serial = 10_000 * operator + 1000 * (place // 25) + place + 1
            hours = random.uniform(500, 18_000) if is_new else random.uniform(15_000, 75_000)
            is_short = random.random(1 + random.poisson(3)) < (1 - long_for_new if is_new else short_for_old)
            fleet.append(aircraft(serial, hours, np.where(is_short, "7378", "737823").tolist(), str(operator)))
            truth[serial] = "737-8" if is_new else "737-800"
    wrong = [rival for serial, (model, rival) in models(*fleet).items() if model != truth[serial]]
    assert len(wrong) <= 4
    assert None not in wrong
