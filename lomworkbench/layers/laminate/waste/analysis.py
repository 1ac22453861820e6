"""Will the waste come out? The blocks that the cuts make of it, and an order in which they slide away."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.layers.laminate.waste.survey import ALL_WAYS, OPEN, Survey
from lomworkbench.progress import Progress

CRUMB = 6
"""Waste of fewer points than this that is cut off from all else is a sliver that the lattice has broken up."""


class State(IntEnum):
    FREE = 0
    TRAPPED = 1
    SEALED = 2


@dataclass(frozen=True, eq=False)
class Waste:
    """The blocks, with the free ones first and in an order of removal. All is in build coordinates."""

    states: Ints  # (n,) State
    ways: Ints  # (n,) the one of WAYS by which it leaves, or -1
    volumes: Floats  # (n,)
    bonds: Floats  # (n,)
    boxes: Floats  # (n, 2, 3)
    roofs: Ints  # (n,) the count of layers that are on the stack when the part begins to cover it
    view: Ints  # (layers, x, y) a coarse sample of the blocks over the whole stack, with -1 for the part

    def volume(self, state: State) -> float:
        return float(self.volumes[self.states == state].sum())


def analyse(survey: Survey, cuts: Sequence[Floats], base: float, thickness: float, progress: Progress) -> Waste:
    """`cuts` are each layer's de-cubing lines, as (n, 2, 2) float."""
    grid, glued = survey.grid, np.zeros(len(survey.joints), bool)
    corner, shape = (
        np.array([grid.xs[0], grid.ys[0]]),
        (2, max(len(grid.xs), len(grid.ys)), int(survey.high[:, :2].max()) + 1),
    )
    for k, segments in enumerate(cuts):
        progress("Finding the blocks", k / len(cuts))
        _glue(survey.joints, glued, k, (segments - corner) / survey.pitch, survey.per_cell, np.zeros(shape, bool))
    block = groups(len(survey.volumes), survey.joints[glued, 3:5])
    rounds, ways = removal(survey, block)
    cavity = groups(len(block), survey.joints[:, 3:5])
    is_open = (np.bincount(cavity, survey.flags & OPEN) > 0)[cavity]
    is_crumb = (np.bincount(cavity, survey.volumes) < CRUMB * survey.pitch.prod() * max(thickness, survey.pitch.max()))[
        cavity
    ]
    stuck = np.where(np.bincount(block, is_open) > 0, State.TRAPPED, State.SEALED)
    states, volumes = np.where(rounds >= 0, State.FREE, stuck), np.bincount(block, survey.volumes)
    low, high = _least(block, survey.low), 1 - _least(block, -survey.high)
    order = np.lexsort((-volumes, -high[:, 2], ways, rounds, states))
    order = order[((np.bincount(block, is_crumb) == 0) | (rounds >= 0))[order]]
    rank = np.full(len(states) + 1, -1)
    rank[order] = np.arange(len(order))
    boxes = np.stack((low, high), axis=1) * [*survey.pitch, thickness] + [*corner, base]
    bonds, roofs = np.bincount(block, survey.bonds), _least(block, survey.roofs)
    view = rank[np.append(block, -1)][survey.view].astype(np.int32)
    return Waste(states[order], ways[order], volumes[order], bonds[order], boxes[order], roofs[order], view)


def groups(count: int, pairs: Ints) -> Ints:
    """For each of so many things, the number of its group, given (m, 2) pairs that are together."""
    graph = coo_matrix((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)


def barred(survey: Survey, block: Ints) -> Ints:
    """For each block, the ways that the part bars."""
    flags = np.zeros(block.max() + 1, np.int64)
    np.bitwise_or.at(flags, block, survey.flags & ALL_WAYS)
    return flags


def removal(survey: Survey, block: Ints) -> tuple[Ints, Ints]:
    """For each block, given each atom's: the round in which it can be taken away and the way that it goes, or -1."""
    return _remove(barred(survey, block), block[survey.lanes], survey.lane_starts, survey.lane_ways)


def _least(block: Ints, values: Ints) -> Ints:
    order = np.argsort(block, kind="stable")
    return np.asarray(np.minimum.reduceat(values[order], np.searchsorted(block[order], np.arange(block.max() + 1))))


@kernel
def _glue(joints: Ints, glued: Bools, k: int, segments: Floats, per_cell: Ints, cut: Bools) -> None:
    """Mark the joints that this layer leaves whole. The segments are in points from the frame's corner."""
    for s in range(len(segments)):
        axis = 0 if segments[s, 0, 1] == segments[s, 1, 1] else 1
        first, last = min(segments[s, 0, axis], segments[s, 1, axis]), max(segments[s, 0, axis], segments[s, 1, axis])
        # A little further, for where a cut ends on a contour that passes close by a joint without parting it.
        line = round(segments[s, 0, 1 - axis] / per_cell[1 - axis])
        cut[axis, line, max(int(np.ceil(first - 0.75)), 0) : int(last - 0.25) + 1] = True
    for j in range(len(joints)):
        if joints[j, 5] <= k <= joints[j, 6] and not cut[joints[j, 0], joints[j, 1], joints[j, 2]]:
            glued[j] = True


@kernel
def _remove(bars: Ints, lanes: Ints, starts: Ints, lane_ways: Ints) -> tuple[Ints, Ints]:
    """Along Z only the part can be in the way, since waste that lies on waste is the same block."""
    rounds, ways = np.full(len(bars), -1), np.full(len(bars), -1)
    for turn in range(len(bars)):
        now = bars.copy()
        for lane in range(len(lane_ways)):
            outermost, hidden = -1, False
            for i in range(starts[lane], starts[lane + 1]):
                if rounds[lanes[i]] < 0:
                    hidden |= outermost >= 0 and lanes[i] != outermost
                    outermost = lanes[i]
                    now[outermost] |= hidden << lane_ways[lane]
        freed = np.flatnonzero((rounds < 0) & (now != ALL_WAYS))
        if not len(freed):
            break
        for block in freed:
            rounds[block] = turn
            for way in (
                5,
                3,
                2,
                1,
                0,
                4,
            ):  # the last that is open is taken: up is handiest, and down needs the bed gone
                if not now[block] >> way & 1:
                    ways[block] = way
    return rounds, ways
