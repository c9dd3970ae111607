"""Tests for a rise in event rates, over many monthly series at once. Arrays are (series, months), oldest month first."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, xlogy

from analytics.arrays import Bools, Floats
from analytics.baseline import fit_baseline
from analytics.false_alarms import discoveries

RECENT_MONTHS, BASELINE_MONTHS = 3, 24
# A rise that began longer ago than this has become the usual rate.
FOLLOWED_MONTHS = 24
STILL_HIGH = 0.05
_MIN_EVENTS, _RISK_OF_TOTALS = 3, 0.3
# Those months are few, so their p-value may be this many times the whole baseline's.
_SLACK_OF_THE_SAME_MONTHS = 10


@dataclass(frozen=True)
class Rise:
    """Per series, for the more telling of the last month and the last three. `p_value` is NaN without a baseline."""

    months: Floats
    observed: Floats
    expected: Floats
    exposure: Floats
    dispersion: Floats
    p_value: Floats
    is_seasonal: Bools


@np.errstate(divide="ignore", invalid="ignore")
def rise_p_value(
    recent: Floats,
    recent_exposure: Floats,
    before: Floats,
    before_exposure: Floats,
    dispersion: Floats,
    degrees: Floats,
) -> Floats:
    """One-sided, from the quasi-Poisson deviance of two rates, so the baseline's own uncertainty counts."""
    rate = (recent + before) / (recent_exposure + before_exposure)
    deviance = 2 * (xlogy(recent, recent / (rate * recent_exposure)) + xlogy(before, before / (rate * before_exposure)))
    signed = np.sign(recent - rate * recent_exposure) * np.sqrt(np.maximum(np.nan_to_num(deviance), 0) / dispersion)
    p_value = np.where(recent >= _MIN_EVENTS, stdtr(degrees, -signed), 1.0)
    return np.where((recent_exposure > 0) & (before_exposure > 0), p_value, np.nan)


def latest_rise(counts: Floats, exposure: Floats, is_left_out: Bools | bool = False) -> Rise:
    """The baseline is the latest months before the last three, but for those left out."""
    month = np.arange(counts.shape[1])
    is_clean = (exposure > 0) & ~np.asarray(is_left_out) & (month < len(month) - RECENT_MONTHS)
    is_used = is_clean & (is_clean[:, ::-1].cumsum(axis=1)[:, ::-1] <= BASELINE_MONTHS)
    baseline, windows = fit_baseline(counts, exposure, is_used), np.array([RECENT_MONTHS, 1])
    looks = []
    for months, share_of_risk in zip(windows, (0.8, 0.2), strict=True):  # most goes to the stronger look
        observed, hours = counts[:, -months:].sum(axis=1), exposure[:, -months:].sum(axis=1)
        usual = baseline.expect(exposure * (month >= len(month) - months))
        # The hours in which the baseline's events would come, in the window's season.
        flown = np.divide(usual.worth * hours, usual.count, out=(exposure * is_used).sum(axis=1), where=usual.count > 0)
        flown[np.isnan(usual.count)] = 0
        p_value = rise_p_value(observed, hours, usual.worth, flown, baseline.dispersion, baseline.degrees)
        # A season with sharp edges, or too few events to show, is no rise either: the same months must not explain it.
        is_same_month = is_used & ((len(month) - 1 - month) % 12 < months)
        then, flown_then = ((values * is_same_month).sum(axis=1) for values in (counts, exposure))
        against_then = rise_p_value(observed, hours, then, flown_then, baseline.dispersion, baseline.degrees)
        p_value = np.maximum(p_value, np.nan_to_num(against_then) / _SLACK_OF_THE_SAME_MONTHS)
        looks.append([observed, usual.count, hours, p_value / share_of_risk])
    pick = np.nan_to_num(np.array(looks)[:, -1], nan=np.inf).argmin(axis=0)
    observed, expected, hours, p_value = np.array(looks)[pick, :, np.arange(len(counts))].T
    return Rise(
        windows[pick], observed, expected, hours, baseline.dispersion, np.minimum(p_value, 1), baseline.is_seasonal
    )


def rises_by_month(
    counts: Floats, exposure: Floats, is_total: Bools, false_share: float
) -> Iterator[tuple[Rise, Bools]]:
    """For each of the last FOLLOWED_MONTHS, oldest first: the rise, and whether it stands as a discovery.

    The months of a rise stay out of later baselines for as long as it lasts, or a lasting rise would clear itself.
    A total repeats what its parts say, so totals are judged among themselves, with a share of the risk.
    """
    is_left_out, is_open = np.zeros(counts.shape, dtype=bool), np.zeros(len(counts), dtype=bool)
    for end in range(counts.shape[1] - FOLLOWED_MONTHS + 1, counts.shape[1] + 1):
        rise = latest_rise(counts[:, :end], exposure[:, :end], is_left_out[:, :end])
        is_alert = discoveries(np.where(is_total, rise.p_value, np.nan), _RISK_OF_TOTALS * false_share)
        is_alert |= discoveries(np.where(is_total, np.nan, rise.p_value), (1 - _RISK_OF_TOTALS) * false_share)
        is_open = is_alert | (is_open & (rise.p_value < STILL_HIGH))
        is_left_out[:, :end] |= is_open[:, None] & (np.arange(end) >= end - rise.months[:, None])
        yield rise, is_alert
