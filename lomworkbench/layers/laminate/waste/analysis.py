"""Find the blocks that the cuts make of the waste, and an order in which they can slide out.

The survey has divided the waste into atoms. Two atoms stay glued together if any layer leaves a joint between them
uncut, and each group of glued atoms is a block. Blocks are then removed in rounds. In each round, every block goes that
can slide along one axis without meeting the part or a block that is still there. What remains is trapped, or is sealed
if its cavity has no opening at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.layers.laminate.waste.survey import (
    ALL_WAYS,
    JOINT_ATOMS,
    JOINT_AXIS,
    JOINT_FIRST_LAYER,
    JOINT_LAST_LAYER,
    JOINT_LINE,
    JOINT_POINT,
    OPEN,
    Survey,
)
from lomworkbench.progress import Progress

SLIVER_POINTS = 6
"""Isolated waste with fewer lattice points than this is a fragment of a sliver that the lattice has broken up."""

_WAYS_WORST_FIRST = (5, 3, 2, 1, 0, 4)
"""These are indices into WAYS. Down is the worst way, since the bed must be removed first, and up is the handiest."""


class State(IntEnum):
    """Says whether a waste block can be removed."""

    FREE = 0
    TRAPPED = 1  # Its cavity is open, but the block cannot slide out.
    SEALED = 2  # Its cavity is closed.


@dataclass(frozen=True, eq=False)
class Waste:
    """Holds the waste blocks in build coordinates. The free blocks come first, in an order of removal."""

    states: Ints  # (n,) the State of each block
    ways: Ints  # (n,) the index in WAYS of the direction in which it leaves, or -1
    volumes: Floats  # (n,)
    bonds: Floats  # (n,) the area over which it is glued to the part
    boxes: Floats  # (n, 2, 3) the low and high corners of its bounding box
    roofs: Ints  # (n,) the number of layers that are on the stack when the part begins to cover it
    view: Ints  # (layers, x, y) a coarse sample of the blocks over the whole stack, with -1 for the part

    def volume(self, state: State) -> float:
        """Return the total volume of the blocks in the given state."""
        return float(self.volumes[self.states == state].sum())


def analyse(survey: Survey, cuts: Sequence[Floats], base: float, thickness: float, progress: Progress) -> Waste:
    """Return the blocks that the cuts make. `cuts` holds each layer's de-cubing lines as an (n, 2, 2) array."""
    corner = np.array([survey.grid.xs[0], survey.grid.ys[0]])
    is_glued = _glued_joints(survey, cuts, corner, progress)
    block_of = groups(len(survey.volumes), survey.joints[is_glued, JOINT_ATOMS])
    rounds, ways = removal(survey, block_of)

    # A cavity is all the waste that would be connected if nothing were cut.
    cavity_of = groups(len(block_of), survey.joints[:, JOINT_ATOMS])
    is_open = (np.bincount(cavity_of, survey.flags & OPEN) > 0)[cavity_of]
    sliver_volume = SLIVER_POINTS * survey.pitch.prod() * max(thickness, survey.pitch.max())
    is_sliver = (np.bincount(cavity_of, survey.volumes) < sliver_volume)[cavity_of]

    is_free = rounds >= 0
    stuck_states = np.where(np.bincount(block_of, is_open) > 0, State.TRAPPED, State.SEALED)
    states = np.where(is_free, State.FREE, stuck_states)
    volumes = np.bincount(block_of, survey.volumes)
    bonds = np.bincount(block_of, survey.bonds)
    roofs = _block_minima(block_of, survey.roofs)
    low = _block_minima(block_of, survey.low)
    high = 1 - _block_minima(block_of, -survey.high)  # This is one past the last point and layer.
    boxes = np.stack((low, high), axis=1) * [*survey.pitch, thickness] + [*corner, base]

    order = np.lexsort((-volumes, -high[:, 2], ways, rounds, states))
    is_reported = (np.bincount(block_of, is_sliver) == 0) | is_free
    order = order[is_reported[order]]
    # The extra last entries map -1, which stands for the part, to -1 again.
    rank = np.full(len(states) + 1, -1)
    rank[order] = np.arange(len(order))
    rank_of_atom = rank[np.append(block_of, -1)]
    view = rank_of_atom[survey.view].astype(np.int32)
    return Waste(states[order], ways[order], volumes[order], bonds[order], boxes[order], roofs[order], view)


def groups(count: int, pairs: Ints) -> Ints:
    """Return a group number for each of `count` items, given the (m, 2) pairs of items that are connected."""
    graph = coo_matrix((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), (count, count))
    _, group_of = connected_components(graph, directed=False)
    return np.asarray(group_of, np.int64)


def barred_ways(survey: Survey, block_of: Ints) -> Ints:
    """Return, for each block, a bit for each direction in which the part is in its way."""
    flags = np.zeros(block_of.max() + 1, np.int64)
    np.bitwise_or.at(flags, block_of, survey.flags & ALL_WAYS)
    return flags


def removal(survey: Survey, block_of: Ints) -> tuple[Ints, Ints]:
    """Return the round in which each block can be removed, and its direction. Both are -1 for a stuck block.

    `block_of` gives the block of each atom.
    """
    barred = barred_ways(survey, block_of)
    return _remove_in_rounds(barred, block_of[survey.lanes], survey.lane_starts, survey.lane_ways)


def _glued_joints(survey: Survey, cuts: Sequence[Floats], corner: Floats, progress: Progress) -> Bools:
    """Return, for each joint, whether at least one layer leaves it uncut."""
    is_glued = np.zeros(len(survey.joints), bool)
    line_count = max(len(survey.grid.xs), len(survey.grid.ys))
    point_count = int(survey.high[:, :2].max()) + 1
    for layer, segments in enumerate(cuts):
        progress("Finding the waste blocks", layer / len(cuts))
        is_cut = np.zeros((2, line_count, point_count), bool)
        _mark_glued(survey.joints, is_glued, layer, (segments - corner) / survey.pitch, survey.per_cell, is_cut)
    return is_glued


def _block_minima(block_of: Ints, values: Ints) -> Ints:
    """Return, for each block, the least of its atoms' values."""
    order = np.argsort(block_of, kind="stable")
    block_starts = np.searchsorted(block_of[order], np.arange(block_of.max() + 1))
    return np.asarray(np.minimum.reduceat(values[order], block_starts))


@kernel
def _mark_glued(joints: Ints, is_glued: Bools, layer: int, segments: Floats, per_cell: Ints, is_cut: Bools) -> None:
    """Mark the joints that this layer leaves uncut.

    The segments are measured in lattice points from the frame's corner. `is_cut` is cleared working space.
    """
    for i in range(len(segments)):
        axis = 0 if segments[i, 0, 1] == segments[i, 1, 1] else 1
        start = min(segments[i, 0, axis], segments[i, 1, axis])
        end = max(segments[i, 0, axis], segments[i, 1, axis])
        line = round(segments[i, 0, 1 - axis] / per_cell[1 - axis])
        # The cut counts as a little longer, since it may end on a contour that passes a joint without parting it.
        first_point = max(int(np.ceil(start - 0.75)), 0)
        last_point = int(end - 0.25)
        is_cut[axis, line, first_point : last_point + 1] = True
    for j in range(len(joints)):
        if (
            joints[j, JOINT_FIRST_LAYER] <= layer <= joints[j, JOINT_LAST_LAYER]
            and not is_cut[joints[j, JOINT_AXIS], joints[j, JOINT_LINE], joints[j, JOINT_POINT]]
        ):
            is_glued[j] = True


@kernel
def _remove_in_rounds(barred: Ints, lanes: Ints, lane_starts: Ints, lane_ways: Ints) -> tuple[Ints, Ints]:
    """Return each block's round and direction of removal, or -1.

    Along X and Y, a block is also held by any remaining block that lies further out in one of its lanes.
    Along Z only the part can be in the way, since waste that lies on waste is glued into the same block.
    """
    rounds = np.full(len(barred), -1)
    ways = np.full(len(barred), -1)
    for this_round in range(len(barred)):
        barred_now = barred.copy()
        for lane in range(len(lane_ways)):
            previous = -1
            is_behind_another = False
            for i in range(lane_starts[lane], lane_starts[lane + 1]):
                if rounds[lanes[i]] < 0:
                    is_behind_another |= previous >= 0 and lanes[i] != previous
                    previous = lanes[i]
                    barred_now[previous] |= is_behind_another << lane_ways[lane]
        freed = np.flatnonzero((rounds < 0) & (barred_now != ALL_WAYS))
        if not len(freed):
            break
        for block in freed:
            rounds[block] = this_round
            for way in _WAYS_WORST_FIRST:  # The last way that is open is the one that is kept.
                if not (barred_now[block] >> way) & 1:
                    ways[block] = way
    return rounds, ways
