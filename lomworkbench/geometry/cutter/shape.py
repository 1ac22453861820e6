"""The shape of a spinning cutter."""

import math
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from lomworkbench.geometry.arrays import Floats


class Cutter(NamedTuple):
    """A flat tip, then a cone or a rounded corner, then a cylinder."""

    radius: float
    flat: float  # the radius of the flat tip: 0 for a ball or a sharp cone
    slope: float = 0.0  # of the cone; 0 if the corner is rounded instead

    def height_at(self, radius: float) -> float:
        """Of the underside above the tip."""
        out, corner = min(max(radius, self.flat), self.radius) - self.flat, self.radius - self.flat
        return self.slope * out if self.slope else corner - math.sqrt(corner * corner - out * out)

    def radius_at(self, height: float) -> float:
        if height >= self.height_at(self.radius):
            return self.radius
        corner = self.radius - self.flat
        return self.flat + (height / self.slope if self.slope else math.sqrt(height * (2 * corner - height)))

    def grown(self, by: float) -> tuple["Cutter", float]:
        """Thicker all round, or thinner for a negative length; and how much lower its tip then is.

        A cone keeps sharp corners, and so comes out a little too thick at them.
        """
        if not self.slope:
            return Cutter(self.radius + by, min(self.flat, self.radius + by)), by
        flat = self.flat + by * (math.hypot(1, self.slope) - 1) / self.slope
        return Cutter(self.radius + by, min(max(flat, 0.0), self.radius + by), self.slope), by + min(
            flat, 0.0
        ) * self.slope

    def lift_on(self, grades: "Floats") -> "Floats":
        """How far above planes of those slopes its tip is when it rests on them."""
        if self.slope:
            return self.flat * grades + (self.radius - self.flat) * (grades - self.slope).clip(0)
        return self.flat * grades + (self.radius - self.flat) * ((1 + grades**2) ** 0.5 - 1)


class Assembly(NamedTuple):
    """A cutter with what is above it, which must touch nothing. Heights are from the tip."""

    cutter: Cutter
    length: float = math.inf  # that cuts
    shank: float = 0.0  # its radius
    stick_out: float = math.inf
    holder: float = 0.0  # its radius
    bore: float = math.inf  # a drill is held against the part at this radius: a mesh's round holes have flat sides

    @property
    def gouger(self) -> Cutter:
        return Cutter(min(self.cutter.radius, self.bore), min(self.cutter.flat, self.bore), self.cutter.slope)
