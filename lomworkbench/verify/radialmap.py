"""Simulate a bar as a radius at each node of its unrolled surface, which the moves lower as they cut.

Each node has a ray that runs out from the bar's axis. The tool is stamped at short steps along each move, and a node
that is inside the tool is lowered to where its ray enters the tool. The side of the tool can also cut from under
stock that it leaves standing. That is recorded as one hollow on each ray. A hollow lowers no radius, but later moves
are not checked against what is in it.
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
from lomworkbench.verify.heightmap import (
    BATCH,
    COLLAR_HEIGHT,
    COLLAR_RADIUS,
    FIRST_COLLAR_HIT,
    HEAD_X,
    HEAD_Y,
    HEAD_Z,
    MAX_NODES,
    RAPID_HIT,
    STRIPS,
    TAIL_X,
    TAIL_Y,
    TAIL_Z,
    HeightMap,
    Hit,
)

RIDGE = 0.003
"""A round cutter leaves a ridge of at most this many mm between two stamps."""

# A move on a bar has these two columns after its tail and its head.
TAIL_ANGLE, HEAD_ANGLE = range(6, 8)

# A hollow runs between these two radii.
_INNER, _OUTER = range(2)

# These are the rows of the table of the rays' directions on the bar.
_SIN, _COS = range(2)

# These are the rows of the scratch table of the rays near the tool: each one's direction on the machine, and its index.
_ACROSS, _UP, _INDEX = range(3)


class RadialMap(HeightMap):
    """A radial map is a stock that turns. Its heights are radii.

    The lattice's Y is the distance round the bar's own surface. Its first and last rows are beyond the bar's ends.
    """

    def __init__(self, bar: Bar, cell: float) -> None:
        left, right = bar.ends
        girth = 2 * math.pi * bar.radius
        finest_cell = math.sqrt((right - left) * girth / MAX_NODES)
        nodes_around = math.ceil(girth / max(cell, finest_cell))
        nodes_along = math.ceil((right - left) * nodes_around / girth)
        cell = girth / nodes_around
        self.lattice = Lattice(np.array([left - cell / 2, 0]), cell, (nodes_along + 2, nodes_around))
        self.bar = bar
        self.top = float(bar.radius)
        self.base = 0.0
        self.inside = np.pad(np.ones((nodes_along, nodes_around), bool), ((1, 1), (0, 0)))
        self.heights = np.where(self.inside, self.top, -np.inf)
        self._hollows = np.tile([np.inf, -np.inf], (*self.lattice.shape, 1))

    @property
    def volume(self) -> float:
        """Return the volume of the bar that is left."""
        left, right = self.bar.ends
        return math.pi * float(np.mean(self.heights[1:-1] ** 2)) * (right - left)

    def drawn(self, every: int) -> tuple[Ints, Ints]:
        """Return the nodes to draw. They include the bar's two ends, and close the surface round the bar."""
        xs, ys = super().drawn(every)
        return np.union1d(xs, [1, len(self.heights) - 2]), np.append(ys, 0)

    def in_space(self, points: Floats) -> Floats:
        """Return where (n, 3) places on the unrolled surface, with their radii, are in the model."""
        xs, around, radii = points.T
        upright = np.column_stack((xs.clip(*self.bar.ends), 0 * around, radii))
        return np.asarray(self.bar.axis + turned(upright, around / self.top))

    def cut(self, tool: Assembly, moves: Floats, is_rapid: Bools, allowed: float, progress: Progress) -> Bools:
        """Cut the bar with (n, 8) moves, and return their hits.

        A move has its tail and its head as the machine has them, measured from the axis, and then their two angles.
        """
        cell = self.lattice.cell
        left = float(self.lattice.corner[0])
        hits = np.zeros((len(moves), len(Hit)), bool)
        shapes = self._shapes(tool, allowed)
        step = min(cell, tool.cutter.radius * chord_angle(tool.cutter.radius, RIDGE))
        edges = self._strip_edges()
        for first in range(0, len(moves), BATCH // 4):
            chosen = slice(first, first + BATCH // 4)
            batch = (moves[chosen], is_rapid[chosen], hits[chosen])

            def cut_strip(k: int, batch: tuple[Floats, Bools, Bools] = batch) -> None:
                strip = (edges[k], edges[k + 1])
                _cut(self.heights, self._hollows, strip, left, cell, self.top, *shapes, step, *batch)

            spread(cut_strip, range(STRIPS), "", within(progress, "Cutting the stock", first / len(moves)))
        return hits


@kernel
def _cut(
    radii: Floats, hollows: Floats, strip: tuple[int, int], left: float, cell: float, top: float,
    cutter: Shape, thin: Shape, lift: float, collars: Floats, step: float, moves: Floats, is_rapid: Bools, hits: Bools,
) -> None:  # fmt: skip
    """Cut the strip's rows with the moves, and mark the moves that collide with the bar there."""
    radius, _, _ = cutter
    strip_start, strip_end = strip
    widest = max(radius, collars[:, COLLAR_RADIUS].max())
    ray_angles = np.arange(radii.shape[1]) * cell / top
    rays = np.stack((np.sin(ray_angles), np.cos(ray_angles)))
    scratch = np.empty((3, radii.shape[1]))
    for m in range(len(moves)):
        x = moves[m, TAIL_X] - left
        y = moves[m, TAIL_Y]
        z = moves[m, TAIL_Z]
        angle = moves[m, TAIL_ANGLE]
        dx = moves[m, HEAD_X] - moves[m, TAIL_X]
        dy = moves[m, HEAD_Y] - y
        dz = moves[m, HEAD_Z] - z
        turn = moves[m, HEAD_ANGLE] - angle
        if min(z, z + dz) >= top or max(x, x + dx) + widest < strip_start * cell:
            continue
        farthest_cut = min(max(z, z + dz, 0.0) + radius, top)
        sideways = abs(dy) + abs(turn) * farthest_cut
        count = int(min(math.hypot(dx, sideways) / step, 1e6)) + 1
        # A feed move needs no stamp at its tail if the move before it ended there.
        joins_previous = (
            m > 0
            and not is_rapid[m]
            and moves[m - 1, HEAD_ANGLE] == angle
            and moves[m - 1, HEAD_X] == moves[m, TAIL_X]
            and moves[m - 1, HEAD_Y] == y
            and moves[m - 1, HEAD_Z] == z
        )
        for k in range(1 if joins_previous else 0, count + 1):
            tip_x = x + dx * k / count
            tip_y = y + dy * k / count
            tip_z = z + dz * k / count
            tip_angle = angle + turn * k / count
            if tip_z >= top or tip_x + widest < strip_start * cell or tip_x - widest > strip_end * cell:
                continue
            if is_rapid[m]:
                place = (tip_x, tip_y, tip_z + lift, tip_angle)
                if _stamp(radii, hollows, strip, cell, top, rays, scratch, thin, place, True):
                    hits[m, RAPID_HIT] = True
            # The collars are tested twice, before the stamp has cut and after it.
            for after in (False, True):
                if after and not is_rapid[m]:
                    place = (tip_x, tip_y, tip_z, tip_angle)
                    _stamp(radii, hollows, strip, cell, top, rays, scratch, cutter, place, False)
                for collar in range(2):
                    collar_z = tip_z + collars[collar, COLLAR_HEIGHT]
                    # On the way down, what the cutter is about to remove is not in the shank's way.
                    if collar_z < top and (after or dz >= 0):
                        disc = (collars[collar, COLLAR_RADIUS], collars[collar, COLLAR_RADIUS], 0.0)
                        place = (tip_x, tip_y, collar_z, tip_angle)
                        hits[m, FIRST_COLLAR_HIT + collar] |= _stamp(
                            radii, hollows, strip, cell, top, rays, scratch, disc, place, True
                        )


@kernel
def _stamp(
    radii: Floats, hollows: Floats, strip: tuple[int, int], cell: float, top: float, rays: Floats, scratch: Floats,
    cutter: Shape, place: tuple[float, float, float, float], only_ask: bool,
) -> bool:  # fmt: skip
    """Lower each node that is inside the cutter to where its ray enters the cutter.

    With `only_ask`, change nothing, and return whether any node is inside the cutter.
    """
    x, y, z, angle = place
    radius, flat, slope = cutter
    strip_start, strip_end = strip
    nodes_around = radii.shape[1]

    # Only the rays within this angle of the vertical can meet the cutter inside the bar.
    half_angle = math.pi
    if z > 0:
        half_angle = min(math.atan2(radius + abs(y), z), math.acos(min(max(z / top, -1.0), 1.0)))
    first = math.ceil((angle - half_angle) * top / cell)
    count = min(int((angle + half_angle) * top / cell - first) + 1, nodes_around)
    sin = math.sin(angle)
    cos = math.cos(angle)
    for k in range(count):
        j = (first + k) % nodes_around
        scratch[_ACROSS, k] = rays[_SIN, j] * cos - rays[_COS, j] * sin
        scratch[_UP, k] = rays[_COS, j] * cos + rays[_SIN, j] * sin
        scratch[_INDEX, k] = j

    first_row = max(math.ceil((x - radius) / cell), strip_start)
    end_row = min(int((x + radius) / cell) + 1, strip_end)
    for i in range(first_row, end_row):
        dx = i * cell - x
        for k in range(count):
            j = int(scratch[_INDEX, k])
            across = scratch[_ACROSS, k]
            up = scratch[_UP, k]
            surface = radii[i, j]
            if only_ask and hollows[i, j, _INNER] < surface <= hollows[i, j, _OUTER]:
                surface = hollows[i, j, _INNER]
            if surface <= 0 or surface * up <= z:
                continue
            if _is_inside(dx, (surface - 1e-5) * across - y, (surface - 1e-5) * up - z, cutter):
                if only_ask:
                    return True
                radii[i, j] = _entry(dx, y, z, across, up, surface, cutter)
            elif not only_ask and across != 0 and z > 0:
                # The ray may pass through the cutter and leave by its side, still under the surface.
                half_chord = math.sqrt(max(radius * radius - dx * dx, 0.0))
                leaves = (math.copysign(half_chord, across) + y) / across
                probe = leaves - 1e-5
                if flat == slope == 0:  # For a ball nose, go no further than the point nearest to its centre.
                    probe = min(probe, across * y + up * (z + radius - flat))
                if probe < surface and _is_inside(dx, probe * across - y, probe * up - z, cutter):
                    enters = _entry(dx, y, z, across, up, probe, cutter)
                    hollows[i, j, _INNER] = min(hollows[i, j, _INNER], enters)
                    hollows[i, j, _OUTER] = max(hollows[i, j, _OUTER], leaves)
    return False


@kernel
def _entry(dx: float, y: float, z: float, across: float, up: float, inside: float, cutter: Shape) -> float:
    """Return the radius at which a ray enters the cutter, given a radius at which it is `inside`.

    A ball and a flat tip have closed forms. Any other entry is found by bisection.
    """
    radius, flat, slope = cutter
    low = z / up if z > 0 else 0.0
    if flat == 0 and slope == 0 and z > 0:
        nearest = across * y + up * (z + radius)
        half_chord_squared = nearest * nearest - dx * dx - y * y - (z + radius) ** 2 + radius * radius
        if half_chord_squared >= 0:
            return min(inside, nearest - math.sqrt(half_chord_squared))
    elif _is_inside(dx, low * across - y, 1e-9, cutter):
        return low
    while inside - low > 2e-4:
        middle = (low + inside) / 2
        if _is_inside(dx, middle * across - y, middle * up - z, cutter):
            inside = middle
        else:
            low = middle
    return inside


@inlined
def _is_inside(x: float, y: float, z: float, cutter: Shape) -> bool:
    """Return whether a point, measured from the cutter's tip, is inside the cutter."""
    radius, flat, slope = cutter
    squared = x * x + y * y
    if squared > radius * radius or z <= 0:
        return False
    if squared <= flat * flat:
        return True
    if slope:
        return z > slope * (math.sqrt(squared) - flat)
    past_flat_squared = (math.sqrt(squared) - flat) ** 2 if flat else squared
    return z >= radius - flat or past_flat_squared + (radius - flat - z) ** 2 < (radius - flat) ** 2
