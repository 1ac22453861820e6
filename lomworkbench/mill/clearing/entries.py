"""The ways down into material."""

import math
from dataclasses import dataclass, field

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.line import Line
from lomworkbench.mill.track import Stroke, Track
from lomworkbench.units import spot

LEAST_RAMP = 0.25
"""As a share of the tool's radius. Going to and fro over less than this is as good as a plunge."""


@dataclass
class Entries:
    """Each begins where the tool is, on or above the material's top, and ends at the same X and Y."""

    track: Track
    angle: float
    radius: float  # of the tool
    fit: float
    plunges: list[Floats] = field(default_factory=list)

    def helix(self, circle: Stroke, top: float, z: float) -> None:
        self._repeat([circle], math.pi * math.dist(circle.start, circle.points[0]), top, z)

    def ramp(self, line: Line, top: float, z: float) -> None:
        """Round a closed line if that is short, or else to and fro along its beginning."""
        run = self._run(top, z)
        if self.angle == 90:
            self.track.feed(z)
        elif line.length < LEAST_RAMP * self.radius:
            self.plunges.append(self.track.xy)
            self.track.feed(z)
        elif line.closed and line.length <= run:
            self._repeat([Stroke.along(line, self.fit)], line.length, top, z)
        else:
            out = line.between(0, min(max(run / 2, LEAST_RAMP * self.radius), line.length))
            self._repeat([Stroke.along(way, self.fit) for way in (out, out.reversed())], 2 * out.length, top, z)

    def warnings(self) -> list[str]:
        if not self.plunges:
            return []
        where = spot(*self.plunges[0])
        return [
            f"There is no room for a ramp at {where}, so the tool plunges there. It must be able to cut at its centre."
        ]

    def _run(self, top: float, z: float) -> float:
        return (top - z) / math.tan(math.radians(self.angle))

    def _repeat(self, strokes: list[Stroke], length: float, top: float, z: float) -> None:
        self.track.feed(top)
        count = len(strokes) * max(1, math.ceil(self._run(top, z) / length - 1e-6))
        for k in range(count):
            self.track.cut(strokes[k % len(strokes)], z + (top - z) * (count - 1 - k) / count)
