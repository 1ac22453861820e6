"""Where a tool cuts into the part. Each move is swept against the triangles, so no gouge falls between samples."""

from collections.abc import Callable

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.cutter.dropcutter import DropCutter
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.progress import Progress

THINNEST = 0.05
"""In mm. A cutter is made no thinner than this, and is then raised instead."""

FINEST = 2e-4
"""Depths are found to within this many mm."""


def thinner(cutter: Cutter, deeper: float) -> tuple[Cutter, float]:
    """One that just touches what this one is so deep in, and how far it is raised for that."""
    by = min(deeper, max(cutter.radius - THINNEST, cutter.radius / 2))
    thin, lower = cutter.grown(-by)
    return thin, deeper - by - lower


def gouging(part: DropCutter, cutter: Cutter, moves: Floats, deeper: float, progress: Progress) -> Bools:
    """Which of (n, 6) tails and heads take the cutter further than that into the part."""
    thin, raised = thinner(cutter, deeper)
    found, corners = np.zeros(len(moves), bool), part.corners.reshape(-1, 3)
    if not len(corners):
        return found
    near, tails, heads = _within(moves, corners.min(axis=0) - cutter.radius, corners.max(axis=0) + cutter.radius)
    tails[:, 2] += raised
    heads[:, 2] += raised
    hit = part.blocks(thin, heads, progress)
    apart = np.ones(len(hit), bool)
    apart[1:] = (tails[1:] != heads[:-1]).any(axis=1)
    starts_in = np.roll(hit, 1)
    starts_in[apart] = part.blocks(thin, tails[apart], progress)
    hit |= starts_in
    hit[~hit] = part.blocks_between(thin, tails[~hit], heads[~hit], progress)
    found[near] = hit
    return found


def gouge_depth(gouges: Callable[[Floats, float], Bools], moves: Floats, top: float) -> float:
    """Of moves that gouge: how much thinner all round the cutter would have to be to miss the part."""
    low, high = 0.0, float(top - moves[:, 2::3].min())
    while high - low > FINEST + 1e-9 * high:
        middle = (low + high) / 2
        hit = gouges(moves, middle)
        low, high, moves = (middle, high, moves[hit]) if hit.any() else (low, middle, moves)
    return (low + high) / 2


def _within(moves: Floats, low: Floats, high: Floats) -> tuple[Bools, Floats, Floats]:
    """Which moves pass over a box and below its top, and their tails and heads, cut off at its sides."""
    tails, heads = moves[:, :3].copy(), moves[:, 3:].copy()
    near = np.minimum(tails[:, 2], heads[:, 2]) < high[2]
    for axis in (0, 1):
        for side, sign in ((low[axis], -1), (high[axis], 1)):
            near &= (sign * tails[:, axis] < sign * side) | (sign * heads[:, axis] < sign * side)
            for one, other in ((tails, heads), (heads, tails)):
                out = np.flatnonzero(near & (sign * one[:, axis] > sign * side))
                step = other[out] - one[out]
                one[out] += step * ((side - one[out, axis]) / step[:, axis])[:, None]
    return near, tails[near], heads[near]
