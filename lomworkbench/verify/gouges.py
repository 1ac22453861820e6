"""Find where a tool cuts into the part.

A cutter is deeper in the part than some depth if a cutter that is thinner all round by that depth still touches it.
The thinner cutter is swept along each move against the part's triangles, so no gouge can fall between samples.
"""

from collections.abc import Callable

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.cutter.dropcutter import DropCutter
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.progress import Progress
from lomworkbench.verify.trace import HEAD, HEIGHTS, TAIL

THINNEST = 0.05
"""A cutter's radius is made no smaller than this many mm. Beyond that, the cutter is raised instead."""

FINEST = 2e-4
"""Depths are found to within this many mm."""


def thinner(cutter: Cutter, deeper: float) -> tuple[Cutter, float]:
    """Return a cutter that just touches what this one is `deeper` mm into, and how far to raise it for that."""
    thinned_by = min(deeper, max(cutter.radius - THINNEST, cutter.radius / 2))
    thin, tip_lowered_by = cutter.grown(-thinned_by)
    return thin, deeper - thinned_by - tip_lowered_by


def gouging(part: DropCutter, cutter: Cutter, moves: Floats, deeper: float, progress: Progress) -> Bools:
    """Return which of the (n, 6) moves take the cutter more than `deeper` mm into the part."""
    thin, raised = thinner(cutter, deeper)
    gouges = np.zeros(len(moves), bool)
    corners = part.corners.reshape(-1, 3)
    if not len(corners):
        return gouges
    low = corners.min(axis=0) - cutter.radius
    high = corners.max(axis=0) + cutter.radius
    is_near, tails, heads = _clipped_to_box(moves, low, high)
    tails[:, 2] += raised
    heads[:, 2] += raised

    # The ends are tested first. A move that starts where the one before it ends takes over that answer.
    touches = part.blocks(thin, heads, progress)
    starts_apart = np.ones(len(touches), bool)
    starts_apart[1:] = (tails[1:] != heads[:-1]).any(axis=1)
    starts_inside = np.roll(touches, 1)
    starts_inside[starts_apart] = part.blocks(thin, tails[starts_apart], progress)
    touches |= starts_inside
    touches[~touches] = part.blocks_between(thin, tails[~touches], heads[~touches], progress)
    gouges[is_near] = touches
    return gouges


def gouge_depth(gouges: Callable[[Floats, float], Bools], moves: Floats, top: float) -> float:
    """Return how much thinner all round the cutter would have to be for these gouging moves to miss the part.

    The depth is found by bisection. A move that is clear at one depth is not tested at greater ones.
    """
    low = 0.0
    high = float(top - moves[:, HEIGHTS].min())
    while high - low > FINEST + 1e-9 * high:
        middle = (low + high) / 2
        is_deeper = gouges(moves, middle)
        if is_deeper.any():
            low = middle
            moves = moves[is_deeper]
        else:
            high = middle
    return (low + high) / 2


def _clipped_to_box(moves: Floats, low: Floats, high: Floats) -> tuple[Bools, Floats, Floats]:
    """Return which moves pass over a box and below its top, and their tails and heads, cut off at its sides."""
    tails = moves[:, TAIL].copy()
    heads = moves[:, HEAD].copy()
    is_near = np.minimum(tails[:, 2], heads[:, 2]) < high[2]
    for axis in (0, 1):
        for side, sign in ((low[axis], -1), (high[axis], 1)):
            is_near &= (sign * tails[:, axis] < sign * side) | (sign * heads[:, axis] < sign * side)
            for ends, other_ends in ((tails, heads), (heads, tails)):
                outside = np.flatnonzero(is_near & (sign * ends[:, axis] > sign * side))
                steps = other_ends[outside] - ends[outside]
                shares = (side - ends[outside, axis]) / steps[:, axis]
                ends[outside] += steps * shares[:, None]
    return is_near, tails[is_near], heads[is_near]
