"""Join the passes over one area into runs, in each of which the tool stays down."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.line import SAME, Line
from lomworkbench.geometry.planar.polylines import Region
from lomworkbench.mill.clearing.patterns import Pass
from lomworkbench.mill.track import Stroke

HELIX_RADII = (0.75, 0.4)
"""As shares of the tool's radius. Under 1, a helix leaves no core."""

ON_EDGE = 1e-5
"""A link may run along the area's edge, which rounding puts this far to either side."""


@dataclass
class Run:
    """The tool goes down at `start`: by the helix, along the ramp, or with neither straight down through air."""

    start: Floats
    helix: Stroke | None = None
    ramp: Line | None = None
    strokes: list[Stroke] = field(default_factory=list)  # straight links join them


@dataclass
class Linker:
    area: Region
    radius: float
    step: float
    fit: float
    helix_turn: int  # 0 for none
    in_air: Callable[[Floats], bool]
    here: Floats

    def __post_init__(self) -> None:
        self.runs: list[Run] = []
        self._cut, self._count = np.empty((1024, 4)), 0
        self._room = shapely.buffer(self.area, ON_EDGE, quad_segs=1)
        shapely.prepare(self._room)

    def add(self, one: Pass) -> None:
        line = one.line.begun_at(one.line.nearest(self.here)) if one.line.closed else one.line
        if not self.runs or not self._can_stay_down(line.points[0]):
            self.runs.append(self._begin(line))
        self.runs[-1].strokes.append(Stroke.along(line, max(one.stray, self.fit)))
        self.here = line.points[-1]
        count = self._count + len(line.points) - 1
        if count > len(self._cut):
            self._cut = np.resize(self._cut, (2 * count, 4))
        self._cut[self._count : count], self._count = np.hstack((line.points[:-1], line.points[1:])), count

    def holds(self, one: Floats, other: Floats) -> bool:
        """Whether the straight way between two points is within the area."""
        return math.dist(one, other) < SAME or bool(shapely.covers(self._room, shapely.linestrings([one, other])))

    @property
    def _bite(self) -> float:
        """The last of a link may cut for this far, since a pass begins a stepover into the material."""
        return 1.5 * self.step + 0.1 * self.radius

    def _can_stay_down(self, start: Floats) -> bool:
        length = math.dist(self.here, start)
        if not self.holds(self.here, start):
            return False
        if length <= max(self._bite, self.radius):
            return True
        end = start + (self.here - start) * self._bite / length
        return _swept(self._cut[: self._count], self.here, end, self.radius)

    def _begin(self, line: Line) -> Run:
        start = line.points[0]
        if self.in_air(start):
            return Run(start)
        if self._count:
            cleared = _nearest(self._cut[: self._count], start)
            if math.dist(cleared, start) <= self._bite and self.holds(cleared, start):
                return Run(cleared)
        for radius, centres in self._helix_rooms:
            centre = shapely.get_coordinates(shapely.shortest_line(centres, shapely.points(start)))[0]
            away = math.dist(centre, start)
            first = centre + radius * ((start - centre) / away if away > SAME else np.array([1.0, 0.0]))
            if away <= radius + self.radius and self.holds(first, start):
                return Run(first, helix=Stroke.circle(centre, first, self.helix_turn))
        return Run(start, ramp=line)

    @cached_property
    def _helix_rooms(self) -> list[tuple[float, Region]]:
        radii = [share * self.radius for share in HELIX_RADII if self.helix_turn and share * self.radius > 0.05]
        rooms = [(radius, shapely.buffer(self.area, -1.02 * radius)) for radius in radii]
        return [(radius, room) for radius, room in rooms if not room.is_empty]


@kernel
def _foot(cut: Floats, i: int, x: float, y: float) -> tuple[float, float, float]:
    """The squared distance to segment i, and the nearest point on it."""
    dx, dy = cut[i, 2] - cut[i, 0], cut[i, 3] - cut[i, 1]
    share = min(max(((x - cut[i, 0]) * dx + (y - cut[i, 1]) * dy) / max(dx * dx + dy * dy, 1e-30), 0.0), 1.0)
    px, py = cut[i, 0] + share * dx, cut[i, 1] + share * dy
    return (px - x) ** 2 + (py - y) ** 2, px, py


@kernel
def _nearest(cut: Floats, point: Floats) -> Floats:
    least, found = np.inf, np.empty(2)
    for i in range(len(cut)):
        squared, x, y = _foot(cut, i, point[0], point[1])
        if squared < least:
            least, found[0], found[1] = squared, x, y
    return found


@kernel
def _swept(cut: Floats, start: Floats, end: Floats, radius: float) -> bool:
    """Whether the tool meets nothing on the way, by probes round its leading half."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    heading, steps, last = math.atan2(dy, dx), int(3 * math.hypot(dx, dy) / radius) + 1, len(cut) - 1
    for probe in range(-2, 3):
        angle = heading + probe * math.pi / 4
        for step in range(1, steps + 1):
            x = start[0] + dx * step / steps + 0.9 * radius * math.cos(angle)
            y = start[1] + dy * step / steps + 0.9 * radius * math.sin(angle)
            tried = 0
            while _foot(cut, last, x, y)[0] > radius * radius:  # the last one found mostly serves again
                last, tried = (last - 1) % len(cut), tried + 1
                if tried == len(cut):
                    return False
    return True
