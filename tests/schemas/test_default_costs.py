"""Default prices by aircraft type, against EUROCONTROL's figures."""

import numpy as np
import pytest

from analytics.event_tree import delay_cost
from schemas.aircraft_types import TYPES, nearest_type
from schemas.sections.risk import MONEY, Risk

NAMES = {
    "AT72": "ATR 72-600, ATR72212A, AT76, ATR42, DHC-8-300, DHC8102, EMB145LR, ERJ-145, CL6002B19, CRJ200, Saab 340B",
    "DH8D": "DHC-8-402, De Havilland Canada Dash 8 Q400, ERJ170200LR, Embraer 175, E75L, CL6002D24, CRJ-900",
    "E190": "ERJ 190-100 IGW, Embraer E195-E2, EMB-190, E290, CRJ1000, Fokker 100",
    "A319": "A319-112, A319132, A318, 737-700, 7377H4, 737-7, B737-500, 73G, A220-300, BD5001A10, 717200",
    "A320": "A320-214, Airbus A320neo, A320232, A20N, 320, 737-400, MD-88, DC982, SIM-200, unknown",
    "B738": "737-800, Boeing 737-8H4, 7378H4, B737-900ER, 737 MAX 8, 737-8, 737-10, 7378200, B38M, 73H, 737, 737NG",
    "A321": "A321-271NX, A321231, A21N",
    "B752": "757-200, 757232, B753",
    "B763": "767-300ER, 767323, A300F4605R, A310-300",
    "A332": "A330-243, A330323, A333, A330-900neo, A350-941, A359, 787-9, B789, 777-200ER, 777223, A340-313, MD11F",
    "B744": "747-400F, 7478F, 777-300ER, B77W, 777F, A380-841, A350-1041, A35K, A340-642",
}


def price(minutes, model, **settings):
    return delay_cost(np.asarray(minutes, float), np.array(Risk(**settings).costs_of(model)[0].gate_delay))


@pytest.mark.parametrize("name", NAMES)
def test_a_model_finds_its_type_however_it_is_written(name):
    models = [name, *NAMES[name].split(", ")]
    assert {model: nearest_type(model).name for model in models} == dict.fromkeys(models, name)


def test_short_delays_are_the_sources():
    assert price([5, 15, 30], "A330-243").tolist() == [213, 1176, 4218]
    assert price([5, 15, 30], None).tolist() == [95, 594, 2162]


@pytest.mark.parametrize("model", ["A320", "737-800"])
def test_an_ordinary_mix_of_delays_comes_near_the_sources_mean(model):
    minutes = np.random.default_rng(0).lognormal(3.5, 0.9, 100_000)
    assert price(minutes, model).sum() / minutes.sum() == pytest.approx(166, rel=0.1)


@pytest.mark.parametrize("aircraft", TYPES, ids=lambda aircraft: aircraft.name)
def test_the_cost_never_falls_and_a_week_is_worth_a_few_cancellations(aircraft):
    costs = price(np.arange(7 * 1440), aircraft.name)
    assert (np.diff(costs) >= 0).all()
    assert 1 < costs[-1] / Risk().costs_of(aircraft.name)[0].cancellation < 4


@pytest.mark.parametrize("name", MONEY)
def test_a_larger_aircraft_costs_more(name):
    models = ("ATR 72", "A320", "A330")
    costs = [price(120, one) if name == "gate_delay" else getattr(Risk().costs_of(one)[0], name) for one in models]
    assert costs[0] < costs[1] < costs[2]


def test_a_setting_wins_over_the_type_and_a_models_own_over_both():
    risk = Risk(costs={"cancellation": 25_720, "diversion": 2}, model_costs={"A330": {"diversion": 3}})
    costs, is_indicative = risk.costs_of("A330")
    assert (costs.cancellation, costs.diversion, costs.gate_delay[0]) == (25_720, 3, (5, 213))
    assert is_indicative


def test_a_curve_of_ones_own_goes_on_at_its_last_slope():
    assert price(600, "A330", costs={"gate_delay": [[10, 100], [20, 300]]}) == 300 + 580 * 20
