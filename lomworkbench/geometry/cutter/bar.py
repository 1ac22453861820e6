"""A round bar that turns about a line along X.

An angle is how far the bar has turned counter-clockwise, seen from +X. So the tool, which stays over the axis, comes
round the part from +Z towards +Y.
"""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints, runs


@dataclass(frozen=True)
class Bar:
    """The round stock of a rotary job."""

    y: float  # the Y of the axis
    z: float  # the Z of the axis
    radius: float
    ends: tuple[float, float]  # the X of each end
    free: tuple[float, float]  # the range of X between the chuck's keep-out zone and the tailstock's

    @property
    def axis(self) -> Floats:
        """Return the point of the axis at X = 0."""
        return np.array([0, self.y, self.z])

    @property
    def box(self) -> Floats:
        """Return the lowest and the highest corner of the bounding box, as a (2, 3) array."""
        centre = self.axis[1:]
        low = (self.ends[0], *(centre - self.radius))
        high = (self.ends[1], *(centre + self.radius))
        return np.array([low, high])

    def wires(self) -> list[Floats]:
        """Return polylines that show the bar: a circle at each end and each keep-out zone, and four lines along it."""
        angles = np.linspace(0, 2 * np.pi, 65)
        circle = self.axis + turned(np.tile([0, 0, self.radius], (65, 1)), angles)
        circles = np.array([circle + np.array([x, 0, 0]) for x in (*self.ends, *self.free)])
        lines_along = [circles[:2, k] for k in range(0, 64, 16)]
        return [*circles, *lines_along]


def turned(points: Floats, angles: Floats | float) -> Floats:
    """Return where (n, 3) points of the machine lie on a bar that has turned by the angles, in radians.

    Both the points and the result are measured from the axis.
    """
    x, y, z = points.T
    cos = np.cos(angles)
    sin = np.sin(angles)
    return np.column_stack((x, y * cos + z * sin, z * cos - y * sin))


def divided(points: Floats, counts: Ints) -> tuple[Floats, Ints]:
    """Divide move i of a line of (n + 1, k) points into `counts[i]` equal moves.

    Return the new points, and for each new move the old move that it belongs to.
    """
    owners = np.repeat(np.arange(len(counts)), counts)
    share_done = runs(np.ones_like(counts), counts) / counts[owners]
    share_left = (1 - share_done)[:, None]
    heads = points[owners + 1]
    ends = heads - share_left * (heads - points[owners])
    return np.vstack((points[:1], ends)), owners


def chord_angle(radius: float, sag: float) -> float:
    """Return the angle, in radians, of a chord whose middle is `sag` away from its circle. It is at most 1."""
    return math.sqrt(8 * sag / max(radius, 8 * sag))
