"""The chance that a unit is failed at a time, by the laws of the Open-PSA format. Arguments are arrays that broadcast."""

from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from analytics.arrays import Floats

_WORKING, _FAILED, _IN_REPAIR = range(3)


def exponential(rate: Floats, time: Floats) -> Floats:
    return -np.expm1(-rate * time)


def weibull(scale: Floats, shape: Floats, shift: Floats, time: Floats) -> Floats:
    return -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))


def repairable(on_demand: Floats, rate: Floats, repair_rate: Floats, time: Floats) -> Floats:
    """The format's GLM: a unit that may fail to start, then fails and is repaired at constant rates."""
    settling = (rate + repair_rate) * time
    return np.asarray(on_demand * np.exp(-settling) + rate * time * exprel(-settling))


def tested(rate: Floats, interval: Floats, first_test: Floats, time: Floats) -> Floats:
    """Failures stay hidden until a test, which mends them at once. At the time of a test, it has not yet been done."""
    since_test = (time - first_test) % interval
    return exponential(rate, np.where(time <= first_test, time, np.where(since_test == 0, interval, since_test)))


def tested_and_repaired(
    rate: Floats, repair_rate: Floats, interval: Floats, first_test: Floats, time: Floats
) -> Floats:
    """A test is instant and finds every failure, but the repair takes time."""
    none, all_ = np.zeros(1), np.ones(1)
    return imperfectly_tested(rate, none, repair_rate, interval, first_test, none, none, all_, all_, none, time)


def imperfectly_tested(
    rate: Floats,
    rate_in_test: Floats,
    repair_rate: Floats,
    interval: Floats,
    first_test: Floats,
    broken_by_test: Floats,
    test_length: Floats,
    is_available_in_test: Floats,
    detected: Floats,
    badly_restored: Floats,
    time: Floats,
) -> Floats:
    """A Markov chain over working, failed unseen, and in repair. What a test finds goes to repair when the test ends."""

    def repairs(length: Floats) -> list[Floats]:
        """Where a unit in repair is after this long."""
        slower, gap = np.minimum(rate, repair_rate), np.abs(rate - repair_rate)
        working = (1 - badly_restored) * repair_rate * length * np.exp(-slower * length) * exprel(-gap * length)
        return [working, np.maximum(exponential(repair_rate, length) - working, 0), np.exp(-repair_rate * length)]

    def in_service(length: Floats) -> Floats:
        return _matrix([np.exp(-rate * length), exponential(rate, length), 0.0], [0.0, 1.0, 0.0], repairs(length))

    def in_test(length: Floats) -> Floats:
        fails = broken_by_test + (1 - broken_by_test) * exponential(rate_in_test, length)
        from_working = [1 - fails, fails * (1 - detected), fails * detected]
        return _matrix(from_working, [0.0, 1 - detected, detected], repairs(length))

    rounds, since_test = np.divmod(np.maximum(time - first_test, 0), interval)
    before_test = in_service(first_test) @ _power(in_test(test_length) @ in_service(interval - test_length), rounds)
    test = in_test(np.minimum(since_test, test_length))
    now = before_test @ test @ in_service(np.maximum(since_test - test_length, 0))
    failed = now[:, _WORKING, _FAILED] + now[:, _WORKING, _IN_REPAIR]
    is_out_for_test = (is_available_in_test == 0) & (since_test <= test_length)
    on_the_bench = before_test[:, _WORKING, _WORKING] * test[:, _WORKING, _WORKING]
    return np.where(time <= first_test, exponential(rate, time), failed + is_out_for_test * on_the_bench)


def _matrix(*rows: Sequence[Floats | float]) -> Floats:
    """(cases, from, to)."""
    cells = np.broadcast_arrays(*(cell for row in rows for cell in row))
    return np.stack(cells, axis=-1).reshape(-1, 3, 3)


def _power(matrix: Floats, times: Floats) -> Floats:
    """By squaring. NumPy's own takes one exponent for all cases."""
    result, times = np.eye(3)[None], np.where(np.isfinite(times), times, 0)
    while (times > 0).any():
        times, is_odd = np.divmod(times, 2)
        result = np.where(is_odd[:, None, None] > 0, result @ matrix, result)
        matrix = matrix @ matrix
    return result
