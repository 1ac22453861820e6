"""What lies deep inside a stack: the room for a hollow, or for a dowel."""

import math
from collections.abc import Sequence

import shapely

from lomworkbench.geometry.planar.offset import GEOS_SMOOTHING
from lomworkbench.geometry.planar.polylines import Region, areal, polygons
from lomworkbench.progress import Progress, spread

SLACK = 2.5 * GEOS_SMOOTHING
"""GEOS's offset may fall short by this share, in dents and between the ends of its chords."""


def shrunk(region: Region, by: float) -> Region:
    """By at least that much."""
    return shapely.buffer(region, -by * (1 + SLACK))


def cores(
    regions: Sequence[Region], gaps: Sequence[float], depth: float, radius: float, sag: float, progress: Progress
) -> list[Region]:
    """In each layer, where a disc of that radius is at least `depth` from the surface, in any direction.

    `gaps[n]` is how far above or below the disc the section of a layer n away counts as being.
    """
    plain = shapely.simplify(regions, sag)
    edges = shapely.boundary(plain)

    def core(k: int) -> Region:
        if not len(gaps) - 1 <= k <= len(regions) - len(gaps):
            return shapely.Polygon()
        found = None
        # The furthest first, as on a slope those take away most.
        for j in sorted(range(k - len(gaps) + 1, k + len(gaps)), key=lambda j: -abs(j - k)):
            by = radius + math.sqrt(depth**2 - gaps[abs(j - k)] ** 2) + sag
            if found is None:
                found = shrunk(plain[j], by)
            elif not (shapely.distance(edges[j], found) >= by and shapely.covers(plain[j], found)):
                found = areal(shapely.intersection(found, shrunk(plain[j], by)))
            if found.is_empty:
                break
        return found

    return spread(core, range(len(regions)), "Looking inside", progress)


def hollowed(
    regions: Sequence[Region], thickness: float, wall: float, least: float, progress: Progress
) -> list[Region]:
    """A hollow that is narrower than `least` is not worth cutting."""
    gaps = [max(n - 1, 0) * thickness for n in range(min(math.ceil(wall / thickness - 1e-9), len(regions)) + 1)]
    hollows = map(polygons, cores(regions, gaps, wall, 0.0, wall / 500, progress))
    wide = (shapely.multipolygons(one[~shapely.is_empty(shapely.buffer(one, -least / 2))]) for one in hollows)
    return [
        region if one is None else areal(shapely.difference(region, one))
        for region, one in zip(regions, wide, strict=True)
    ]
