"""Finds slips in odometer readings."""

import numpy as np

from analytics.arrays import Bools, Floats, Ints

# Readings are often taken some days from the date that they are filed under.
_SLACK_DAYS = 5
_NEAR = 10
_LOOK_BACK = 200


def find_slips(unit: Ints, day: Floats, reading: Floats, most_per_day: float, slack_days: float = _SLACK_DAYS) -> Bools:
    """Readings that contradict the rest of their unit's. Rows are sorted by unit, day and reading.

    Two readings agree if the odometer could have run from one to the other. The longest chain of agreeing readings
    is trusted. Where chains tie, every reading in dispute is a slip, since nothing says which is right.
    """

    def agree(earlier: Ints | int, later: Ints | int) -> Bools:
        gained, days = reading[later] - reading[earlier], day[later] - day[earlier]
        result: Bools = (gained >= -most_per_day * slack_days) & (gained <= most_per_day * (days + max(slack_days, 1)))
        return result

    rows = np.arange(len(unit))
    breaks = 1 + np.flatnonzero((unit[1:] == unit[:-1]) & ~agree(rows[:-1], rows[1:]))
    slips = np.zeros(len(unit), dtype=bool)
    for code in np.unique(unit[breaks]):
        start, stop = np.searchsorted(unit, [code, code + 1])
        # Away from any break, readings stand or fall together, so they are searched as one block.
        near = breaks[unit[breaks] == code, None] + np.arange(-_NEAR, _NEAR + 1)
        first = np.unique(np.clip(np.append(near, start), start, stop - 1))
        last = np.append(first[1:], stop) - 1
        size = last - first + 1
        ending, starting = size.copy(), size.copy()
        for block in range(1, len(first)):
            before = slice(max(0, block - _LOOK_BACK), block)
            ending[block] += ending[before][agree(last[before], first[block])].max(initial=0)
        for block in range(len(first) - 2, -1, -1):
            after = slice(block + 1, block + 1 + _LOOK_BACK)
            starting[block] += starting[after][agree(last[block], first[after])].max(initial=0)
        through = ending + starting - size
        best = np.flatnonzero(through == through.max())
        # Along one chain the readings counted so far never overlap; two blocks that share a place are rivals.
        depth = np.zeros(through.max() + 1, dtype=np.int64)
        np.add.at(depth, ending[best] - size[best], 1)
        np.add.at(depth, ending[best], -1)
        shared = np.concatenate([[0], np.cumsum(np.cumsum(depth) > 1)])
        trusted = np.zeros(len(first), dtype=bool)
        trusted[best] = shared[ending[best]] == shared[ending[best] - size[best]]
        slips[start:stop] = np.repeat(~trusted, size)
    return slips
