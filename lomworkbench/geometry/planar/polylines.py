"""Many polylines in two flat arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Floats, Ints, runs, starts_of

Region = Any
"""A valid shapely Polygon or MultiPolygon, which may be empty."""


@dataclass(frozen=True, eq=False)
class Polylines:
    """Polyline i is `points[starts[i]:starts[i + 1]]`. A closed one ends on its first point."""

    points: Floats  # (n, 2)
    starts: Ints  # (count + 1,)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def owners(self) -> Ints:
        """Return, for each point, the number of the polyline that it is on."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    @property
    def segments(self) -> Floats:
        """Return the (m, 2, 2) segments of all the polylines."""
        tails = runs(self.starts[:-1], np.diff(self.starts) - 1)
        return np.stack((self.points[tails], self.points[tails + 1]), axis=1)

    def split(self) -> list[Floats]:
        """Return the points of each polyline as a separate array."""
        return [self.points[first:last] for first, last in pairwise(self.starts.tolist())]


def from_segments(segments: Floats) -> Polylines:
    """Return one polyline for each of (n, 2, 2) segments."""
    return Polylines(segments.reshape(-1, 2), np.arange(len(segments) + 1, dtype=np.int64) * 2)


def from_lines(lines: Sequence[Floats]) -> Polylines:
    """Return one polyline for each (k, 2) array of points."""
    return Polylines(np.concatenate([np.empty((0, 2)), *lines]), starts_of([len(line) for line in lines]))


def concatenate(groups: Sequence[Polylines]) -> Polylines:
    """Return the polylines of all the groups, in order."""
    counts = np.concatenate([np.diff(group.starts) for group in groups])
    return Polylines(np.concatenate([group.points for group in groups]), starts_of(counts))


def polygons(shape: Any) -> Any:
    """Return an array of the polygons in the result of a boolean operation.

    The lines and points where shapes only touch are left out.
    """
    parts = shapely.get_parts(shapely.get_parts(shape))
    return parts[shapely.area(parts) > 0]


def areal(shape: Any) -> Region:
    """Return the parts of a shape that have an area, as one region."""
    return shapely.MultiPolygon(list(polygons(shape)))


def filled(region: Region) -> Region:
    """Return the region with its holes filled."""
    outlines = shapely.get_exterior_ring(polygons(region))
    return areal(shapely.union_all(shapely.polygons(outlines)))


def boundary(region: Region) -> Polylines:
    """Return the region's contours, each with the material on its left."""
    rings, polygon = shapely.get_rings(shapely.get_parts(region), return_index=True)
    is_shell = np.diff(polygon, prepend=-1) > 0
    rings = np.where(shapely.is_ccw(rings) == is_shell, rings, shapely.reverse(rings))
    return Polylines(shapely.get_coordinates(rings), starts_of(shapely.get_num_coordinates(rings)))
