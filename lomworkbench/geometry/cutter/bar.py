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
    y: float  # of the axis
    z: float
    radius: float
    ends: tuple[float, float]  # in X
    free: tuple[float, float]  # between the chuck's keep-out and the tailstock's

    @property
    def axis(self) -> Floats:
        """Its point at X = 0."""
        return np.array([0, self.y, self.z])

    @property
    def box(self) -> Floats:
        return np.array([(self.ends[k], *(self.axis[1:] + way * self.radius)) for k, way in enumerate((-1, 1))])

    def wires(self) -> list[Floats]:
        """To draw it by: the rims of its ends and its keep-outs, and four lines along it."""
        rim = self.axis + turned(np.tile([0, 0, self.radius], (65, 1)), np.linspace(0, 2 * np.pi, 65))
        rims = np.array([rim + np.array([x, 0, 0]) for x in (*self.ends, *self.free)])
        return [*rims, *(rims[:2, k] for k in range(0, 64, 16))]


def turned(points: Floats, angles: Floats | float) -> Floats:
    """Where (n, 3) points of the machine are on a bar that has turned by those radians. Both count from the axis."""
    (x, y, z), cos, sin = points.T, np.cos(angles), np.sin(angles)
    return np.column_stack((x, y * cos + z * sin, z * cos - y * sin))


def divided(points: Floats, counts: Ints) -> tuple[Floats, Ints]:
    """A line of (n + 1, k) points with each move cut into so many even ones, and the move that each of those is of."""
    owners = np.repeat(np.arange(len(counts)), counts)
    rest = (1 - runs(np.ones_like(counts), counts) / counts[owners])[:, None]
    return np.vstack((points[:1], points[owners + 1] - rest * (points[owners + 1] - points[owners]))), owners


def chord_angle(radius: float, sag: float) -> float:
    """The radians of a chord that sags by so much."""
    return math.sqrt(8 * sag / max(radius, 8 * sag))
