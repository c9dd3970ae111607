"""How much each aircraft of one fleet will fly, from how it and its fleet have flown."""

import numpy as np

from analytics.arrays import Bools, Floats

MONTHS_SEEN, MONTHS_AHEAD = 48, 13
_IDLE_SHARE = 0.1
# A shorter standstill is taken for a check, and a longer one than a winter for storage.
_MONTHS_OF_PARKING, _MONTHS_OF_STORAGE = 3, 9
# So many aircraft are never in a check at once.
_GROUNDED_SHARE, _FEWEST_GROUNDED = 0.25, 3
_MONTHS_OF_PACE, _FEWEST_FOR_A_FLEET = 5, 5


def flying_ahead(pace: Floats) -> Floats:
    """The pace (tails, MONTHS_AHEAD) to expect after `pace` (tails, MONTHS_SEEN), which is NaN outside a tail's records."""
    with np.errstate(invalid="ignore", divide="ignore"):  # for the months and tails with no records
        usual = _median(np.where(pace > 0, pace, np.nan))[:, None]
        is_idle = pace <= _IDLE_SHARE * np.nan_to_num(usual)
        months_idle = _run_lengths(is_idle)
        season = _season(np.where(_with_neighbours(is_idle), np.nan, pace))
        level = _level(pace / np.resize(season, MONTHS_SEEN), is_idle, months_idle)
        ahead = level[:, None] * np.resize(season, MONTHS_AHEAD) * _chance_of_flying(pace, months_idle)
    return np.where(np.isfinite(pace).any(axis=1, keepdims=True), np.nan_to_num(ahead), np.nan)


def _mean(values: Floats, axis: int) -> Floats:
    """Of the known values. NumPy's nanmean warns where there are none, and a thread cannot safely silence that."""
    return np.asarray(np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis))


def _median_of_all(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


def _median(rows: Floats) -> Floats:
    """Of each row's known values. NumPy's own nanmedian is many times slower on short rows."""
    ordered, known = np.sort(rows, axis=1), np.isfinite(rows).sum(axis=1, keepdims=True)
    return np.asarray(np.take_along_axis(ordered, np.hstack([(known - 1) // 2, known // 2]), axis=1).mean(axis=1))


def _run_lengths(flags: Bools) -> Floats:
    """For each flagged month, the length of the run that it is part of."""

    def so_far(flags: Bools) -> Floats:
        count = np.cumsum(flags, axis=1, dtype=float)
        return np.asarray(count - np.maximum.accumulate(np.where(flags, 0, count), axis=1))

    return np.where(flags, so_far(flags) + so_far(flags[:, ::-1])[:, ::-1] - 1, 0)


def _with_neighbours(flags: Bools) -> Bools:
    """A standstill begins and ends part way through a month."""
    padded = np.pad(flags, ((0, 0), (1, 1)))
    return padded[:, :-2] | flags | padded[:, 2:]


def _season(pace: Floats) -> Floats:
    """A factor for each month of the year, from the next one on. It is kept as far as the years agree on it."""
    by_year = pace.reshape(len(pace), -1, 12)
    is_enough = np.isfinite(by_year).sum(axis=2, keepdims=True) >= 5
    years = _mean(np.where(is_enough, by_year / _mean(by_year, axis=2)[:, :, None], np.nan), axis=0) - 1
    # A year with few months, or with them all on one side of the season, has another mean than the rest.
    years = years[np.isfinite(years).sum(axis=1) >= min(10, np.isfinite(years).any(axis=0).sum())]
    if len(years) < 2:
        return np.ones(12)
    pairs = _mean(years[:, None] * years[None], axis=2)[np.triu_indices(len(years), 1)]
    shared = max(float(np.nan_to_num(_median_of_all(pairs))), 0.0)
    noise = max(_median_of_all(_mean(years**2, axis=1)) - shared, 1e-12)
    return np.asarray(1 + shared / (shared + noise / len(years)) * np.nan_to_num(_median(years.T)))


def _level(pace: Floats, is_idle: Bools, months_idle: Floats) -> Floats:
    """Each tail's pace in service, from its latest whole months of flying. `pace` has no season."""
    whole = np.where(_with_neighbours(is_idle), np.nan, pace)
    whole = np.where(np.isfinite(whole).any(axis=1, keepdims=True), whole, np.where(is_idle, np.nan, pace))
    months_since = np.cumsum(np.isfinite(whole)[:, ::-1], axis=1)[:, ::-1]
    level = _median(np.where(months_since <= _MONTHS_OF_PACE, whole, np.nan))
    # A change in the whole fleet's schedule shows sooner than one in a single tail's.
    latest = _mean(whole[:, -2:], axis=1) / level
    if np.isfinite(latest).sum() >= _FEWEST_FOR_A_FLEET:
        level = level * _median_of_all(latest)
    # Checks take their share of the year. A standstill that still goes on may be something else.
    goes_on = np.logical_and.accumulate(is_idle[:, ::-1], axis=1)[:, ::-1]
    in_service = np.where(_with_neighbours((months_idle >= _MONTHS_OF_PARKING) | goes_on), np.nan, pace)[:, -12:]
    availability = np.nansum(_mean(in_service, axis=1)) / np.nansum(_median(in_service))
    return np.asarray(level * np.clip(np.nan_to_num(availability, nan=1.0), 0.85, 1.0))


def _chance_of_flying(pace: Floats, months_idle: Floats) -> Floats:
    """(tails, MONTHS_AHEAD). A parked tail stays so, unless its fleet parks and returns at this time every year."""
    is_known = np.isfinite(pace)
    latest = MONTHS_SEEN - 1 - is_known[:, ::-1].argmax(axis=1)
    idle_for = months_idle[np.arange(len(pace)), latest]
    is_here = latest >= MONTHS_SEEN - 3
    is_parked, has_just_stopped = idle_for >= _MONTHS_OF_PARKING, (idle_for > 0) & (idle_for < _MONTHS_OF_PARKING)
    if (has_just_stopped & is_here).sum() >= max(_FEWEST_GROUNDED, _GROUNDED_SHARE * is_here.sum()):
        is_parked |= has_just_stopped

    is_resting = (months_idle > 0) & (months_idle < _MONTHS_OF_STORAGE)
    resting_share = np.nan_to_num(is_resting.sum(axis=0) / is_known.sum(axis=0))
    habit = resting_share[-24:].reshape(2, 12).min(axis=0)
    habit = np.where(habit.max() >= _GROUNDED_SHARE, habit, 0)
    parked_now = (is_parked & is_here).sum() / max(is_here.sum(), 1)
    parked_then = np.minimum(max(parked_now - habit[-1], 0) + np.resize(habit, MONTHS_AHEAD), 1)
    comes_back = np.nan_to_num(np.clip(1 - parked_then / parked_now, 0, 1))
    stays_on = np.nan_to_num(np.clip((1 - parked_then) / (1 - parked_now), 0, 1), nan=1.0)

    chance = np.where(is_parked[:, None], comes_back, stays_on)
    chance[has_just_stopped & ~is_parked, 0] /= 2
    return np.asarray(chance)
