"""One polyline, measured along its length."""

from functools import cached_property, partial

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.planar.polylines import Region, boundary
from lomworkbench.recent import Recent

SAME = 1e-7
"""Places this close, in mm, are one."""

_boundaries: Recent[int, tuple[Region, Floats, shapely.STRtree]] = Recent(4)
"""Many lines are cut by the same region in a row. Each entry holds its region, so that no other can get its id."""


class Line:
    """A place on it is a distance from its first point. A closed one ends on that point."""

    def __init__(self, points: Floats) -> None:
        self.points = points  # (n, 2)

    @cached_property
    def places(self) -> Floats:
        return np.concatenate(([0.0], np.cumsum(np.hypot(*np.diff(self.points, axis=0).T))))

    @cached_property
    def shape(self) -> shapely.LineString:
        return shapely.linestrings(self.points)

    @property
    def length(self) -> float:
        return float(self.places[-1])

    @property
    def closed(self) -> bool:
        return bool((self.points[0] == self.points[-1]).all())

    def is_straight(self, allowed: float) -> bool:
        return bool(shapely.get_num_points(shapely.simplify(self.shape, allowed)) == 2)

    def at(self, places: Floats | float) -> Floats:
        """(..., 2) points."""
        return np.stack([np.interp(places, self.places, axis) for axis in self.points.T], axis=-1)

    def heading(self, places: Floats | float, span: float) -> Floats:
        """(..., 2) unit vectors, averaged over `span` to either side."""
        ahead, behind = np.add(places, span), np.subtract(places, span)
        step = (
            self.at(ahead % self.length) - self.at(behind % self.length)
            if self.closed
            else self.at(ahead) - self.at(behind)
        )
        return np.asarray(step / np.maximum(np.linalg.norm(step, axis=-1, keepdims=True), 1e-30))

    def every(self, step: float) -> Floats:
        """Places no further apart than `step`, and none at an end."""
        count = int(self.length / step) + 1
        return (np.arange(count) + 0.5) * (self.length / count)

    def nearest(self, point: Floats) -> float:
        return float(shapely.line_locate_point(self.shape, shapely.points(point)))

    def reversed(self) -> "Line":
        return Line(self.points[::-1].copy())

    def between(self, first: float, last: float) -> "Line":
        inner = slice(*np.searchsorted(self.places, (first + SAME, last - SAME)))
        return Line(np.vstack((self.at(first), self.points[inner], self.at(last))))

    def begun_at(self, place: float) -> "Line":
        """The same closed line."""
        if not SAME < place < self.length - SAME:
            return self
        return Line(np.vstack((self.between(place, self.length).points, self.between(0, place).points[1:])))

    def across(self, region: Region) -> tuple[Floats, Bools]:
        """Places that cut the line into stretches, its ends among them, and which stretches are inside the region."""
        shapely.prepare(region)
        if not shapely.intersects(region, self.shape):
            return np.array([0.0, self.length]), np.zeros(1, bool)
        ours = np.stack((self.points[:-1], self.points[1:]), axis=1)
        _, theirs, tree = _boundaries.get(id(region), partial(_searchable, region))
        i, j = tree.query(shapely.linestrings(ours), predicate="intersects")
        (ax, ay), (bx, by), (cx, cy) = (
            (ours[i, 1] - ours[i, 0]).T,
            (theirs[j, 1] - theirs[j, 0]).T,
            (theirs[j, 0] - ours[i, 0]).T,
        )
        sine = ax * by - ay * bx
        shares = np.divide(cx * by - cy * bx, sine, out=np.zeros(len(i)), where=sine != 0).clip(0, 1)
        cuts = np.unique(np.concatenate(([0, self.length], self.places[i] + shares * np.diff(self.places)[i])))
        inside = shapely.contains_xy(region, *self.at((cuts[:-1] + cuts[1:]) / 2).T)
        changes = np.flatnonzero(np.diff(inside, prepend=not inside[0]))
        return np.append(cuts[changes], self.length), inside[changes]


def _searchable(region: Region) -> tuple[Region, Floats, shapely.STRtree]:
    segments = boundary(region).segments
    return region, segments, shapely.STRtree(shapely.linestrings(segments))
