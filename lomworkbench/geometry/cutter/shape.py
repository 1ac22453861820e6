"""The shape of a spinning cutter."""

import math
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from lomworkbench.geometry.arrays import Floats


class Cutter(NamedTuple):
    """The outline of a cutter from its axis outwards: a flat tip, then a cone or a rounded corner, then a cylinder."""

    radius: float
    flat: float  # the radius of the flat tip: 0 for a ball or a sharp cone
    slope: float = 0.0  # the slope of the cone, or 0 if the corner is rounded instead

    def height_at(self, radius: float) -> float:
        """Return the height of the cutter's underside above its tip, at a distance from the axis."""
        beyond_flat = min(max(radius, self.flat), self.radius) - self.flat
        if self.slope:
            return self.slope * beyond_flat
        corner = self.radius - self.flat
        return corner - math.sqrt(corner * corner - beyond_flat * beyond_flat)

    def radius_at(self, height: float) -> float:
        """Return the cutter's radius at a height above its tip."""
        if height >= self.height_at(self.radius):
            return self.radius
        if self.slope:
            return self.flat + height / self.slope
        corner = self.radius - self.flat
        return self.flat + math.sqrt(height * (2 * corner - height))

    def grown(self, by: float) -> tuple["Cutter", float]:
        """Return a cutter that is thicker all round, and how much lower its tip is. A negative length makes it thinner.

        A cone keeps its sharp corners, and so comes out a little too thick at them.
        """
        radius = self.radius + by
        if not self.slope:
            return Cutter(radius, min(self.flat, radius)), by
        flat = self.flat + by * (math.hypot(1, self.slope) - 1) / self.slope
        tip_lowered = by + min(flat, 0.0) * self.slope
        return Cutter(radius, min(max(flat, 0.0), radius), self.slope), tip_lowered

    def lift_on(self, grades: "Floats") -> "Floats":
        """Return how far the tip is above planes of these slopes when the cutter rests on them."""
        if self.slope:
            return self.flat * grades + (self.radius - self.flat) * (grades - self.slope).clip(0)
        return self.flat * grades + (self.radius - self.flat) * ((1 + grades**2) ** 0.5 - 1)


class Assembly(NamedTuple):
    """A cutter with its shank and its holder, which must touch nothing. Heights are measured from the tip."""

    cutter: Cutter
    length: float = math.inf  # the flute length
    shank: float = 0.0  # the radius of the shank
    stick_out: float = math.inf  # the height at which the holder begins
    holder: float = 0.0  # the radius of the holder
    # A drill is checked against the part at this radius, because the round holes of a mesh have flat sides.
    bore: float = math.inf

    @property
    def gouger(self) -> Cutter:
        """Return the cutter that is checked for gouges. Its radius is no larger than `bore`."""
        return Cutter(min(self.cutter.radius, self.bore), min(self.cutter.flat, self.bore), self.cutter.slope)
