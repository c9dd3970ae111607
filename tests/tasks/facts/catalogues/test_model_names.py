"""Models as the industry writes them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.facts.catalogues.model_names import applicability, fit_of_model

BOEINGS = "737-300, 737-700, Boeing 737-800, 737-8H4, 737-900ER, 737-8, 737 MAX 9, 757-200, 777-200ER, 777-200LR, 787-9"
OTHERS = (
    "A319-112, A320-214, A320-251N, A321neo, A330-321, A350-1041, CRJ-100, CRJ1000, ATR 72-600, ERJ 190-100, SIM-900"
)
ROSTER = f"{BOEINGS}, {OTHERS}".split(", ")
NG = "737-700, Boeing 737-800, 737-8H4, 737-900ER"
NAMED = {
    "737-700/800/900": NG,
    "B737-600/-700/-800/-900": NG,
    "737-700, -800 & -900ER": NG,
    "737NG": NG,
    "737-8": "737-8",
    "737 MAX 8": "737-8",
    "B38M": "737-8",
    "737-8/9": "737-8, 737 MAX 9",
    "737 MAX 8/9": "737-8, 737 MAX 9",
    "737MAX": "737-8, 737 MAX 9",
    "737 Classic/MAX": "737-300, 737-8, 737 MAX 9",
    "737-800": "Boeing 737-800, 737-8H4",
    "737800": "Boeing 737-800, 737-8H4",
    "B738": "Boeing 737-800, 737-8H4",
    "737-8H4": "737-8H4",
    "737-700/757": "737-700, 757-200",
    "757/787": "757-200, 787-9",
    "757-200/787-900": "757-200, 787-9",
    "777-200ER/LR": "777-200ER, 777-200LR",
    "777-200LR": "777-200LR",
    "737 (except -800/900)": "737-300, 737-700, 737-8, 737 MAX 9",
    "737 excl. MAX": f"737-300, {NG}",
    "A319/320": "A319-112, A320-214, A320-251N",
    "A319 A321": "A319-112, A321neo",
    "A318/19/21": "A319-112, A321neo",
    "A320-200": "A320-214",
    "A320-200/321": "A320-214, A321neo",
    "A320neo and A321neo": "A320-251N, A321neo",
    "Airbus A320 family": "A319-112, A320-214, A320-251N, A321neo",
    "A32": "A320-214, A320-251N, A321neo",
    "A330-301/321": "A330-321",
    "A333": "A330-321",
    "A350-1000": "A350-1041",
    "CRJ100/200": "CRJ-100",
    "CRJ": "CRJ-100, CRJ1000",
    "ATR 42/72": "ATR 72-600",
    "ATR 42-500/72-600": "ATR 72-600",
    "Embraer E170/190": "ERJ 190-100",
    "sim": "SIM-900",
    "A320 pre SB 27-1234": "",
}


@pytest.mark.parametrize("cell", NAMED)
def test_what_a_cell_names(cell):
    assert ", ".join(model for model in ROSTER if fit_of_model(cell, model) is not None) == NAMED[cell]


@pytest.mark.parametrize("cell", [None, "", "ALL", "All models"])
def test_a_cell_for_all(cell):
    assert {fit_of_model(cell, model) for model in [*ROSTER, None]} == {0}


def test_all_but_some():
    assert [model for model in ROSTER if fit_of_model("All except A321, 777", model) is None] == [
        "777-200ER",
        "777-200LR",
        "A321neo",
    ]


def test_the_closer_name_fits_better():
    fits = [fit_of_model(named, "737-9GPER") for named in (None, "A320, 737", "737NG", "737-900", "737-900ER")]
    assert fits == sorted(set(fits))


@pytest.mark.parametrize(
    ("cell", "has_strays"), [("737-600/700", False), ("737-600", True), ("737-700, 373-800", True)]
)
def test_a_series_that_is_not_operated_is_no_slip(cell, has_strays):
    assert applicability(cell).has_strays(["737-700", "737-800"]) == has_strays


@given(st.from_regex(r"[A-Z]{0,3}-?[1-9]\d{0,3}(-[1-9][\dA-Z]{0,4})?", fullmatch=True))
def test_a_model_names_itself_in_any_letter_case(model):
    assert fit_of_model(model.lower(), model) is not None


@given(st.text(max_size=30), st.text(max_size=12))
def test_any_text_gives_a_fit_or_none(cell, model):
    assert (fit_of_model(cell, model) or 0) >= 0
