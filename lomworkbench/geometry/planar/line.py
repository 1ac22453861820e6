"""One polyline, measured along its length."""

from functools import cached_property, partial

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.planar.polylines import Region, boundary
from lomworkbench.recent import Recent

SAME = 1e-7
"""Places this close, in mm, count as the same place."""

_boundaries: Recent[int, tuple[Region, Floats, shapely.STRtree]] = Recent(4)
"""Many lines are cut by the same region in a row. Each entry holds its region, so that no other can get its id."""


class Line:
    """A polyline. A place on it is a distance along it from its first point. A closed line ends on that point."""

    def __init__(self, points: Floats) -> None:
        self.points = points  # (n, 2)

    @cached_property
    def places(self) -> Floats:
        """Return the place of each point."""
        dx, dy = np.diff(self.points, axis=0).T
        return np.concatenate(([0.0], np.cumsum(np.hypot(dx, dy))))

    @cached_property
    def shape(self) -> shapely.LineString:
        """Return the line as a shapely geometry."""
        return shapely.linestrings(self.points)

    @property
    def length(self) -> float:
        """Return the length of the whole line."""
        return float(self.places[-1])

    @property
    def closed(self) -> bool:
        """Return whether the line ends exactly on its first point."""
        return bool((self.points[0] == self.points[-1]).all())

    def is_straight(self, allowed: float) -> bool:
        """Return whether the line stays within `allowed` of the chord between its ends."""
        return bool(shapely.get_num_points(shapely.simplify(self.shape, allowed)) == 2)

    def at(self, places: Floats | float) -> Floats:
        """Return the (..., 2) points at these places."""
        return np.stack([np.interp(places, self.places, axis) for axis in self.points.T], axis=-1)

    def heading(self, places: Floats | float, span: float) -> Floats:
        """Return the (..., 2) unit vectors along the line at these places, averaged over `span` to either side."""
        ahead = np.add(places, span)
        behind = np.subtract(places, span)
        if self.closed:
            ahead = ahead % self.length
            behind = behind % self.length
        step = self.at(ahead) - self.at(behind)
        return np.asarray(step / np.maximum(np.linalg.norm(step, axis=-1, keepdims=True), 1e-30))

    def every(self, step: float) -> Floats:
        """Return evenly spaced places that are no further apart than `step`. None is at an end."""
        count = int(self.length / step) + 1
        return (np.arange(count) + 0.5) * (self.length / count)

    def nearest(self, point: Floats) -> float:
        """Return the place that is nearest to a point."""
        return float(shapely.line_locate_point(self.shape, shapely.points(point)))

    def reversed(self) -> "Line":
        """Return the same line, running the other way."""
        return Line(self.points[::-1].copy())

    def between(self, first: float, last: float) -> "Line":
        """Return the part of the line between two places."""
        inner = slice(*np.searchsorted(self.places, (first + SAME, last - SAME)))
        return Line(np.vstack((self.at(first), self.points[inner], self.at(last))))

    def begun_at(self, place: float) -> "Line":
        """Return the same closed line, beginning at another place."""
        if not SAME < place < self.length - SAME:
            return self
        to_end = self.between(place, self.length)
        from_start = self.between(0, place)
        return Line(np.vstack((to_end.points, from_start.points[1:])))

    def across(self, region: Region) -> tuple[Floats, Bools]:
        """Divide the line into stretches where it enters or leaves a region.

        Return the places that bound the stretches, including the line's two ends, and which stretches are inside.
        """
        shapely.prepare(region)
        if not shapely.intersects(region, self.shape):
            return np.array([0.0, self.length]), np.zeros(1, bool)
        cuts = np.unique(np.concatenate(([0, self.length], self._boundary_crossings(region))))
        middles = self.at((cuts[:-1] + cuts[1:]) / 2)
        inside = shapely.contains_xy(region, *middles.T)
        changes = np.flatnonzero(np.diff(inside, prepend=not inside[0]))
        return np.append(cuts[changes], self.length), inside[changes]

    def _boundary_crossings(self, region: Region) -> Floats:
        """Return the places at which the line meets the region's boundary, in no particular order."""
        segments = np.stack((self.points[:-1], self.points[1:]), axis=1)
        _, edges, tree = _boundaries.get(id(region), partial(_searchable, region))
        segment, edge = tree.query(shapely.linestrings(segments), predicate="intersects")
        step_x, step_y = (segments[segment, 1] - segments[segment, 0]).T
        edge_x, edge_y = (edges[edge, 1] - edges[edge, 0]).T
        apart_x, apart_y = (edges[edge, 0] - segments[segment, 0]).T
        numerator = apart_x * edge_y - apart_y * edge_x
        denominator = step_x * edge_y - step_y * edge_x
        shares = np.divide(numerator, denominator, out=np.zeros(len(segment)), where=denominator != 0).clip(0, 1)
        return np.asarray(self.places[segment] + shares * np.diff(self.places)[segment])


def _searchable(region: Region) -> tuple[Region, Floats, shapely.STRtree]:
    """Return the region, the segments of its boundary, and a search tree of those segments."""
    segments = boundary(region).segments
    return region, segments, shapely.STRtree(shapely.linestrings(segments))
