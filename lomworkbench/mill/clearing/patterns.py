"""The passes that sweep an area, in the order of cutting. All are climb cuts for a tool that turns clockwise.

The area is where the tool's centre may go. A disc of radius `cover` that follows the passes sweeps all of it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import affinity

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.planar.line import SAME, Line
from lomworkbench.geometry.planar.polylines import Region, boundary, polygons
from lomworkbench.mill.clearing.rows import Rows

MAX_PASSES = 20_000
"""Across one area."""

SURE = 0.97
"""The share of the tool's radius that is counted on. The rest is for the quick offsets and the loose fit."""

WIDEST = 1.9
"""The widest stepover, in radii."""

LOOSE_FIT = 0.015
"""Away from the walls, lines and arcs may stray this share of the radius."""

LONGEST_WALK = 6
"""Between two rows the tool follows the wall for up to this many radii."""


@dataclass(frozen=True)
class Pass:
    line: Line  # a closed one may be begun anywhere
    stray: float  # how far it may be moved without harm; 0 at a wall


@dataclass(frozen=True)
class Sweep:
    cover: float
    step: float
    wall_pass: float
    turn: int  # 1 for climb with a tool that turns clockwise, and -1 for the other way
    here: Callable[[], Floats]  # where the passes so far have left the tool

    def passes(self, area: Region, pattern: str, angle: float) -> Iterator[Pass]:
        if area.minimum_rotated_rectangle.length / 2 > MAX_PASSES * self.step:
            raise LomError(f"A stepover of {self.step:g} mm makes over {MAX_PASSES:,} passes. Raise it.")
        inner = self._shrunk(area, self.wall_pass) if self.wall_pass else area
        for piece in self._nearest_first(list(polygons(inner))):
            stray = min(LOOSE_FIT * self.cover, self.wall_pass / 4)
            if pattern == "offset":
                yield from self._rings_outwards(piece, stray)
            else:
                yield from self._rows(piece, math.radians(angle), stray, both_ways=pattern == "zigzag")
                yield from self._rings(piece, stray)
        if self.wall_pass:
            yield from self._rings(area, 0.0)

    def _nearest_first(self, shapes: list[Region]) -> Iterator[Region]:
        while shapes:
            yield shapes.pop(
                int(np.argmin(shapely.distance(shapes, shapely.points(self.here())))) if len(shapes) > 1 else 0
            )

    def _rings(self, piece: Region, stray: float) -> Iterator[Pass]:
        for ring in self._nearest_first([shapely.linestrings(one[:: self.turn]) for one in boundary(piece).split()]):
            yield Pass(Line(shapely.get_coordinates(ring)), stray)

    def _rings_outwards(self, area: Region, stray: float) -> Iterator[Pass]:
        stack = [(area, self._nearest_first(self._within(area)))]
        while stack:
            if (child := next(stack[-1][1], None)) is not None:
                stack.append((child, self._nearest_first(self._within(child))))
            else:
                inner = len(stack) > 1
                yield from self._rings(stack.pop()[0], min(LOOSE_FIT * self.cover, self.step / 4) if inner else stray)

    def _within(self, piece: Region) -> list[Region]:
        """What the next rings in enclose. At a wide stepover they reach into the corners, which would keep islands."""
        sure, main = SURE * self.cover, self._shrunk(piece, self.step)
        if self.step <= sure:
            return list(polygons(main))
        thin = LOOSE_FIT * self.cover / 2
        left = shapely.difference(self._shrunk(piece, sure), shapely.buffer(main, sure, quad_segs=12))
        islands = polygons(left)
        bridges = shapely.shortest_line(islands, main) if not main.is_empty else islands[:0]
        spurs = shapely.buffer([*islands, *bridges[shapely.length(bridges) < 1.05 * sure]], thin, quad_segs=1)
        return list(polygons(shapely.union_all([main, *spurs])))

    def _shrunk(self, piece: Region, distance: float) -> Region:
        return shapely.simplify(shapely.buffer(piece, -distance, quad_segs=12), min(0.002 * self.cover, distance / 20))

    def _rows(self, piece: Region, angle: float, stray: float, *, both_ways: bool) -> Iterator[Pass]:
        ends, row = _row_ends(piece, angle, self.step)
        rows, walks = Rows(ends, row, np.array([math.cos(angle), math.sin(angle)])), _Walks(piece, ends.reshape(-1, 2))
        taken: list[Line] = []

        def follow(exit_: int) -> int | None:
            for other, walk in walks.beside(exit_) if both_ways else ():
                is_next = rows.waiting[other // 2] and row[other // 2] != row[exit_ // 2]
                if is_next and walk.length < LONGEST_WALK * self.cover:
                    taken.append(walk)
                    return other
            return None

        for entry in rows.entries(0 if both_ways else -self.turn, self.here, follow):
            if taken:
                yield Pass(taken.pop(), stray)
            yield Pass(Line(rows.ends[[entry, entry ^ 1]]), 0.0)


def _row_ends(piece: Region, angle: float, step: float) -> tuple[Floats, Ints]:
    """The rows within the piece as (n, 2, 2) float, all running the same way, and the number of each one's row."""
    turned = affinity.rotate(piece, -angle, (0, 0), use_radians=True)
    left, front, right, back = turned.bounds
    heights = np.linspace(front, back, math.ceil((back - front) / step) + 1)[1:-1]
    lines = np.stack(np.broadcast_arrays([left - 1, right + 1], heights[:, None]), axis=2)
    parts, row = shapely.get_parts(shapely.intersection(shapely.linestrings(lines), turned), return_index=True)
    boxes, row = shapely.bounds(parts[shapely.length(parts) > SAME]), row[shapely.length(parts) > SAME]
    x, y = boxes[:, [0, 2]], boxes[:, [1, 3]]
    cos, sin = math.cos(angle), math.sin(angle)
    return np.stack((cos * x - sin * y, sin * x + cos * y), axis=2), row


class _Walks:
    """The ways along a piece's edge, from each row's end to the next."""

    def __init__(self, piece: Region, ends: Floats) -> None:
        self._rings = [Line(points) for points in boundary(piece).split()]
        shapes, points = np.array([ring.shape for ring in self._rings]), shapely.points(ends)
        self._ring = shapely.STRtree(shapes).nearest(points)
        self._place = shapely.line_locate_point(shapes[self._ring], points)
        self._order = np.lexsort((self._place, self._ring))

    def beside(self, end: int) -> Iterator[tuple[int, Line]]:
        ring, mates = self._rings[self._ring[end]], self._order[self._ring[self._order] == self._ring[end]]
        rank = int(np.flatnonzero(mates == end)[0])
        for way in (1, -1):
            other = int(mates[(rank + way) % len(mates)])
            first, last = (self._place[one] for one in (end, other)[::way])
            yield other, Line(ring.begun_at(first).between(0, (last - first) % ring.length).points[::way])
