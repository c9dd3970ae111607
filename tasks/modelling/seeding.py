"""Random numbers that are the same every night."""

import zlib

import numpy as np


def generator_for(*names: object) -> np.random.Generator:
    """A generator seeded by these names, so that one part's figures do not move when another part is added."""
    return np.random.default_rng(zlib.crc32(repr(names).encode()))
