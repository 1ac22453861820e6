"""This module spaces the passes of Finish and Rotary, and divides them into batches for the drop-cutter."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lomworkbench.geometry.arrays import Floats, starts_of

BATCH = 200_000
"""This many samples are dropped at a time, which limits the memory that is needed."""

STEEPEST_SCALLOP = 70.0
"""Passes move closer together to keep the scallop height on slopes of up to this many degrees."""


def respaced(positions: Floats, gaps: Floats) -> Floats:
    """Return new positions for passes, so that they are at most one step apart along the surface.

    The old passes are at (n + 1,) `positions`. The (n,) `gaps` between them are measured in steps along the surface.
    Each gap counts as the widest of itself and its neighbours, since the new passes fall between the old ones.
    """
    shifted_gaps = [np.pad(gaps, (shift, 2 - shift)) for shift in range(3)]
    widest = np.max(shifted_gaps, axis=0)[1:-1]
    steps_so_far = np.concatenate(([0], np.cumsum(widest)))
    total_steps = steps_so_far[-1]
    even_steps = np.linspace(0, total_steps, math.ceil(total_steps - 1e-6) + 1)
    return np.asarray(np.interp(even_steps, steps_so_far, positions))


def batches(segments: Floats, spacing: float, size: int) -> Iterator[tuple[int, int]]:
    """Return index ranges of the (n, 2, 2) segments. Each range has about `size` samples at that spacing."""
    lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T)
    samples_before = starts_of(lengths / spacing + 2)
    firsts = np.searchsorted(samples_before, np.arange(0, samples_before[-1], size))
    limits = np.unique(np.append(firsts, len(segments)))
    return pairwise(limits.tolist())
