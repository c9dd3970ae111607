"""The operations that an expression may use, and what each asks of its arguments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from analytics.arrays import Floats
from analytics.trees import deviates, unavailability


@dataclass(frozen=True)
class Argument:
    """`allowed` words what `allows` tests. An argument that `is_timed` is a time, or a rate per time."""

    name: str
    allowed: str = "a number"
    allows: Callable[[float], bool] = np.isfinite
    is_timed: bool = False


@dataclass(frozen=True)
class CallForm:
    """One way to call a law or a deviate. `in_order` pairs the arguments, by place, of which the first is at most the second."""

    compute: Callable[..., Floats]
    arguments: tuple[Argument, ...]
    in_order: tuple[tuple[int, int], ...] = ()


def _from_zero(name: str) -> Argument:
    return Argument(name, "from 0 up", lambda value: 0 <= value < np.inf, is_timed=True)


def _positive(name: str, *, is_timed: bool = False) -> Argument:
    return Argument(name, "above 0", lambda value: 0 < value < np.inf, is_timed)


def _chance(name: str) -> Argument:
    return Argument(name, "from 0 to 1", lambda value: 0 <= value <= 1)


_RATE, _REPAIR_RATE, _TIME = _from_zero("failure rate"), _from_zero("repair rate"), _from_zero("time")
_TESTS = _positive("time between tests", is_timed=True), _from_zero("time to the first test")
_IMPERFECT_TEST = (
    _chance("chance that a test breaks it"),
    _from_zero("length of a test"),
    _chance("availability during a test"),
    _chance("chance that a test finds a failure"),
    _chance("chance of a bad restart"),
)

LAWS = {
    "exponential": [CallForm(unavailability.exponential, (_RATE, _TIME))],
    "GLM": [CallForm(unavailability.repairable, (_chance("chance to fail on demand"), _RATE, _REPAIR_RATE, _TIME))],
    "Weibull": [
        CallForm(
            unavailability.weibull, (_positive("scale", is_timed=True), _positive("shape"), _from_zero("shift"), _TIME)
        )
    ],
    "periodic-test": [
        CallForm(unavailability.tested, (_RATE, *_TESTS, _TIME)),
        CallForm(unavailability.tested_and_repaired, (_RATE, _REPAIR_RATE, *_TESTS, _TIME)),
        CallForm(
            unavailability.imperfectly_tested,
            (_RATE, _from_zero("failure rate during a test"), _REPAIR_RATE, *_TESTS, *_IMPERFECT_TEST, _TIME),
            in_order=((6, 3),),
        ),
    ],
}

_ERROR_FACTOR = Argument("error factor", "from 1 up", lambda value: 1 <= value < np.inf)
_LEVEL = Argument("level", "between 0.5 and 1", lambda value: 0.5 < value < 1)

DEVIATES = {
    "uniform-deviate": [CallForm(deviates.uniform, (Argument("least value"), Argument("greatest value")), ((0, 1),))],
    "normal-deviate": [CallForm(deviates.normal, (Argument("mean"), _positive("standard deviation")))],
    "lognormal-deviate": [
        CallForm(deviates.lognormal, (Argument("mu"), _positive("sigma"))),
        CallForm(deviates.lognormal_by_error_factor, (_positive("mean"), _ERROR_FACTOR, _LEVEL)),
    ],
    "gamma-deviate": [CallForm(deviates.gamma, (_positive("shape"), _positive("scale")))],
    "beta-deviate": [CallForm(deviates.beta, (_positive("first shape"), _positive("second shape")))],
}


def _in_turn(operation: Callable[[Floats, Floats], Floats], *values: Floats) -> Floats:
    return reduce(operation, values)


_OF_ONE = {
    **{name: getattr(np, name) for name in ("abs", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh")},
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "ceil": np.ceil,
    "floor": np.floor,
    "sqrt": np.sqrt,
    "neg": np.negative,
    "not": np.logical_not,
}
_OF_TWO = {
    "pow": np.power,
    "mod": np.fmod,
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}
_OF_MANY = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "min": np.minimum,
    "max": np.maximum,
    "and": np.logical_and,
    "or": np.logical_or,
}

# Each with the number of its arguments, or None for any from one up.
ARITHMETIC: dict[str, tuple[Callable[..., Floats], int | None]] = {
    **{name: (operation, 1) for name, operation in _OF_ONE.items()},
    **{name: (operation, 2) for name, operation in _OF_TWO.items()},
    **{name: (partial(_in_turn, operation), None) for name, operation in _OF_MANY.items()},
    "mean": (lambda *values: _in_turn(np.add, *values) / len(values), None),
    "ite": (np.where, 3),
    "pi": (lambda: np.array([np.pi]), 0),
}
