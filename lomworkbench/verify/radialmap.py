"""A bar as a radius at each node of its unrolled surface, lowered by the moves that cut it.

The tool is stamped along each move. What it cuts from under stock that it leaves is noted as one hollow on each ray.
That lowers no radius, but a later move is not held against what is in a hollow.
"""

import math

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.cutter.bar import Bar, chord_angle, turned
from lomworkbench.geometry.cutter.contacts import Shape
from lomworkbench.geometry.cutter.shape import Assembly
from lomworkbench.geometry.kernels import inlined, kernel
from lomworkbench.geometry.planar.isolines import Lattice
from lomworkbench.progress import Progress, spread, within
from lomworkbench.verify.heightmap import BATCH, MAX_NODES, STRIPS, HeightMap, Hit

RIDGE = 0.003
"""What a round cutter leaves between two stamps, at most, in mm."""


class RadialMap(HeightMap):
    """The lattice's Y is the way round the bar's own surface. Its first and last rows are beyond the ends."""

    def __init__(self, bar: Bar, cell: float) -> None:
        (left, right), girth = bar.ends, 2 * math.pi * bar.radius
        around = math.ceil(girth / max(cell, math.sqrt((right - left) * girth / MAX_NODES)))
        cell, along = girth / around, math.ceil((right - left) * around / girth)
        self.lattice = Lattice(np.array([left - cell / 2, 0]), cell, (along + 2, around))
        self.bar, self.top, self.base = bar, float(bar.radius), 0.0
        self.inside = np.pad(np.ones((along, around), bool), ((1, 1), (0, 0)))
        self.heights = np.where(self.inside, self.top, -np.inf)
        self._hollows = np.tile([np.inf, -np.inf], (*self.lattice.shape, 1))

    @property
    def volume(self) -> float:
        return math.pi * float(np.mean(self.heights[1:-1] ** 2)) * (self.bar.ends[1] - self.bar.ends[0])

    def drawn(self, every: int) -> tuple[Ints, Ints]:
        xs, ys = super().drawn(every)
        return np.union1d(xs, [1, len(self.heights) - 2]), np.append(ys, 0)

    def in_space(self, points: Floats) -> Floats:
        upright = np.column_stack((points[:, 0].clip(*self.bar.ends), 0 * points[:, 1], points[:, 2]))
        return np.asarray(self.bar.axis + turned(upright, points[:, 1] / self.top))

    def cut(self, tool: Assembly, moves: Floats, is_rapid: Bools, allowed: float, progress: Progress) -> Bools:
        """By (n, 8) moves: the tail and the head as the machine has them, from the axis, and their angles."""
        cell, hits = self.lattice.cell, np.zeros((len(moves), len(Hit)), bool)
        shapes = self._shapes(tool, allowed)
        step = min(cell, tool.cutter.radius * chord_angle(tool.cutter.radius, RIDGE))
        edges, left = np.linspace(0, len(self.heights), STRIPS + 1).astype(int).tolist(), float(self.lattice.corner[0])
        for first in range(0, len(moves), BATCH // 4):
            some = slice(first, first + BATCH // 4)

            def strip(k: int, some: slice = some) -> None:
                place = (edges[k], edges[k + 1]), left, cell, self.top
                _cut(self.heights, self._hollows, *place, *shapes, step, moves[some], is_rapid[some], hits[some])

            spread(strip, range(STRIPS), "", within(progress, "Cutting the stock", first / len(moves)))
        return hits


@kernel
def _cut(
    radii: Floats, hollows: Floats, strip: tuple[int, int], left: float, cell: float, top: float,
    cutter: Shape, thin: Shape, lift: float, collars: Floats, step: float, moves: Floats, is_rapid: Bools, hits: Bools,
) -> None:  # fmt: skip
    """Only the strip's rows. Each of `collars` is a radius that does not cut, and its height above the tip."""
    angles, widest = np.arange(radii.shape[1]) * cell / top, max(cutter[0], collars[:, 0].max())
    ways, room = np.stack((np.sin(angles), np.cos(angles))), np.empty((3, radii.shape[1]))
    for m in range(len(moves)):
        x, y, z, angle = moves[m, 0] - left, moves[m, 1], moves[m, 2], moves[m, 6]
        dx, dy, dz, turn = moves[m, 3] - moves[m, 0], moves[m, 4] - y, moves[m, 5] - z, moves[m, 7] - angle
        if min(z, z + dz) >= top or max(x, x + dx) + widest < strip[0] * cell:
            continue
        round_by = abs(dy) + abs(turn) * min(max(z, z + dz, 0.0) + cutter[0], top)
        count = int(min(math.hypot(dx, round_by) / step, 1e6)) + 1
        joins = m > 0 and not is_rapid[m] and moves[m - 1, 7] == angle and moves[m - 1, 3] == moves[m, 0]
        joins = joins and moves[m - 1, 4] == y and moves[m - 1, 5] == z
        for k in range(1 if joins else 0, count + 1):
            px, py, pz, pa = x + dx * k / count, y + dy * k / count, z + dz * k / count, angle + turn * k / count
            if pz >= top or px + widest < strip[0] * cell or px - widest > strip[1] * cell:
                continue
            if is_rapid[m] and _stamp(
                radii, hollows, strip, cell, top, ways, room, thin, (px, py, pz + lift, pa), True
            ):
                hits[m, 0] = True
            for after in (False, True):
                if after and not is_rapid[m]:
                    _stamp(radii, hollows, strip, cell, top, ways, room, cutter, (px, py, pz, pa), False)
                for c in range(2):
                    disc, place = (collars[c, 0], collars[c, 0], 0.0), (px, py, pz + collars[c, 1], pa)
                    # On the way down, what the cutter is about to take is not in the shank's way.
                    if place[2] < top and (after or dz >= 0):
                        hits[m, 1 + c] |= _stamp(radii, hollows, strip, cell, top, ways, room, disc, place, True)


@kernel
def _stamp(
    radii: Floats, hollows: Floats, strip: tuple[int, int], cell: float, top: float, ways: Floats, room: Floats,
    cutter: Shape, place: tuple[float, float, float, float], only_ask: bool,
) -> bool:  # fmt: skip
    """Lower each node that is inside the cutter to where its ray goes into that; or say whether any is."""
    (x, y, z, angle), (radius, flat, slope), around = place, cutter, radii.shape[1]
    spread_by = min(math.atan2(radius + abs(y), z), math.acos(min(max(z / top, -1.0), 1.0))) if z > 0 else math.pi
    first = math.ceil((angle - spread_by) * top / cell)
    count, sin, cos = min(int((angle + spread_by) * top / cell - first) + 1, around), math.sin(angle), math.cos(angle)
    for k in range(count):
        j = (first + k) % around
        room[0, k], room[1, k] = ways[0, j] * cos - ways[1, j] * sin, ways[1, j] * cos + ways[0, j] * sin
        room[2, k] = j
    for i in range(max(math.ceil((x - radius) / cell), strip[0]), min(int((x + radius) / cell) + 1, strip[1])):
        dx = i * cell - x
        for k in range(count):
            j, across, up = int(room[2, k]), room[0, k], room[1, k]
            r = radii[i, j]
            if only_ask and hollows[i, j, 0] < r <= hollows[i, j, 1]:
                r = hollows[i, j, 0]
            if r <= 0 or r * up <= z:
                continue
            if _holds(dx, (r - 1e-5) * across - y, (r - 1e-5) * up - z, cutter):
                if only_ask:
                    return True
                radii[i, j] = _entry(dx, y, z, across, up, r, cutter)
            elif not only_ask and across != 0 and z > 0:
                out = (math.copysign(math.sqrt(max(radius * radius - dx * dx, 0.0)), across) + y) / across
                within = min(out - 1e-5, across * y + up * (z + radius - flat)) if flat == slope == 0 else out - 1e-5
                if within < r and _holds(dx, within * across - y, within * up - z, cutter):
                    hollows[i, j, 0] = min(hollows[i, j, 0], _entry(dx, y, z, across, up, within, cutter))
                    hollows[i, j, 1] = max(hollows[i, j, 1], out)
    return False


@kernel
def _entry(dx: float, y: float, z: float, across: float, up: float, inside: float, cutter: Shape) -> float:
    """How far out a ray goes into the cutter, given how far out it is `inside`."""
    (radius, flat, slope), low = cutter, z / up if z > 0 else 0.0
    if flat == 0 and slope == 0 and z > 0:
        middle = across * y + up * (z + radius)
        squared = middle * middle - dx * dx - y * y - (z + radius) ** 2 + radius * radius
        if squared >= 0:
            return min(inside, middle - math.sqrt(squared))
    elif _holds(dx, low * across - y, 1e-9, cutter):
        return low
    while inside - low > 2e-4:
        middle = (low + inside) / 2
        low, inside = (low, middle) if _holds(dx, middle * across - y, middle * up - z, cutter) else (middle, inside)
    return inside


@inlined
def _holds(x: float, y: float, z: float, cutter: Shape) -> bool:
    """Whether a point, given from the cutter's tip, is inside it."""
    (radius, flat, slope), squared = cutter, x * x + y * y
    if squared > radius * radius or z <= 0:
        return False
    if squared <= flat * flat:
        return True
    if slope:
        return z > slope * (math.sqrt(squared) - flat)
    out = (math.sqrt(squared) - flat) ** 2 if flat else squared
    return z >= radius - flat or out + (radius - flat - z) ** 2 < (radius - flat) ** 2
