"""Parametric models of common-cause failure (Mosleh, Rasmuson and Marshall 1998).

Each takes a group's size and its factors, and gives for each number k the chance that one given set of k members fails
together, as a share of a member's whole chance to fail.
"""

from collections.abc import Callable, Sequence
from math import comb

import numpy as np

from analytics.arrays import Floats

Shares = dict[int, Floats]


def beta_factor(members: int, factors: Sequence[Floats]) -> Shares:
    return {1: 1 - factors[0], members: factors[0]}


def multiple_greek_letter(members: int, factors: Sequence[Floats]) -> Shares:
    """Each factor is the chance that a failure which has taken so many members takes one more."""
    shares, at_least = {}, np.ones(1)
    for size, spreads in enumerate([*factors, np.zeros(1)], 1):
        shares[size] = at_least * (1 - spreads) / comb(members - 1, size - 1)
        at_least = at_least * spreads
    return shares


def alpha_factor(members: int, factors: Sequence[Floats]) -> Shares:
    """For members that are tested at the same time, not in turn."""
    total = sum(size * factor for size, factor in enumerate(factors, 1))
    return {size: size * factor / total / comb(members - 1, size - 1) for size, factor in enumerate(factors, 1)}


def phi_factor(members: int, factors: Sequence[Floats]) -> Shares:
    return dict(enumerate(factors, 1))


MODELS: dict[str, Callable[[int, Sequence[Floats]], Shares]] = {
    "beta-factor": beta_factor,
    "MGL": multiple_greek_letter,
    "alpha-factor": alpha_factor,
    "phi-factor": phi_factor,
}
