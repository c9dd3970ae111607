"""Random numbers that are the same every night."""

import zlib

import numpy as np


def generator_for(*names: object) -> np.random.Generator:
    """A generator seeded by these names. Give each thing its own, so that its figures do not move with its neighbours."""
    return np.random.default_rng(zlib.crc32(repr(names).encode()))
