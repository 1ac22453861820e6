"""Simulate the stock as a height at each node of a lattice, which the moves lower as they cut.

For each node under a move, the lowest point that the cutter's underside reaches over the node is computed. The move
is not sampled, so each height is exact. The lattice is divided into strips along X. Each thread runs all the moves on
its own strip, so the threads never write to the same node, and every node sees the moves in order.

The shank and the holder are called collars here. Each is a disc above the tip that must not touch the stock.
"""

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
"""This many moves are cut at a time, between two reports of progress."""

Move = tuple[float, float, float, float, float, float, float]
"""A move has its tail's X, Y and Z, its unit direction in X and Y, its length as seen from above, and its rise."""

# These are the columns of an array of moves.
TAIL_X, TAIL_Y, TAIL_Z, HEAD_X, HEAD_Y, HEAD_Z = range(6)

# These are the columns of the collars. The height is measured from the tool's tip.
COLLAR_RADIUS, COLLAR_HEIGHT = range(2)


class Hit(IntEnum):
    """A hit is a way in which a move can collide with the stock."""

    RAPID = 0
    SHANK = 1
    HOLDER = 2


# The kernels use these columns of the hits. The collars' hits are in the order of the collars.
RAPID_HIT = int(Hit.RAPID)
FIRST_COLLAR_HIT = int(Hit.SHANK)


class HeightMap:
    """A height map is a stock that is cut from above. Nothing is left of a node that is at or below `base`."""

    def __init__(self, outline: Region, top: float, cell: float, base: float = -math.inf) -> None:
        bounds = np.array(outline.bounds)
        lattice = Lattice.over(bounds[:2], bounds[2:], cell, MAX_NODES)
        # The nodes are moved in by half a cell, so that each stands for the square round it.
        self.lattice = Lattice(lattice.corner + lattice.cell / 2, lattice.cell, lattice.shape)
        self.top = float(top)
        self.base = float(base)
        self._area = float(outline.area)
        xs = self.lattice.corner[0] + lattice.cell * np.arange(lattice.shape[0])
        ys = self.lattice.corner[1] + lattice.cell * np.arange(lattice.shape[1])
        is_rectangle = math.isclose(self._area, np.prod(bounds[2:] - bounds[:2]), rel_tol=1e-12)
        if is_rectangle:
            left, front, right, back = bounds
            self.inside = np.outer((xs > left) & (xs <= right), (ys > front) & (ys <= back))
        else:
            shapely.prepare(outline)
            self.inside = shapely.intersects_xy(outline, xs[:, None], ys)
        self.heights = np.where(self.inside, self.top, -np.inf)

    @property
    def volume(self) -> float:
        """Return the volume of the stock that is left."""
        depths = (self.heights[self.inside] - self.base).clip(0)
        return self._area * float(depths.sum()) / max(len(depths), 1)

    def carve(self, cutter: Cutter, path: Toolpath, progress: Progress) -> None:
        """Cut the stock with the path's feed moves."""
        points, starts = path.strokes(path.motions != Motion.RAPID, self.lattice.cell / 20)
        point_pairs = np.hstack((points[:-1], points[1:]))
        moves = np.delete(point_pairs, starts[1:-1] - 1, axis=0)  # No move joins one stroke to the next.
        self.cut(Assembly(cutter), moves, np.zeros(len(moves), bool), 0.0, progress)

    def cut(self, tool: Assembly, moves: Floats, is_rapid: Bools, allowed: float, progress: Progress) -> Bools:
        """Cut the stock with (n, 6) moves. Return (n, len(Hit)): what went further into the stock than is allowed."""
        cell = self.lattice.cell
        hits = np.zeros((len(moves), len(Hit)), bool)
        shapes = self._shapes(tool, allowed)
        edges = self._strip_edges()
        for first in range(0, len(moves), BATCH):
            chosen = slice(first, first + BATCH)
            from_corner = moves[chosen] - np.tile([*self.lattice.corner, 0], 2)
            batch = (from_corner, is_rapid[chosen], hits[chosen])

            def cut_strip(k: int, batch: tuple[Floats, Bools, Bools] = batch) -> None:
                _cut(self.heights, (edges[k], edges[k + 1]), cell, self.top, self.base, *shapes, *batch)

            spread(cut_strip, range(STRIPS), "", within(progress, "Cutting the stock", first / len(moves)))
        return hits

    def _strip_edges(self) -> list[int]:
        """Return the index along X at which each strip begins, and the one at which the last ends."""
        edges: list[int] = np.linspace(0, len(self.heights), STRIPS + 1).astype(int).tolist()
        return edges

    def _shapes(self, tool: Assembly, allowed: float) -> tuple[Shape, Shape, float, Floats]:
        """Return the cutter, a thinner cutter to test rapids with, how far that one is raised, and the collars."""
        thin, tip_lowered_by = tool.cutter.grown(-min(allowed, tool.cutter.radius / 2))
        shank = tool.shank
        if tool.shank >= tool.cutter.radius:
            # A shank that slides along a wall rubs it, and the nearest node of that wall may be a cell away.
            shank += 1.5 * self.lattice.cell
        collars = np.array([(shank, tool.length + allowed), (tool.holder, tool.stick_out + allowed)], float)
        return floats_of(tool.cutter), floats_of(thin), -float(tip_lowered_by), collars

    def drawn(self, every: int) -> tuple[Ints, Ints]:
        """Return the columns and the rows to draw, if only one in `every` is drawn. The last are always included."""
        xs, ys = (np.unique(np.append(np.arange(0, count, every), count - 1)) for count in self.lattice.shape)
        return xs, ys

    def in_space(self, points: Floats) -> Floats:
        """Return where (n, 3) places on the lattice, with their heights, are in the model."""
        return points

    def above(self, z: float) -> Region:
        """Return the region where the stock stands above that height, to within a cell."""
        high, low, starts = self.lattice.crossings(self.heights, z)
        rings = np.split((high + low) / 2, starts[1:-1])
        closed_rings = [np.vstack((ring, ring[:1])) for ring in rings if len(ring)]
        return shapely.simplify(material(from_lines(closed_rings), 0.0), self.lattice.cell / 2)


@kernel
def _cut(
    heights: Floats, strip: tuple[int, int], cell: float, top: float, base: float,
    cutter: Shape, thin: Shape, lift: float, collars: Floats, moves: Floats, is_rapid: Bools, hits: Bools,
) -> None:  # fmt: skip
    """Cut the strip's columns with the moves, and mark the moves that collide with the stock there."""
    radius, _, _ = cutter
    strip_start, strip_end = strip
    rubbing_z = top - collars[:, COLLAR_HEIGHT].min()  # With the tip below this, a collar may touch the stock.
    widest = max(radius, collars[:, COLLAR_RADIUS].max())
    for m in range(len(moves)):
        x = moves[m, TAIL_X]
        y = moves[m, TAIL_Y]
        z = moves[m, TAIL_Z]
        dx = moves[m, HEAD_X] - x
        dz = moves[m, HEAD_Z] - z
        low = min(z, z + dz)
        if low >= top or max(x, x + dx) + widest < strip_start * cell or min(x, x + dx) - widest > strip_end * cell:
            continue
        ux, uy, length, lean = _heading(moves, m, cutter)
        behind = -radius
        ahead = length + radius
        move = (x, y, z + lift, ux, uy, length, dz)
        if is_rapid[m] and _lower(heights, strip, cell, base, thin, move, behind, ahead, True):
            hits[m, RAPID_HIT] = True

        # Most of the nodes under the cutter are cut lower by the move before or the move after, and are left to those.
        # Nothing is left to a move that has to be checked against the stock as it then stands.
        if m and _joins_next(moves, m - 1):
            behind = min(lean, 0.0)
        runs_into_feed = m + 1 < len(moves) and _joins_next(moves, m) and not is_rapid[m + 1]
        if runs_into_feed and min(low, moves[m + 1, HEAD_Z]) >= rubbing_z:
            next_ux, next_uy, _, next_lean = _heading(moves, m + 1, cutter)
            corner_reach = max(next_lean, 0.0) + radius * math.hypot(next_ux - ux, next_uy - uy)
            ahead = min(ahead, length + max(lean, corner_reach))

        # The collars are tested twice, before the move has cut and after it.
        for after in (False, True):
            if after:
                _lower(heights, strip, cell, base, cutter, (x, y, z, ux, uy, length, dz), behind, ahead, False)
            for collar in range(2):
                height = collars[collar, COLLAR_HEIGHT]
                collar_radius = collars[collar, COLLAR_RADIUS]
                move = (x, y, z + height, ux, uy, length, dz)
                if low + height < top and _rubs(heights, strip, cell, base, collar_radius, move, after):
                    hits[m, FIRST_COLLAR_HIT + collar] = True


@inlined
def _joins_next(moves: Floats, m: int) -> bool:
    """Return whether the next move starts exactly where this one ends."""
    return bool(
        moves[m, HEAD_X] == moves[m + 1, TAIL_X]
        and moves[m, HEAD_Y] == moves[m + 1, TAIL_Y]
        and moves[m, HEAD_Z] == moves[m + 1, TAIL_Z]
    )


@inlined
def _heading(moves: Floats, m: int, cutter: Shape) -> tuple[float, float, float, float]:
    """Return a move's unit direction and its length as seen from above, and its lean.

    On a slope, the cutter does not cut lowest under its axis. The lean is the farthest that the line of its lowest
    cut can be from the axis, along the move. It has the sign of the move's rise.
    """
    radius, flat, slope = cutter
    dx = moves[m, HEAD_X] - moves[m, TAIL_X]
    dy = moves[m, HEAD_Y] - moves[m, TAIL_Y]
    dz = moves[m, HEAD_Z] - moves[m, TAIL_Z]
    length = math.sqrt(dx * dx + dy * dy)
    if length <= 1e-9:  # A vertical move is taken as a very steep one along X.
        dx = 1e-9
        dy = 0.0
        length = 1e-9
    lean = radius if slope else flat + (radius - flat) * abs(dz) / math.sqrt(length * length + dz * dz)
    return dx / length, dy / length, length, np.sign(dz) * lean


@inlined
def _span(low: float, high: float, cell: float, first: int, last: int) -> tuple[int, int]:
    """Return the range of nodes between two coordinates, limited to those from `first` up to `last`."""
    start = math.ceil(min(max(low / cell, first), last))
    end = math.floor(min(max(high / cell + 1, first), last))
    return start, end


@inlined
def _columns(move: Move, radius: float, cell: float, strip: tuple[int, int]) -> tuple[int, int]:
    """Return the range of the strip's columns that a circle may pass over during the move."""
    x, _, _, ux, _, length, _ = move
    strip_start, strip_end = strip
    end_x = x + ux * length
    return _span(min(x, end_x) - radius, max(x, end_x) + radius, cell, strip_start, strip_end)


@inlined
def _rows(move: Move, radius: float, px: float, cell: float, count: int) -> tuple[int, int]:
    """Return the range of rows that a circle may pass over, in the column that is `px` from the move's tail."""
    _, y, _, ux, uy, length, _ = move
    # The circle overlaps the column between these two distances along the move.
    if abs(ux) > 1e-9:
        along_a = (px - radius) / ux
        along_b = (px + radius) / ux
    else:
        along_a = 0.0
        along_b = length
    dy_a = uy * min(max(along_a, 0.0), length)
    dy_b = uy * min(max(along_b, 0.0), length)
    beyond_ends = max(px - max(ux * length, 0.0), min(ux * length, 0.0) - px, 0.0)
    half_chord = math.sqrt(max(radius * radius - beyond_ends * beyond_ends, 0.0))
    return _span(y + min(dy_a, dy_b) - half_chord, y + max(dy_a, dy_b) + half_chord, cell, 0, count)


@kernel
def _lower(
    heights: Floats, strip: tuple[int, int], cell: float, base: float, cutter: Shape, move: Move,
    behind: float, ahead: float, only_ask: bool,
) -> bool:  # fmt: skip
    """Lower each node to the least height of the cutter's underside over it.

    With `only_ask`, change nothing, and return whether any node would be lowered. Only the nodes from `behind` to
    `ahead` are visited. Those two distances are measured along the move, from its tail.
    """
    behind = behind - 1e-6
    ahead = ahead + 1e-6
    x, y, z, ux, uy, length, dz = move
    radius, flat, slope = cutter
    low = min(z, z + dz)
    grade = dz / length
    sine = grade / math.sqrt(1 + grade * grade)
    left = min(ux * behind, ux * ahead) - abs(uy) * radius
    right = max(ux * behind, ux * ahead) + abs(uy) * radius
    first, last = _columns(move, radius, cell, strip)
    first, last = _span(x + left, x + right, cell, first, last)
    for i in range(first, last):
        px = i * cell - x
        front, back = _rows(move, radius, px, cell, heights.shape[1])
        if abs(uy) > 1e-9:
            dy_behind = (behind - px * ux) / uy
            dy_ahead = (ahead - px * ux) / uy
            front, back = _span(y + min(dy_behind, dy_ahead), y + max(dy_behind, dy_ahead), cell, front, back)
        if flat == 0 and slope == 0 and not only_ask:
            _lower_by_ball(heights[i, front:back], px, front * cell - y, cell, radius, sine, move)
            continue
        for j in range(front, back):
            above_tip = heights[i, j] - low
            py = j * cell - y
            along = px * ux + py * uy
            across_squared = (px * uy - py * ux) ** 2
            nearest_squared = across_squared + (along - min(max(along, 0.0), length)) ** 2
            if above_tip <= 0 or nearest_squared > radius * radius:
                continue
            if _underside(nearest_squared, radius, flat, slope) >= above_tip:
                continue

            # The cutter's height over the node is convex along the move. So its minimum is that of an endless move,
            # clamped to this move's ends. At that minimum, the node is `offset` ahead of the cutter's axis.
            half_chord = math.sqrt(max(radius * radius - across_squared, 0.0))
            if flat == radius or grade == 0:
                offset = half_chord * np.sign(grade)
            elif flat == 0 and slope == 0:
                offset = half_chord * sine
            else:
                uphill = math.copysign(1.0, grade)
                at_tail = uphill * along
                at_head = uphill * (along - length)
                least = max(min(at_tail, at_head), 0.0)
                most = min(max(at_tail, at_head), half_chord)
                offset = uphill * _contact(across_squared, least, most, grade, cutter)
            travelled = min(max(along - offset, 0.0), length)
            height = z + grade * travelled + _underside(across_squared + (along - travelled) ** 2, radius, flat, slope)
            if not only_ask:
                heights[i, j] = min(heights[i, j], height)
            elif heights[i, j] > max(height, base):
                return True
    return False


@inlined
def _lower_by_ball(row: Floats, px: float, front: float, cell: float, radius: float, sine: float, move: Move) -> None:
    """Lower a line of nodes as `_lower` does, for a ball nose, which is the cutter that makes the most moves.

    The loop has no branch, so the compiler can make it work on several nodes at once.
    """
    _, _, z, ux, uy, length, dz = move
    grade = dz / length
    for j in range(len(row)):
        py = front + j * cell
        along = px * ux + py * uy
        half_chord_squared = radius * radius - (px * uy - py * ux) ** 2
        travelled = min(max(along - sine * math.sqrt(abs(half_chord_squared)), 0.0), length)
        drop_squared = half_chord_squared - (along - travelled) ** 2  # The drop is measured from the ball's centre.
        height = z + grade * travelled + radius - math.sqrt(abs(drop_squared))
        row[j] = height if (drop_squared >= 0) & (height < row[j]) else row[j]


@inlined
def _underside(squared: float, radius: float, flat: float, slope: float) -> float:
    """Return the height of the cutter's underside above its tip, at a squared distance from its axis."""
    if squared <= flat * flat or flat == radius:
        return 0.0
    if slope:
        return slope * (math.sqrt(squared) - flat)
    past_flat_squared = (math.sqrt(squared) - flat) ** 2 if flat else squared
    return radius - flat - math.sqrt(max((radius - flat) ** 2 - past_flat_squared, 0.0))


@kernel
def _contact(across_squared: float, low: float, high: float, grade: float, cutter: Shape) -> float:
    """Return how far from its axis, along a move, the underside of a cone or a bull nose has the move's own slope.

    The cutter is over the node only between `low` and `high`. On a short move the answer is mostly one of those two,
    so they are tried before the bisection.
    """
    if high <= low or not _is_flatter(across_squared, low, grade, cutter):
        return low
    if _is_flatter(across_squared, high, grade, cutter):
        return high
    while high - low > 1e-5:
        middle = (low + high) / 2
        if _is_flatter(across_squared, middle, grade, cutter):
            low = middle
        else:
            high = middle
    return low


@inlined
def _is_flatter(across_squared: float, offset: float, grade: float, cutter: Shape) -> bool:
    """Return whether the underside slopes less than the move does, at `offset` from the axis along the move."""
    radius, flat, slope = cutter
    from_axis = math.sqrt(across_squared + offset * offset)
    if from_axis <= flat:
        return True
    if slope:
        rise_squared = slope * slope
        run_squared = 1.0
    else:
        rise_squared = (from_axis - flat) ** 2
        run_squared = (radius - flat) ** 2 - (from_axis - flat) ** 2
    return rise_squared * offset * offset < grade * grade * run_squared * from_axis * from_axis


@kernel
def _rubs(
    heights: Floats, strip: tuple[int, int], cell: float, base: float, radius: float, move: Move, after: bool
) -> bool:
    """Return whether a disc meets the stock during the move.

    Before the move has cut, the disc is tested as it arrives at each node. With `after`, it is tested at its lowest
    point over each node.
    """
    x, y, z, ux, uy, length, dz = move
    first, last = _columns(move, radius, cell, strip)
    for i in range(first, last):
        px = i * cell - x
        front, back = _rows(move, radius, px, cell, heights.shape[1])
        for j in range(front, back):
            py = j * cell - y
            along = px * ux + py * uy
            half_chord = math.sqrt(max(radius * radius - (px * uy - py * ux) ** 2, 0.0))
            arrives = max(along - half_chord, 0.0)
            leaves = min(along + half_chord, length)
            travelled = leaves if after and dz < 0 else arrives
            if arrives < leaves and heights[i, j] > max(z + dz * travelled / length, base):
                return True
    return False
