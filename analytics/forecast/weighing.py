"""Weighs a level that holds at 1, as the life model says, against the ways in which it might move."""

import numpy as np
from scipy.special import expit, logsumexp, softmax

from analytics.arrays import Floats
from analytics.forecast.drift import Movement
from analytics.forecast.pooling import pooled_log_odds

_CHANCE_THAT_IT_HOLDS = 0.88
_WAYS = np.array(
    [
        # share of the prior, step, trend step, burst, chance of a jump
        (0.1, 0.2, 0.0, 0.2, 0.01),  # it surges and ebbs
        (0.5, 0.015, 0.0, 0.0, 0.035),  # it jumps
        (0.3, 0.03, 0.008, 0.0, 0.002),  # it drifts
        (0.1, 0.02, 0.0, 0.35, 0.002),  # it has bursts that do not last
    ]
)
_SURGES = 0
_PRIORS = np.append(_CHANCE_THAT_IT_HOLDS, np.tile(_WAYS[:, 0], 2) * (1 - _CHANCE_THAT_IT_HOLDS) / 2)

# Each way is followed twice: as a level over what the ages lead one to expect, and as one over flying alone.
MOVEMENT = Movement(*np.tile(_WAYS[:, 1:], (2, 1)).T[:, :, None])
USES_AGES = np.repeat([True, False], len(_WAYS))[:, None]

# The standard deviation of the change in a log rate that the ages may foretell unheralded.
_USUAL_CHANGE = 0.27
# The log likelihood that a refit may gain on the latest periods by luck alone.
_LUCK_OF_A_REFIT = 3.0


def weights(evidence: Floats, unheralded_change: Floats, hindsight: Floats) -> Floats:
    """From log likelihoods (1 + movements, subjects), with the level that holds first.

    `unheralded_change` is in the log rate. `hindsight` is what the life model's log likelihood owes to its refits.
    """
    log_odds = pooled_log_odds(evidence, _PRIORS)
    holds, moves = log_odds[0], np.array(np.split(log_odds[1:], 2))
    by_ages, by_flying = logsumexp(moves, axis=1)
    # A few old units can bend a law steeply. The steeper the change, the more the past must speak for the ages.
    doubt_of_ages = (unheralded_change / _USUAL_CHANGE) ** 2 / 2
    moved = expit(np.logaddexp(by_ages, by_flying + doubt_of_ages) - holds)

    # A level that moves shows the life model to be wrong in some way. Then ages and flying have an equal say.
    of_ages = expit(-doubt_of_ages)
    of_moves = moved * np.array([of_ages, 1 - of_ages])[:, None] * softmax(moves, axis=1)

    # In a batch, age is the calendar, so a law that is refitted after each surge seems to have foreseen it.
    for_surges = moves[0, _SURGES] - holds
    unearned = (1 - moved) * (expit(for_surges + np.maximum(hindsight - _LUCK_OF_A_REFIT, 0)) - expit(for_surges))
    of_moves[0, _SURGES] += unearned
    return np.vstack([1 - moved - unearned, *of_moves])
