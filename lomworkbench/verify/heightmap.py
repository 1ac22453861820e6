"""The stock as a height at each node of a lattice, lowered by the moves that cut it. Each height is exact."""

import math
from enum import IntEnum

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.cutter.contacts import Shape
from lomworkbench.geometry.cutter.dropcutter import floats_of
from lomworkbench.geometry.cutter.shape import Assembly, Cutter
from lomworkbench.geometry.kernels import inlined, kernel
from lomworkbench.geometry.planar.contours import material
from lomworkbench.geometry.planar.isolines import Lattice
from lomworkbench.geometry.planar.polylines import Region, from_lines
from lomworkbench.progress import Progress, spread, within
from lomworkbench.toolpath.moves import Motion, Toolpath

MAX_NODES = 16_000_000
STRIPS = 16
BATCH = 20_000
"""Moves at a time."""

Move = tuple[float, float, float, float, float, float, float]
"""Its tail's X, Y and Z, its heading in X and Y, its length as seen from above, and its rise."""


class Hit(IntEnum):
    RAPID = 0
    SHANK = 1
    HOLDER = 2


class HeightMap:
    def __init__(self, outline: Region, top: float, cell: float, base: float = -math.inf) -> None:
        """Nothing is left of a node that is at or below `base`."""
        bounds = np.array(outline.bounds)
        lattice = Lattice.over(bounds[:2], bounds[2:], cell, MAX_NODES)
        # Half a cell in, so that each node stands for the square round it.
        self.lattice = Lattice(lattice.corner + lattice.cell / 2, lattice.cell, lattice.shape)
        self.top, self.base, self._area = float(top), float(base), float(outline.area)
        xs, ys = (self.lattice.corner[k] + lattice.cell * np.arange(lattice.shape[k]) for k in (0, 1))
        if math.isclose(self._area, np.prod(bounds[2:] - bounds[:2]), rel_tol=1e-12):
            self.inside = np.outer((xs > bounds[0]) & (xs <= bounds[2]), (ys > bounds[1]) & (ys <= bounds[3]))
        else:
            shapely.prepare(outline)
            self.inside = shapely.intersects_xy(outline, xs[:, None], ys)
        self.heights = np.where(self.inside, self.top, -np.inf)

    @property
    def volume(self) -> float:
        depths = (self.heights[self.inside] - self.base).clip(0)
        return self._area * float(depths.sum()) / max(len(depths), 1)

    def carve(self, cutter: Cutter, path: Toolpath, progress: Progress) -> None:
        """By the path's feed moves."""
        points, starts = path.strokes(path.motions != Motion.RAPID, self.lattice.cell / 20)
        moves = np.delete(np.hstack((points[:-1], points[1:])), starts[1:-1] - 1, axis=0)
        self.cut(Assembly(cutter), moves, np.zeros(len(moves), bool), 0.0, progress)

    def cut(self, tool: Assembly, moves: Floats, is_rapid: Bools, allowed: float, progress: Progress) -> Bools:
        """By (n, 6) tails and heads. Returns (n, len(Hit)): what went further into the stock than is allowed."""
        cell, hits = self.lattice.cell, np.zeros((len(moves), len(Hit)), bool)
        shapes = self._shapes(tool, allowed)
        edges = np.linspace(0, len(self.heights), STRIPS + 1).astype(int).tolist()
        for first in range(0, len(moves), BATCH):
            some = slice(first, first + BATCH)
            batch = moves[some] - np.tile([*self.lattice.corner, 0], 2), is_rapid[some], hits[some]

            def strip(k: int, batch: tuple[Floats, Bools, Bools] = batch) -> None:
                _cut(self.heights, (edges[k], edges[k + 1]), cell, self.top, self.base, *shapes, *batch)

            spread(strip, range(STRIPS), "", within(progress, "Cutting the stock", first / len(moves)))
        return hits

    def _shapes(self, tool: Assembly, allowed: float) -> tuple[Shape, Shape, float, Floats]:
        """The cutter, a thinner one for rapids and how far that is raised, and the collars."""
        thin, lower = tool.cutter.grown(-min(allowed, tool.cutter.radius / 2))
        # A shank that slides along a wall rubs it, and the nearest node of that wall may be a cell away.
        shank = tool.shank + 1.5 * self.lattice.cell * (tool.shank >= tool.cutter.radius)
        collars = np.array([(shank, tool.length + allowed), (tool.holder, tool.stick_out + allowed)], float)
        return floats_of(tool.cutter), floats_of(thin), -float(lower), collars

    def drawn(self, every: int) -> tuple[Ints, Ints]:
        """The columns and the rows to draw, if only every so many are."""
        xs, ys = (np.unique(np.append(np.arange(0, count, every), count - 1)) for count in self.lattice.shape)
        return xs, ys

    def in_space(self, points: Floats) -> Floats:
        """Where (n, 3) places on the lattice, with their heights, are in the model."""
        return points

    def above(self, z: float) -> Region:
        """Where stock stands above that height, to within a cell."""
        high, low, starts = self.lattice.crossings(self.heights, z)
        rings = [np.vstack((ring, ring[:1])) for ring in np.split((high + low) / 2, starts[1:-1]) if len(ring)]
        return shapely.simplify(material(from_lines(rings), 0.0), self.lattice.cell / 2)


@kernel
def _cut(
    heights: Floats, strip: tuple[int, int], cell: float, top: float, base: float,
    cutter: Shape, thin: Shape, lift: float, collars: Floats, moves: Floats, is_rapid: Bools, hits: Bools,
) -> None:  # fmt: skip
    """Only the strip's columns. Each of `collars` is a radius that does not cut, and its height above the tip."""
    rubbing, widest = top - collars[:, 1].min(), max(cutter[0], collars[:, 0].max())
    for m in range(len(moves)):
        x, y, z = moves[m, 0], moves[m, 1], moves[m, 2]
        dx, dz = moves[m, 3] - x, moves[m, 5] - z
        low = min(z, z + dz)
        if low >= top or max(x, x + dx) + widest < strip[0] * cell or min(x, x + dx) - widest > strip[1] * cell:
            continue
        ux, uy, length, lean = _heading(moves, m, cutter)
        behind, ahead = -cutter[0], length + cutter[0]
        move = x, y, z + lift, ux, uy, length, dz
        if is_rapid[m] and _lower(heights, strip, cell, base, thin, move, behind, ahead, True):
            hits[m, 0] = True
        # Most of what is under the cutter is lower on the move before or the move after, and is left to those.
        # Nothing is left to a move that has to be held against the stock as it then stands.
        if m and _joins(moves, m - 1):
            behind = min(lean, 0.0)
        if m + 1 < len(moves) and _joins(moves, m) and not is_rapid[m + 1] and min(low, moves[m + 1, 5]) >= rubbing:
            vx, vy, _, later = _heading(moves, m + 1, cutter)
            ahead = min(ahead, length + max(lean, max(later, 0.0) + cutter[0] * math.hypot(vx - ux, vy - uy)))
        for after in (False, True):
            if after:
                _lower(heights, strip, cell, base, cutter, (x, y, z, ux, uy, length, dz), behind, ahead, False)
            for k in range(2):
                move = x, y, z + collars[k, 1], ux, uy, length, dz
                if low + collars[k, 1] < top and _rubs(heights, strip, cell, base, collars[k, 0], move, after):
                    hits[m, 1 + k] = True


@inlined
def _joins(moves: Floats, m: int) -> bool:
    return bool(moves[m, 3] == moves[m + 1, 0] and moves[m, 4] == moves[m + 1, 1] and moves[m, 5] == moves[m + 1, 2])


@inlined
def _heading(moves: Floats, m: int, cutter: Shape) -> tuple[float, float, float, float]:
    """A move's way and length from above, and at most how far ahead of the axis the cutter's lowest line is."""
    dx, dy, dz = moves[m, 3] - moves[m, 0], moves[m, 4] - moves[m, 1], moves[m, 5] - moves[m, 2]
    length, (radius, flat, slope) = math.sqrt(dx * dx + dy * dy), cutter
    if length <= 1e-9:
        dx, dy, length = 1e-9, 0.0, 1e-9
    lean = radius if slope else flat + (radius - flat) * abs(dz) / math.sqrt(length * length + dz * dz)
    return dx / length, dy / length, length, np.sign(dz) * lean


@inlined
def _span(low: float, high: float, cell: float, first: int, last: int) -> tuple[int, int]:
    """The nodes between two coordinates, of those from `first` up to `last`."""
    return math.ceil(min(max(low / cell, first), last)), math.floor(min(max(high / cell + 1, first), last))


@inlined
def _columns(move: Move, radius: float, cell: float, strip: tuple[int, int]) -> tuple[int, int]:
    x, end = move[0], move[0] + move[3] * move[5]
    return _span(min(x, end) - radius, max(x, end) + radius, cell, strip[0], strip[1])


@inlined
def _rows(move: Move, radius: float, px: float, cell: float, count: int) -> tuple[int, int]:
    """Those that a circle may pass over in the column that is `px` from the move's tail."""
    _, y, _, ux, uy, length, _ = move
    one, other = ((px - radius) / ux, (px + radius) / ux) if abs(ux) > 1e-9 else (0.0, length)
    one, other = uy * min(max(one, 0.0), length), uy * min(max(other, 0.0), length)
    aside = max(px - max(ux * length, 0.0), min(ux * length, 0.0) - px, 0.0)
    half = math.sqrt(max(radius * radius - aside * aside, 0.0))
    return _span(y + min(one, other) - half, y + max(one, other) + half, cell, 0, count)


@kernel
def _lower(
    heights: Floats, strip: tuple[int, int], cell: float, base: float, cutter: Shape, move: Move,
    behind: float, ahead: float, only_ask: bool,
) -> bool:  # fmt: skip
    """Lower each node to the least height of the cutter's underside over it; or say whether any would be.

    Only the nodes from `behind` to `ahead` along the move, counted from its tail.
    """
    behind, ahead = behind - 1e-6, ahead + 1e-6
    (x, y, z, ux, uy, length, dz), (radius, flat, slope) = move, cutter
    low, grade = min(z, z + dz), dz / length
    sine = grade / math.sqrt(1 + grade * grade)
    left, right = min(ux * behind, ux * ahead) - abs(uy) * radius, max(ux * behind, ux * ahead) + abs(uy) * radius
    first, last = _columns(move, radius, cell, strip)
    first, last = _span(x + left, x + right, cell, first, last)
    for i in range(first, last):
        px = i * cell - x
        front, back = _rows(move, radius, px, cell, heights.shape[1])
        if abs(uy) > 1e-9:
            one, other = (behind - px * ux) / uy, (ahead - px * ux) / uy
            front, back = _span(y + min(one, other), y + max(one, other), cell, front, back)
        if flat == 0 and slope == 0 and not only_ask:
            _lower_by_ball(heights[i, front:back], px, front * cell - y, cell, radius, sine, move)
            continue
        for j in range(front, back):
            room, py = heights[i, j] - low, j * cell - y
            along, squared = px * ux + py * uy, (px * uy - py * ux) ** 2
            nearest = squared + (along - min(max(along, 0.0), length)) ** 2
            if room <= 0 or nearest > radius * radius or _underside(nearest, radius, flat, slope) >= room:
                continue
            # The height over the node is convex along the move, so its least is the whole line's, clamped.
            half = math.sqrt(max(radius * radius - squared, 0.0))
            if flat == radius or grade == 0:
                aside = half * np.sign(grade)
            elif flat == 0 and slope == 0:
                aside = half * sine
            else:
                way = math.copysign(1.0, grade)
                one, other = way * along, way * (along - length)
                aside = way * _contact(squared, max(min(one, other), 0.0), min(max(one, other), half), grade, cutter)
            t = min(max(along - aside, 0.0), length)
            height = z + grade * t + _underside(squared + (along - t) ** 2, radius, flat, slope)
            if not only_ask:
                heights[i, j] = min(heights[i, j], height)
            elif heights[i, j] > max(height, base):
                return True
    return False


@inlined
def _lower_by_ball(row: Floats, px: float, front: float, cell: float, radius: float, sine: float, move: Move) -> None:
    """The same for the cutter that makes the most moves. With no branch, it is compiled to take several at once."""
    _, _, z, ux, uy, length, dz = move
    grade = dz / length
    for j in range(len(row)):
        py = front + j * cell
        along, room = px * ux + py * uy, radius * radius - (px * uy - py * ux) ** 2
        t = min(max(along - sine * math.sqrt(abs(room)), 0.0), length)
        room -= (along - t) ** 2
        height = z + grade * t + radius - math.sqrt(abs(room))
        row[j] = height if (room >= 0) & (height < row[j]) else row[j]


@inlined
def _underside(squared: float, radius: float, flat: float, slope: float) -> float:
    if squared <= flat * flat or flat == radius:
        return 0.0
    if slope:
        return slope * (math.sqrt(squared) - flat)
    out = (math.sqrt(squared) - flat) ** 2 if flat else squared
    return radius - flat - math.sqrt(max((radius - flat) ** 2 - out, 0.0))


@kernel
def _contact(squared: float, low: float, high: float, grade: float, cutter: Shape) -> float:
    """How far from its axis, along a move, the underside of a cone or a bull nose has the move's own slope.

    Only between `low` and `high` is it over the node, and on a short move the answer is mostly one of those.
    """
    if high <= low or not _is_flatter(squared, low, grade, cutter):
        return low
    if _is_flatter(squared, high, grade, cutter):
        return high
    while high - low > 1e-5:
        middle = (low + high) / 2
        low, high = (middle, high) if _is_flatter(squared, middle, grade, cutter) else (low, middle)
    return low


@inlined
def _is_flatter(squared: float, aside: float, grade: float, cutter: Shape) -> bool:
    (radius, flat, slope), r = cutter, math.sqrt(squared + aside * aside)
    if r <= flat:
        return True
    rise, run = (slope * slope, 1.0) if slope else ((r - flat) ** 2, (radius - flat) ** 2 - (r - flat) ** 2)
    return rise * aside * aside < grade * grade * run * r * r


@kernel
def _rubs(
    heights: Floats, strip: tuple[int, int], cell: float, base: float, radius: float, move: Move, after: bool
) -> bool:
    """Whether a disc meets stock: on coming to a node before that is cut, or at its lowest over it afterwards."""
    x, y, z, ux, uy, length, dz = move
    first, last = _columns(move, radius, cell, strip)
    for i in range(first, last):
        px = i * cell - x
        front, back = _rows(move, radius, px, cell, heights.shape[1])
        for j in range(front, back):
            py = j * cell - y
            along, half = px * ux + py * uy, math.sqrt(max(radius * radius - (px * uy - py * ux) ** 2, 0.0))
            comes, leaves = max(along - half, 0.0), min(along + half, length)
            t = leaves if after and dz < 0 else comes
            if comes < leaves and heights[i, j] > max(z + dz * t / length, base):
                return True
    return False
