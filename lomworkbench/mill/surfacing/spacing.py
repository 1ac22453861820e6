"""How Finish and Rotary space their passes, and how many they drop at a time."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lomworkbench.geometry.arrays import Floats, starts_of

BATCH = 200_000
"""Samples at a time, which bounds the memory."""
STEEPEST_SCALLOP = 70.0
"""Passes close up to hold a scallop on slopes up to this many degrees."""


def respaced(across: Floats, apart: Floats) -> Floats:
    """Passes that are at most a step apart over the surface, from (n + 1,) that are (n,) steps apart over it.

    Each gap counts as the widest of itself and its neighbours, since the new passes fall between the old.
    """
    widest = np.max([np.pad(apart, (k, 2 - k)) for k in range(3)], axis=0)[1:-1]
    over = np.concatenate(([0], np.cumsum(widest)))
    return np.asarray(np.interp(np.linspace(0, over[-1], math.ceil(over[-1] - 1e-6) + 1), over, across))


def batches(segments: Floats, spacing: float, size: int) -> Iterator[tuple[int, int]]:
    """Ranges of (n, 2, 2) segments, each with about so many samples at that spacing."""
    samples = starts_of(np.hypot(*(segments[:, 1] - segments[:, 0]).T) / spacing + 2)
    ends = np.append(np.searchsorted(samples, np.arange(0, samples[-1], size)), len(segments))
    return pairwise(np.unique(ends).tolist())
