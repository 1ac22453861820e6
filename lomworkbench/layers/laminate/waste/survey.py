"""Measure the waste once, so that every way of cutting it can be judged quickly.

An atom is a connected piece of the waste within one of the grid's finest columns. No strategy can split it, and every
block is made of whole atoms. They are found on a lattice of points in each layer. Whether a contour passes between two
neighbouring points is known exactly, so no wall is too thin to be seen; but waste that holds no point is missed.

The layers are scanned from the bottom up. Waste points are labelled with the numbers of fragments, and fragments that
touch are merged by union-find. Each merged set is an atom. Two more things are recorded on the way:

- A joint is a place where two atoms meet across a grid line, and where a cut could part them.
- A lane is a straight row of atoms from the outside of the stack inwards. It shows which atoms are in the way of which.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Bools, Codes, Floats, Ints, starts_of
from lomworkbench.geometry.kernels import inlined, kernel
from lomworkbench.geometry.planar.polylines import Polylines
from lomworkbench.layers.laminate.decubing.grid import Grid
from lomworkbench.progress import Progress

POINTS = 256
"""The lattice has at least this many points along the frame's longer side. A cell has at least two each way."""

# The coarse sample that is kept for drawing has about this many points across, and at most this many layers.
VIEW_POINTS = 128
VIEW_LAYERS = 80

WAYS = ("+x", "-x", "+y", "-y", "+z", "-z")
"""A block can slide out in these directions. An atom's flags have a bit for each one that the part bars."""

_PLUS_X = 1
_MINUS_X = 2
_PLUS_Y = 4
_MINUS_Y = 8
_PLUS_Z = 16
_MINUS_Z = 32
ALL_WAYS = 63
OPEN = 64
"""An atom's flags have this bit if the atom reaches the outside of the stack."""

# These are the columns of `Survey.joints`.
JOINT_AXIS = 0  # the axis along which the grid line runs
JOINT_LINE = 1  # the index of the grid line
JOINT_POINT = 2  # the lattice point along that line
JOINT_LOW_ATOM = 3
JOINT_HIGH_ATOM = 4
JOINT_FIRST_LAYER = 5
JOINT_LAST_LAYER = 6
_JOINT_COLUMNS = 7
JOINT_ATOMS = slice(JOINT_LOW_ATOM, JOINT_HIGH_ATOM + 1)

# These are the columns of a joint whose last layer is not yet known.
_LOW_FRAGMENT = 0
_HIGH_FRAGMENT = 1
_SINCE_LAYER = 2

# These bits mark a lattice point.
_PART = 1  # The point is inside the part.
_EDGE = 2  # The point is near a contour.
_WALL_X = 4  # A contour passes between this point and the one before it in X.
_WALL_Y = 8  # A contour passes between this point and the one before it in Y.

# These labels stand in for the number of a fragment where there is no waste.
_IN_PART = -1
_ON_BED = -2

# These are the columns of the facts about each fragment. Volumes and bonds are counted in lattice points.
_VOLUME = 0
_BOND = 1
_FLAGS = 2
_ROOF = 3
_LOW_X = 4
_LOW_Y = 5
_LOW_LAYER = 6
_HIGH_X = 7
_HIGH_Y = 8
_HIGH_LAYER = 9
_FACT_COLUMNS = 10

# The part's extents are indexed by an axis, by one of these, and by a line of points along that axis.
_BEGIN = 0
_END = 1

_HASH_MULTIPLIER = 6364136223846793005


@dataclass(frozen=True, eq=False)
class Survey:
    """Holds the atoms of the waste, with their joints and lanes."""

    grid: Grid
    per_cell: Ints  # (2,) the number of lattice points in a cell, along X and Y
    pitch: Floats  # (2,) the distance between lattice points
    volumes: Floats  # (n,) the volume of each atom
    bonds: Floats  # (n,) the area on which it lies on or under the part
    flags: Ints  # (n,) the ways that the part bars, and OPEN
    roofs: Ints  # (n,) the first layer in which the part covers some of it; the number of layers if none does
    low: Ints  # (n, 3) its first point in X and Y, and its first layer
    high: Ints  # (n, 3) its last point in X and Y, and its last layer
    joints: Ints  # (m, 7) with the JOINT_ columns
    lanes: Ints  # the atoms of all lanes, one lane after another, each from the outside in
    lane_starts: Ints  # where each lane begins in `lanes`
    lane_ways: Ints  # the index in WAYS of each lane's direction out of the stack
    view: Ints  # (layers, x, y) a coarse sample of the atoms, with -1 for the part


@dataclass(frozen=True, eq=False)
class _Scan:
    """Holds what the scan of the layers has found. It refers to fragments, which are not yet merged into atoms."""

    parents: Ints  # the union-find forest of the fragments
    facts: Ints
    joints: Ints
    lanes: list[tuple[Ints, Ints, Ints]]
    view: Ints


def survey(contours: Sequence[Polylines], grid: Grid, thickness: float, near: float, progress: Progress) -> Survey:
    """Divide the waste around the contours of all layers into atoms.

    Within `near` of a contour the part bars nothing, since its walls waver by that much from layer to layer.
    """
    cells = np.array([len(grid.xs) - 1, len(grid.ys) - 1])
    sides = np.array([np.ptp(grid.xs), np.ptp(grid.ys)])
    per_cell = np.ceil(POINTS * sides / sides.max() / cells).astype(np.int64).clip(2)
    pitch = sides / (cells * per_cell)
    corner = np.array([grid.xs[0], grid.ys[0]])
    scan = _scan_layers(contours, corner, cells, per_cell, pitch, near, progress)

    roots, atom_of = np.unique(_roots(scan.parents), return_inverse=True)
    order = np.argsort(atom_of, kind="stable")
    facts = scan.facts[order]
    atom_starts = np.searchsorted(atom_of[order], np.arange(len(roots)))
    sums = np.add.reduceat(facts, atom_starts)
    minima = np.minimum.reduceat(facts, atom_starts)
    maxima = np.maximum.reduceat(facts, atom_starts)

    atom_of = np.append(atom_of, -1)  # The extra entry maps _IN_PART to -1.
    joints = scan.joints
    joints[:, JOINT_ATOMS] = atom_of[joints[:, JOINT_ATOMS]]
    lane_fragments, lane_lengths, lane_ways = map(np.concatenate, zip(*scan.lanes, strict=True))
    return Survey(
        grid=grid,
        per_cell=per_cell,
        pitch=pitch,
        volumes=sums[:, _VOLUME] * pitch.prod() * thickness,
        bonds=sums[:, _BOND] * pitch.prod(),
        flags=np.bitwise_or.reduceat(facts[:, _FLAGS], atom_starts),
        roofs=minima[:, _ROOF],
        low=minima[:, _LOW_X:_HIGH_X],
        high=maxima[:, _HIGH_X:],
        joints=joints,
        lanes=atom_of[lane_fragments],
        lane_starts=starts_of(lane_lengths),
        lane_ways=lane_ways,
        view=atom_of[scan.view],
    )


def _scan_layers(
    contours: Sequence[Polylines],
    corner: Floats,
    cells: Ints,
    per_cell: Ints,
    pitch: Floats,
    near: float,
    progress: Progress,
) -> _Scan:
    """Label the waste of each layer from the bottom up, and collect the joints, the lanes and the view."""
    layer_count = len(contours)
    shape = tuple((cells * per_cell).tolist())
    labels = np.full(shape, _ON_BED)
    uncovered = np.full(shape, -1)
    has_part_below = np.zeros(shape, bool)
    parents = np.empty(0, np.int64)
    facts = np.empty((0, _FACT_COLUMNS), np.int64)
    fragment_count = 0
    ongoing_joints = [np.full((cells[axis], shape[1 - axis], 3), -1) for axis in (0, 1)]
    lane_hashes = [np.zeros((2, shape[1 - axis]), np.int64) for axis in (0, 1)]
    view_points = np.ix_(_view_indices(shape[0], cells[0]), _view_indices(shape[1], cells[1]))
    view_layers = set(_evenly_spaced(layer_count, min(layer_count, VIEW_LAYERS)).tolist())
    view = []
    joints = []
    lanes = []
    for layer in range(layer_count + 1):
        progress("Surveying the waste", layer / (layer_count + 1))
        if layer == layer_count:
            # An imaginary layer that is all part ends every joint that is still going on.
            marks = np.full(shape, _PART, np.uint8)
            extents = np.zeros((2, 2, max(shape)), np.int64)
        else:
            segments = (contours[layer].segments - corner) / pitch - 0.5
            marks, extents = _rasterise(segments, *shape, *(near / pitch))
            most_fragments = fragment_count + labels.size
            if len(parents) < most_fragments:
                parents = np.resize(parents, 2 * most_fragments)
                facts = np.resize(facts, (2 * most_fragments, _FACT_COLUMNS))
            fragment_count = _label(
                marks,
                extents,
                per_cell[0],
                per_cell[1],
                layer,
                layer_count,
                labels,
                uncovered,
                has_part_below,
                parents,
                facts,
                fragment_count,
            )
        # The kernels work along their first index, so they get transposed copies for Y.
        along_x = (labels, marks)
        along_y = (labels.T.copy(), marks.T.copy())
        for axis, (axis_labels, axis_marks) in enumerate((along_x, along_y)):
            joints.append(_ended_joints(axis_labels, axis_marks, axis, per_cell[axis], layer, ongoing_joints[axis]))
            if layer < layer_count:
                lanes.append(_new_lanes(axis_labels, extents[axis], axis, lane_hashes[axis]))
        if layer in view_layers:
            view.append(labels[view_points])
    return _Scan(parents[:fragment_count], facts, np.concatenate(joints), lanes, np.array(view))


def _view_indices(point_count: int, cell_count: int) -> Ints:
    """Return the lattice points along one axis that the view samples, equally many in each cell where possible."""
    wanted = cell_count * max(VIEW_POINTS // cell_count, 1)
    return _evenly_spaced(point_count, min(wanted, point_count, 2 * VIEW_POINTS))


def _evenly_spaced(count: int, samples: int) -> Ints:
    """Return `samples` indices that are spread evenly over `range(count)`."""
    return ((np.arange(samples) + 0.5) * count / samples).astype(np.int64)


@kernel
def _rasterise(segments: Floats, width: int, depth: int, near_x: float, near_y: float) -> tuple[Codes, Ints]:
    """Return the marks of the lattice points, and where the part begins and ends on each line of points.

    The points are at whole coordinates. Each segment is crossed with every line of points, and a point is in the part
    if an odd number of crossings come before it in X. For the extents, the part counts as being on a line only if it is
    also a little to both sides. So a wall that the line only grazes does not count.
    """
    marks = np.zeros((width, depth), np.uint8)
    side_extents = np.zeros((2, 2, 2, max(width, depth)), np.int64)  # the extents to each side of the lines
    side_extents[:, 0, _BEGIN] = width
    side_extents[:, 1, _BEGIN] = depth
    for s in range(len(segments)):
        for axis in range(2):
            point_count = depth if axis else width
            line_count = width if axis else depth
            near_along = near_y if axis else near_x
            near_across = near_x if axis else near_y
            for side in range(-1, 2):
                start = segments[s, 0, 1 - axis] + side * near_across
                end = segments[s, 1, 1 - axis] + side * near_across
                first_line = max(math.ceil(min(start, end)), 0)
                stop_line = min(math.ceil(max(start, end)), line_count)
                for line in range(first_line, stop_line):
                    share = (line - start) / (end - start)
                    crossing = segments[s, 0, axis] + share * (segments[s, 1, axis] - segments[s, 0, axis])
                    after = min(max(math.ceil(crossing), 0), point_count)
                    nearest = min(max(round(crossing), 0), point_count - 1)
                    if side:
                        ends = side_extents[max(side, 0), axis]
                        ends[_BEGIN, line] = min(ends[_BEGIN, line], after)
                        ends[_END, line] = max(ends[_END, line], after)
                        continue
                    if abs(crossing - nearest) < near_along:
                        if axis:
                            marks[line, nearest] |= _EDGE
                        else:
                            marks[nearest, line] |= _EDGE
                    if after < point_count:
                        if axis:
                            marks[line, after] |= _WALL_Y
                        else:
                            marks[after, line] = (marks[after, line] | _WALL_X) ^ _PART
    for i in range(1, width):
        for j in range(depth):
            marks[i, j] ^= marks[i - 1, j] & _PART
    extents = np.minimum(side_extents[0], side_extents[1])
    extents[:, _BEGIN] = np.maximum(side_extents[0, :, _BEGIN], side_extents[1, :, _BEGIN])
    return marks, extents


@inlined
def _find_root(parents: Ints, fragment: int) -> int:
    """Return the root of a fragment's set, and halve the path to it on the way."""
    while parents[fragment] != fragment:
        parents[fragment] = parents[parents[fragment]]
        fragment = parents[fragment]
    return fragment


@kernel
def _roots(parents: Ints) -> Ints:
    return np.array([_find_root(parents, fragment) for fragment in range(len(parents))])


@kernel
def _label(
    marks: Codes,
    extents: Ints,
    per_cell_x: int,
    per_cell_y: int,
    layer: int,
    layer_count: int,
    labels: Ints,
    uncovered: Ints,
    has_part_below: Bools,
    parents: Ints,
    facts: Ints,
    fragment_count: int,
) -> int:
    """Label the waste of one layer, add to the facts of its fragments, and return the new number of fragments.

    A point takes the label of the point below it, and merges with its neighbours in the same cell unless a contour
    passes between them. `labels` comes in with the layer below, and is overwritten. `uncovered` holds, at each point,
    the highest fragment that the part has not yet covered there, or -1.
    """
    width, depth = marks.shape
    for i in range(width):
        for j in range(depth):
            mark = marks[i, j]
            below = labels[i, j]
            if mark & _PART:
                labels[i, j] = _IN_PART
                if below >= 0:
                    facts[below, _BOND] += 1
                if not mark & _EDGE:
                    covered = uncovered[i, j]
                    if covered >= 0:
                        facts[covered, _FLAGS] |= _PLUS_Z
                        facts[covered, _ROOF] = min(facts[covered, _ROOF], layer)
                    has_part_below[i, j] = True
                    uncovered[i, j] = -1
                continue

            fragment = below
            neighbour_x = labels[i - 1, j] if i % per_cell_x and not mark & _WALL_X else -1
            neighbour_y = labels[i, j - 1] if j % per_cell_y and not mark & _WALL_Y else -1
            for neighbour in (neighbour_x, neighbour_y):
                if fragment < 0:
                    fragment = neighbour
                elif neighbour >= 0 and neighbour != fragment:
                    own_root = _find_root(parents, fragment)
                    other_root = _find_root(parents, neighbour)
                    fragment = min(own_root, other_root)
                    parents[max(own_root, other_root)] = fragment
            if fragment < 0:
                fragment = fragment_count
                fragment_count += 1
                parents[fragment] = fragment
                facts[fragment, :_ROOF] = 0
                facts[fragment, _ROOF] = layer_count
                facts[fragment, _LOW_X:_HIGH_X] = max(width, depth, layer_count)
                facts[fragment, _HIGH_X:] = 0
            labels[i, j] = fragment

            # Each comparison says whether some of the part lies in that direction.
            flags = _PLUS_X * (i < extents[0, _END, j])
            flags += _MINUS_X * (i >= extents[0, _BEGIN, j])
            flags += _PLUS_Y * (j < extents[1, _END, i])
            flags += _MINUS_Y * (j >= extents[1, _BEGIN, i])
            if not mark & _EDGE:
                flags += _MINUS_Z * has_part_below[i, j]
                uncovered[i, j] = fragment
            if layer == 0 or layer == layer_count - 1 or i == 0 or j == 0 or i == width - 1 or j == depth - 1:
                flags += OPEN
            facts[fragment, _FLAGS] |= flags
            facts[fragment, _VOLUME] += 1
            facts[fragment, _BOND] += below == _IN_PART
            facts[fragment, _LOW_X] = min(facts[fragment, _LOW_X], i)
            facts[fragment, _HIGH_X] = max(facts[fragment, _HIGH_X], i)
            facts[fragment, _LOW_Y] = min(facts[fragment, _LOW_Y], j)
            facts[fragment, _HIGH_Y] = max(facts[fragment, _HIGH_Y], j)
            facts[fragment, _LOW_LAYER] = min(facts[fragment, _LOW_LAYER], layer)
            facts[fragment, _HIGH_LAYER] = layer
    for i in range(width):
        for j in range(depth):
            if labels[i, j] >= 0:
                labels[i, j] = _find_root(parents, labels[i, j])
    return fragment_count


@kernel
def _ended_joints(labels: Ints, marks: Codes, axis: int, per_cell: int, layer: int, ongoing: Ints) -> Ints:
    """Return the joints across the given axis that end just below this layer.

    `ongoing` holds the two fragments and the first layer of each joint that has not yet ended, and is updated.
    """
    ended = np.empty((ongoing.shape[0] * ongoing.shape[1], _JOINT_COLUMNS), np.int64)
    count = 0
    wall = _WALL_Y if axis else _WALL_X
    for line in range(1, len(ongoing)):
        i = line * per_cell
        for j in range(labels.shape[1]):
            if (marks[i, j] | marks[i - 1, j]) & _PART or marks[i, j] & wall:
                low = -1
                high = -1
            else:
                low = labels[i - 1, j]
                high = labels[i, j]
            if low != ongoing[line, j, _LOW_FRAGMENT] or high != ongoing[line, j, _HIGH_FRAGMENT]:
                if ongoing[line, j, _LOW_FRAGMENT] >= 0:
                    ended[count, JOINT_AXIS] = 1 - axis
                    ended[count, JOINT_LINE] = line
                    ended[count, JOINT_POINT] = j
                    ended[count, JOINT_LOW_ATOM] = ongoing[line, j, _LOW_FRAGMENT]
                    ended[count, JOINT_HIGH_ATOM] = ongoing[line, j, _HIGH_FRAGMENT]
                    ended[count, JOINT_FIRST_LAYER] = ongoing[line, j, _SINCE_LAYER]
                    ended[count, JOINT_LAST_LAYER] = layer - 1
                    count += 1
                ongoing[line, j, _LOW_FRAGMENT] = low
                ongoing[line, j, _HIGH_FRAGMENT] = high
                ongoing[line, j, _SINCE_LAYER] = layer
    return ended[:count].copy()


@kernel
def _new_lanes(labels: Ints, extents: Ints, axis: int, hashes: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the fragments, the lengths and the ways of one layer's lanes along an axis.

    A lane runs from one side of the frame up to the part. It is left out if it has fewer than two fragments, or if its
    hash shows that it is the same as the lane beside it or below it.
    """
    point_count, line_count = labels.shape
    members = np.empty(2 * labels.size, np.int64)
    lengths = np.empty(2 * line_count, np.int64)
    ways = np.empty(2 * line_count, np.int64)
    member_count = 0
    lane_count = 0
    for side in range(2):  # Side 0 starts from the high end of the axis, and side 1 from the low end.
        for line in range(line_count):
            first = member_count
            lane_hash = 1
            steps = extents[_BEGIN, line] if side else point_count - extents[_END, line]
            for step in range(steps):
                point = step if side else point_count - 1 - step
                fragment = labels[point, line]
                if fragment >= 0 and (member_count == first or fragment != members[member_count - 1]):
                    members[member_count] = fragment
                    member_count += 1
                    lane_hash = lane_hash * _HASH_MULTIPLIER + fragment + 1
            length = member_count - first
            if length < 2 or lane_hash == hashes[side, line] or (line and lane_hash == hashes[side, line - 1]):
                member_count = first
            else:
                lengths[lane_count] = length
                ways[lane_count] = 2 * axis + side
                lane_count += 1
            hashes[side, line] = lane_hash
    return members[:member_count].copy(), lengths[:lane_count].copy(), ways[:lane_count].copy()
