"""An entry takes the tool down into material, by a helix, a ramp or a plunge."""

import math
from dataclasses import dataclass, field

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.line import Line
from lomworkbench.mill.track import Stroke, Track
from lomworkbench.translation import tr
from lomworkbench.units import spot

LEAST_RAMP = 0.25
"""A ramp is at least this share of the tool's radius long. Going back and forth over less is the same as a plunge."""


@dataclass
class Entries:
    """This class adds entries to a track.

    Each entry begins where the tool is, on or above the top of the material, and ends at the same X and Y.
    """

    track: Track
    angle: float
    radius: float  # This is the tool's radius.
    fit: float  # This is the tolerance for fitting arcs.
    plunges: list[Floats] = field(default_factory=list)  # There was no room for a ramp at these places.

    def helix(self, circle: Stroke, top: float, z: float) -> None:
        """Descend from `top` to `z` in whole turns of the circle."""
        circumference = math.pi * math.dist(circle.start, circle.points[0])
        self._descend([circle], circumference, top, z)

    def ramp(self, line: Line, top: float, z: float) -> None:
        """Descend from `top` to `z`: round the line if it is closed and short, or else back and forth at its start."""
        ramp_length = self._ramp_length(top, z)
        if self.angle == 90:
            self.track.feed(z)
        elif line.length < LEAST_RAMP * self.radius:
            self.plunges.append(self.track.xy)
            self.track.feed(z)
        elif line.closed and line.length <= ramp_length:
            self._descend([Stroke.along(line, self.fit)], line.length, top, z)
        else:
            leg_length = min(max(ramp_length / 2, LEAST_RAMP * self.radius), line.length)
            leg = line.between(0, leg_length)
            out_and_back = [Stroke.along(leg, self.fit), Stroke.along(leg.reversed(), self.fit)]
            self._descend(out_and_back, 2 * leg.length, top, z)

    def warnings(self) -> list[str]:
        """Return a warning if the tool had to plunge where a ramp was wanted."""
        if not self.plunges:
            return []
        return [
            tr(
                "There is no room for a ramp at {place}, so the tool plunges there. Use a centre-cutting tool.",
                place=spot(*self.plunges[0]),
            )
        ]

    def _ramp_length(self, top: float, z: float) -> float:
        """Return the horizontal distance that the descent needs at the ramp angle."""
        return (top - z) / math.tan(math.radians(self.angle))

    def _descend(self, strokes: list[Stroke], lap_length: float, top: float, z: float) -> None:
        """Repeat a lap of strokes as often as is needed to descend no more steeply than the ramp angle."""
        self.track.feed(top)
        laps = max(1, math.ceil(self._ramp_length(top, z) / lap_length - 1e-6))
        count = len(strokes) * laps
        for k in range(count):
            self.track.cut(strokes[k % len(strokes)], z + (top - z) * (count - 1 - k) / count)
