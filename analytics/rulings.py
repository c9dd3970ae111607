"""How long a shop takes to rule on a removal, and when the share that it rules on at all has changed."""

import numpy as np
from scipy.special import xlogy

from analytics.arrays import Bools, Floats

# The log-likelihood ratios that a shortfall of rulings, a change of level, and a lack of confirmed ones must reach.
_EVIDENCE, _EVIDENCE_OF_A_LEVEL, _EVIDENCE_OF_REPAIRS = 5.0, 7.0, 3.0
_SHORTFALL = 0.05
# Days that any shop may take, that a slow one may, and that none does.
_QUICK, _SLOW, _NEVER = 45, 200, 730


def shop_finding_delay_days(
    days_since_removal: Floats, is_ruled: Bools, is_confirmed: Bools, at_least: float = 0.0
) -> float:
    """The age from which the rulings on removals are a fair sample.

    A bench test that finds nothing takes days, and a repair months. So a shop that is still at work leaves the younger
    removals short of confirmed failures, where reports that go missing leave them short of both kinds alike.
    """
    days, counts = _by_day(days_since_removal, is_ruled, is_confirmed)
    wait = at_least
    days, counts = days[days >= wait], counts[:, days >= wait]
    while len(days) > 1:
        gain, young_share, old_share = _gains(*counts[:2])
        gain[young_share >= (1 - _SHORTFALL) * old_share] = 0
        if gain.max() < _EVIDENCE:
            break
        split = int(gain.argmax()) + 1
        if _is_still_at_work(days[split - 1], wait, counts[:, :split].sum(axis=1), counts[:, split:].sum(axis=1)):
            wait, days, counts = float(days[split - 1] + 1), days[split:], counts[:, split:]
        else:  # the delay, if any, lies within the present level
            days, counts = days[:split], counts[:, :split]
    return wait


def changes_in_share_ruled(days_since_removal: Floats, is_ruled: Bools) -> list[float]:
    """The ages at which older periods begin, each with a clearly different share ruled on. By binary segmentation."""

    def changes(days: Floats, counts: Floats) -> list[float]:
        if len(days) < 2 or (gain := _gains(*counts)[0]).max() < _EVIDENCE_OF_A_LEVEL:
            return []
        split = int(gain.argmax()) + 1
        return [
            *changes(days[:split], counts[:, :split]),
            float(days[split]),
            *changes(days[split:], counts[:, split:]),
        ]

    return changes(*_by_day(days_since_removal, is_ruled))


def _by_day(days: Floats, is_ruled: Bools, *flags: Bools) -> tuple[Floats, Floats]:
    """The days, and their removals, rulings and `flags` (counts, days). Before the first ruling, findings were not kept."""
    usable = days <= days[is_ruled].max(initial=-1)
    distinct, place = np.unique(days[usable], return_inverse=True)
    return distinct, np.array(
        [np.bincount(place, own[usable], len(distinct)) for own in (usable, is_ruled, *flags)], float
    )


def _gains(removals: Floats, ruled: Floats) -> tuple[Floats, Floats, Floats]:
    """For a split after each day but the last: its log-likelihood ratio, and the shares ruled on up to it and after."""
    young = np.cumsum(removals)[:-1], np.cumsum(ruled)[:-1]
    old = removals.sum() - young[0], ruled.sum() - young[1]
    gain = _log_likelihood(*young) + _log_likelihood(*old) - _log_likelihood(removals.sum(), ruled.sum())
    return gain, young[1] / young[0], old[1] / old[0]


def _is_still_at_work(days: float, wait: float, young: Floats, old: Floats) -> bool:
    """Whether the shortfall up to `days` is a delay beyond `wait`. Each side has its removals, rulings and confirmed failures."""
    arrived = (young[1] / young[0]) / (old[1] / old[0])
    if days <= _QUICK or arrived < _SHORTFALL:
        return True
    usual = np.clip(old[2] / old[1], 0.02, 0.98)
    if_repairs_lag = np.clip(1 - (1 - usual) / arrived, 0.02, 0.98)
    evidence = _log_likelihood(young[1], young[2], if_repairs_lag) - _log_likelihood(young[1], young[2], usual)
    # A needless wait of some months costs a few rulings, and a shop known to be slow has stragglers.
    if days <= min(max(_SLOW, 2 * wait), _NEVER):
        lack = (
            _log_likelihood(young[1], young[2]) - _log_likelihood(young[1], young[2], usual)
            if young[2] < usual * young[1]
            else 0
        )
        return bool(evidence > -_EVIDENCE_OF_REPAIRS or lack >= _EVIDENCE_OF_REPAIRS)
    return bool(days <= _NEVER and evidence >= _EVIDENCE_OF_REPAIRS / 2)


def _log_likelihood(trials: Floats, hits: Floats, share: Floats | None = None) -> Floats:
    share = hits / trials if share is None else share
    return np.asarray(xlogy(hits, share) + xlogy(trials - hits, 1 - share))
