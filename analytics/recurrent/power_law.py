"""The power-law process, E N(t) = (t / scale) ** shape, with late entry."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analytics.arrays import Floats
from analytics.recurrent.histories import Histories

SHAPE_RANGE = (0.02, 60.0)
# A search that ends outside these has run to a limit.
INSIDE_RANGE = (1.001 * SHAPE_RANGE[0], 0.999 * SHAPE_RANGE[1])


@dataclass(frozen=True)
class Profile:
    """The best power law for each of several age scales. `is_inside` is false where the shape ran to a limit."""

    shape: Floats
    scale: Floats
    log_likelihood: Floats
    shape_error: Floats
    is_inside: Floats


def moments(start: Floats, end: Floats, shape: Floats) -> tuple[Floats, Floats, Floats]:
    """end ** shape - start ** shape, and its first two derivatives in the shape."""
    log_start, log_end = np.log(np.where(start > 0, start, 1.0)), np.log(np.where(end > 0, end, 1.0))
    low, high = (start > 0) * np.exp(shape * log_start), (end > 0) * np.exp(shape * log_end)
    return high - low, high * log_end - low * log_start, high * log_end**2 - low * log_start**2


def best_power_laws(start: Floats, end: Floats, event_age: Floats) -> Profile:
    """Each row of the windows (rows, windows) and of the events (rows, events) is one problem.

    The scale has a closed form, and what is left is concave in the shape, so bracketed Newton steps cannot fail.
    """
    oldest = end.max(axis=1, keepdims=True)
    start, end, count = start / oldest, end / oldest, event_age.shape[1]
    mean_log = np.log(event_age / oldest).mean(axis=1)
    low, high = (np.full(len(end), limit) for limit in SHAPE_RANGE)
    shape, ends = np.ones(len(end)), np.hstack([start, end])
    signs = np.hstack([-np.sign(start), np.sign(end)])
    logs = np.log(np.where(ends > 0, ends, 1.0))
    for _ in range(80):
        powers = signs * np.exp(shape[:, None] * logs)
        by_log = powers * logs
        total, first, second = powers.sum(axis=1), by_log.sum(axis=1), np.einsum("pw,pw->p", by_log, logs)
        slope = 1 / shape + mean_log - first / total
        curvature = np.maximum(second / total - (first / total) ** 2 + 1 / shape**2, 1e-12)
        low, high = np.where(slope > 0, shape, low), np.where(slope > 0, high, shape)
        proposal = shape + slope / curvature
        proposal = np.where((low <= proposal) & (proposal <= high), proposal, np.sqrt(low * high))
        if np.all(np.abs(proposal - shape) < 1e-9 * shape):
            break
        shape = proposal
    log_likelihood = count * (np.log(count * shape / (total * oldest[:, 0])) + (shape - 1) * mean_log - 1)
    scale = oldest[:, 0] * np.exp(np.clip(np.log(total / count) / shape, -600, 600))
    is_inside = (shape > INSIDE_RANGE[0]) & (shape < INSIDE_RANGE[1])
    return Profile(shape, scale, log_likelihood, 1 / np.sqrt(count * curvature), is_inside.astype(float))


@dataclass(frozen=True)
class PowerLaw:
    """The errors are the model's. `margin` is the half-width of the shape's bounds, which allow for unequal units."""

    shape: float
    scale: float
    log_likelihood: float
    shape_error: float
    scale_error: float
    margin: float


def fit_power_law(histories: Histories, confidence: float = 0.95) -> PowerLaw | None:
    """None where no shape within SHAPE_RANGE is best."""
    best = best_power_laws(histories.start[None], histories.end[None], histories.event_age[None])
    if not best.is_inside[0]:
        return None
    shape, scale, counts = float(best.shape[0]), float(best.scale[0]), histories.counts
    total, first, second = map(
        histories.per_unit, moments(histories.start / scale, histories.end / scale, np.array(shape))
    )
    logs = np.bincount(histories.event_unit, np.log(histories.event_age / scale), histories.units)
    # In (c, shape) with E N = exp(c) (t / scale) ** shape, at c = 0.
    scores = np.column_stack([counts - total, counts / shape + logs - first])
    information = np.array([[total, first], [first, second + counts / shape**2]]).transpose(2, 0, 1)
    covariance = np.linalg.pinv(information.sum(axis=0))
    variance, degrees = covariance[1, 1], np.inf
    if histories.units > 1:
        # A one-step jackknife by unit: the plain sandwich is too narrow when a few aircraft hold most events.
        moves = (np.linalg.pinv(information.sum(axis=0) - information) @ scores[:, :, None])[:, 1, 0]
        variance, degrees = max(variance, float((moves**2).sum())), histories.units - 1
    margin = float(stdtrit(degrees, 0.5 + confidence / 2) * np.sqrt(variance))
    scale_error = scale / shape * float(np.sqrt(covariance[0, 0]))
    return PowerLaw(shape, scale, float(best.log_likelihood[0]), float(np.sqrt(covariance[1, 1])), scale_error, margin)


def at_shape(histories: Histories, shape: float) -> tuple[float, float]:
    """The best scale for a given shape, and the log-likelihood there."""
    oldest, count = float(histories.end.max()), len(histories.event_age)
    total = float(moments(histories.start / oldest, histories.end / oldest, np.array(shape))[0].sum())
    mean_log = float(np.log(histories.event_age / oldest).mean())
    scale = oldest * float(np.exp(np.clip(np.log(total / count) / shape, -600, 600)))
    return scale, count * (float(np.log(count * shape / (total * oldest))) + (shape - 1) * mean_log - 1)
