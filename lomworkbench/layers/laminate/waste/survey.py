"""Measure the waste once, for every way of cutting it.

An atom is a connected piece of the waste within one of the grid's finest columns. No strategy can split it, and every
block is made of whole atoms. They are found on a lattice of points in each layer. Whether a contour passes between two
neighbouring points is known exactly, so no wall is too thin to be seen; but waste that holds no point is missed.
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
"""Along the frame's longer side, at least; and a cell has two each way."""

VIEW_POINTS, VIEW_LAYERS = 128, 80

WAYS = ("+x", "-x", "+y", "-y", "+z", "-z")
ALL_WAYS, OPEN = 63, 64
"""An atom's flags have a bit for each way that the part bars, and this one if it reaches the outside of the stack."""

_PART, _EDGE, _WALL_X, _WALL_Y = 1, 2, 4, 8
_VOLUME, _BOND, _FLAGS, _ROOF, _LOW, _HIGH = 0, 1, 2, 3, 4, 7


@dataclass(frozen=True, eq=False)
class Survey:
    grid: Grid
    per_cell: Ints  # (2,) points along X and Y
    pitch: Floats  # (2,) between them
    volumes: Floats  # (n,) for each atom
    bonds: Floats  # (n,) the area on which it lies on or under the part
    flags: Ints  # (n,)
    roofs: Ints  # (n,) the first layer in which the part covers some of it; the count of layers if none does
    low: Ints  # (n, 3) its first point in X and Y, and its first layer
    high: Ints  # (n, 3) its last
    joints: (
        Ints  # (m, 7) where atoms meet: the line's axis and index, the point, the two atoms, the first and last layer
    )
    lanes: Ints  # the atoms along straight ways out of the stack, each from the outside in
    lane_starts: Ints
    lane_ways: Ints
    view: Ints  # (layers, x, y) a coarse sample of the atoms, with -1 for the part


def survey(contours: Sequence[Polylines], grid: Grid, thickness: float, near: float, progress: Progress) -> Survey:
    """Within `near` of a contour the part bars nothing, since its walls waver by that much from layer to layer."""
    cells, sides = np.array([len(grid.xs) - 1, len(grid.ys) - 1]), np.array([np.ptp(grid.xs), np.ptp(grid.ys)])
    per_cell = np.ceil(POINTS * sides / sides.max() / cells).astype(np.int64).clip(2)
    shape, corner, count = tuple((cells * per_cell).tolist()), np.array([grid.xs[0], grid.ys[0]]), len(contours)
    pitch = sides / shape
    ids, under, covered = np.full(shape, -2), np.full(shape, -1), np.zeros(shape, bool)
    parents, facts, used = np.empty(0, np.int64), np.empty((0, 10), np.int64), 0
    open_ = [np.full((cells[way], shape[1 - way], 3), -1) for way in (0, 1)]
    hashes = [np.zeros((2, shape[1 - way]), np.int64) for way in (0, 1)]
    sampled = np.ix_(
        *(
            _spread(size, min(cell * max(VIEW_POINTS // cell, 1), size, 2 * VIEW_POINTS))
            for size, cell in zip(shape, cells, strict=True)
        )
    )
    shown, view, joints, lanes = set(_spread(count, min(count, VIEW_LAYERS)).tolist()), [], [], []
    for k in range(count + 1):
        progress("Surveying the waste", k / (count + 1))
        if k == count:
            points, reach = np.full(shape, _PART, np.uint8), np.zeros((2, 2, max(shape)), np.int64)
        else:
            points, reach = _rasterise((contours[k].segments - corner) / pitch - 0.5, *shape, *(near / pitch))
            if len(parents) < used + ids.size:
                parents, facts = (
                    np.resize(parents, 2 * (used + ids.size)),
                    np.resize(facts, (2 * (used + ids.size), 10)),
                )
            used = _label(points, reach, per_cell[0], per_cell[1], k, count, ids, under, covered, parents, facts, used)
        for way, (layer, marks) in enumerate(((ids, points), (ids.T.copy(), points.T.copy()))):
            joints.append(_joints(layer, marks, way, per_cell[way], k, open_[way]))
            lanes += [_lanes(layer, reach[way], way, hashes[way])] if k < count else []
        view += [ids[sampled]] if k in shown else []
    roots, atom = np.unique(_roots(parents[:used]), return_inverse=True)
    order = np.argsort(atom, kind="stable")
    facts, firsts, atom = facts[order], np.searchsorted(atom[order], np.arange(len(roots))), np.append(atom, -1)
    sums, least, most = (one.reduceat(facts, firsts) for one in (np.add, np.minimum, np.maximum))
    met, (members, lengths, ways) = np.concatenate(joints), map(np.concatenate, zip(*lanes, strict=True))
    met[:, 3:5] = atom[met[:, 3:5]]
    return Survey(
        grid, per_cell, pitch,
        sums[:, _VOLUME] * pitch.prod() * thickness, sums[:, _BOND] * pitch.prod(),
        np.bitwise_or.reduceat(facts[:, _FLAGS], firsts), least[:, _ROOF], least[:, _LOW:_HIGH], most[:, _HIGH:],
        met, atom[members], starts_of(lengths), ways, atom[np.array(view)],
    )  # fmt: skip


def _spread(count: int, some: int) -> Ints:
    return ((np.arange(some) + 0.5) * count / some).astype(np.int64)


@kernel
def _rasterise(segments: Floats, width: int, depth: int, near_x: float, near_y: float) -> tuple[Codes, Ints]:
    """Marks for the points, which are at whole coordinates; and on each line of them where the part begins and ends.

    The part is on a line only if it is a little to both sides as well, so that a wall which the line grazes is not.
    """
    points, beside = np.zeros((width, depth), np.uint8), np.zeros((2, 2, 2, max(width, depth)), np.int64)
    beside[:, 0, 0], beside[:, 1, 0] = width, depth
    for s in range(len(segments)):
        for way in range(2):
            size, near, aside = (depth, near_y, near_x) if way else (width, near_x, near_y)
            for side in range(-1, 2):
                a, b = segments[s, 0, 1 - way] + side * aside, segments[s, 1, 1 - way] + side * aside
                for line in range(max(math.ceil(min(a, b)), 0), min(math.ceil(max(a, b)), width + depth - size)):
                    at = segments[s, 0, way] + (line - a) / (b - a) * (segments[s, 1, way] - segments[s, 0, way])
                    after, nearest = min(max(math.ceil(at), 0), size), min(max(round(at), 0), size - 1)
                    if side:
                        ends = beside[max(side, 0), way]
                        ends[0, line], ends[1, line] = min(ends[0, line], after), max(ends[1, line], after)
                        continue
                    if abs(at - nearest) < near:
                        points[(line, nearest) if way else (nearest, line)] |= _EDGE
                    if after < size and way:
                        points[line, after] |= _WALL_Y
                    elif after < size:
                        points[after, line] = (points[after, line] | _WALL_X) ^ _PART
    for i in range(1, width):
        for j in range(depth):
            points[i, j] ^= points[i - 1, j] & _PART
    reach = np.minimum(beside[0], beside[1])
    reach[:, 0] = np.maximum(beside[0, :, 0], beside[1, :, 0])
    return points, reach


@inlined
def _find(parents: Ints, one: int) -> int:
    while parents[one] != one:
        parents[one] = parents[parents[one]]
        one = parents[one]
    return one


@kernel
def _roots(parents: Ints) -> Ints:
    return np.array([_find(parents, one) for one in range(len(parents))])


@kernel
def _label(
    points: Codes, reach: Ints, across: int, along: int, k: int, count: int,
    ids: Ints, under: Ints, covered: Bools, parents: Ints, facts: Ints, used: int,
) -> int:  # fmt: skip
    """Carry the numbers of the pieces up from the layer below, join those that meet, and add to their facts."""
    width, depth = points.shape
    for i in range(width):
        for j in range(depth):
            mark, below = points[i, j], ids[i, j]
            if mark & _PART:
                ids[i, j] = -1
                if below >= 0:
                    facts[below, _BOND] += 1
                if not mark & _EDGE:
                    if under[i, j] >= 0:
                        facts[under[i, j], _FLAGS] |= 16
                        facts[under[i, j], _ROOF] = min(facts[under[i, j], _ROOF], k)
                    covered[i, j], under[i, j] = True, -1
                continue
            own = below
            for other in (
                ids[i - 1, j] if i % across and not mark & _WALL_X else -1,
                ids[i, j - 1] if j % along and not mark & _WALL_Y else -1,
            ):
                if own < 0:
                    own = other
                elif other >= 0 and other != own:
                    own, root = _find(parents, own), _find(parents, other)
                    parents[max(own, root)] = own = min(own, root)
            if own < 0:
                own, used = used, used + 1
                parents[own], facts[own, :_ROOF], facts[own, _ROOF] = own, 0, count
                facts[own, _LOW:_HIGH], facts[own, _HIGH:] = max(width, depth, count), 0
            ids[i, j] = own
            flags = (
                (i < reach[0, 1, j]) + 2 * (i >= reach[0, 0, j]) + 4 * (j < reach[1, 1, i]) + 8 * (j >= reach[1, 0, i])
            )
            if not mark & _EDGE:
                flags, under[i, j] = flags + 32 * covered[i, j], own
            if k == 0 or k == count - 1 or i == 0 or j == 0 or i == width - 1 or j == depth - 1:
                flags += OPEN
            facts[own, _FLAGS] |= flags
            facts[own, _VOLUME] += 1
            facts[own, _BOND] += below == -1
            facts[own, _LOW], facts[own, _HIGH] = min(facts[own, _LOW], i), max(facts[own, _HIGH], i)
            facts[own, _LOW + 1], facts[own, _HIGH + 1] = min(facts[own, _LOW + 1], j), max(facts[own, _HIGH + 1], j)
            facts[own, _LOW + 2], facts[own, _HIGH + 2] = min(facts[own, _LOW + 2], k), k
    for i in range(width):
        for j in range(depth):
            if ids[i, j] >= 0:
                ids[i, j] = _find(parents, ids[i, j])
    return used


@kernel
def _joints(ids: Ints, points: Codes, way: int, per_cell: int, k: int, open_: Ints) -> Ints:
    """Those that end below this layer. `open_` holds the two pieces and the first layer of those that go on."""
    out, n = np.empty((open_.shape[0] * open_.shape[1], 7), np.int64), 0
    for line in range(1, len(open_)):
        i = line * per_cell
        for j in range(ids.shape[1]):
            apart = (points[i, j] | points[i - 1, j]) & _PART or points[i, j] & (_WALL_Y if way else _WALL_X)
            a, b = (-1, -1) if apart else (ids[i - 1, j], ids[i, j])
            if a != open_[line, j, 0] or b != open_[line, j, 1]:
                if open_[line, j, 0] >= 0:
                    out[n, 0], out[n, 1], out[n, 2], out[n, 6] = 1 - way, line, j, k - 1
                    out[n, 3:6] = open_[line, j]
                    n += 1
                open_[line, j, 0], open_[line, j, 1], open_[line, j, 2] = a, b, k
    return out[:n].copy()


@kernel
def _lanes(ids: Ints, reach: Ints, way: int, hashes: Ints) -> tuple[Ints, Ints, Ints]:
    """Their members, lengths and ways. One that is the same as the one beside it or below it is left out."""
    size, count = ids.shape
    members, lengths, ways = (
        np.empty(2 * ids.size, np.int64),
        np.empty(2 * count, np.int64),
        np.empty(2 * count, np.int64),
    )
    n = found = 0
    for side in range(2):
        for j in range(count):
            first, code = n, 1
            for step in range(reach[0, j] if side else size - reach[1, j]):
                one = ids[step if side else size - 1 - step, j]
                if one >= 0 and (n == first or one != members[n - 1]):
                    members[n], n, code = one, n + 1, code * 6364136223846793005 + one + 1
            if n - first < 2 or code == hashes[side, j] or (j and code == hashes[side, j - 1]):
                n = first
            else:
                lengths[found], ways[found], found = n - first, 2 * way + side, found + 1
            hashes[side, j] = code
    return members[:n].copy(), lengths[:found].copy(), ways[:found].copy()
