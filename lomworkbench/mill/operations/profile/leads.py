"""Where a profile meets its wall and leaves it."""

from collections.abc import Callable

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.line import Line

SHARES = (1.0, 0.5, 0.25)
"""Of the radius that was asked for, tried in turn."""

STARTS = 24
LEAST_RADIUS = 0.1


def with_leads(
    path: Line, near: Floats, radius: float, side: int, sag: float, is_clear: Callable[[Line], bool]
) -> tuple[Line, float]:
    """The path between two quarter circles, on its left for `side` 1 and its right for -1, and the first one's length.

    A closed path begins as near to `near` as they fit. Where they fit nowhere, there are none.
    """
    places = np.zeros(1)
    if path.closed:
        places = path.every(path.length / STARTS)
        places = places[np.argsort(np.linalg.norm(path.at(places) - near, axis=1), kind="stable")]
    largest = path.length / (2 * np.pi) if path.closed and side == (1 if shapely.is_ccw(path.shape) else -1) else radius
    for size in (share * radius for share in SHARES if LEAST_RADIUS <= share * radius <= largest):
        for place in places.tolist():
            lead_in = _arc(path, place, size, side, sag, -1).reversed()
            if is_clear(lead_in) and is_clear(
                lead_out := _arc(path, place if path.closed else path.length, size, side, sag, 1)
            ):
                middle = path.begun_at(place).points
                return Line(np.vstack((lead_in.points[:-1], middle, lead_out.points[1:]))), lead_in.length
    free = (place for place in places.tolist() if is_clear(Line(path.at(np.array([place, place])))))
    return path.begun_at(next(free, places[0])), 0.0


def _arc(path: Line, place: float, radius: float, side: int, sag: float, way: int) -> Line:
    """From the path outwards: ahead for `way` 1, and behind for -1."""
    ahead = path.heading(place, min(radius, path.length / 8) / 4 if path.closed else sag)
    aside = side * np.array([-ahead[1], ahead[0]])
    angles = np.linspace(0, np.pi / 2, int(np.pi / 2 / np.sqrt(8 * sag / radius)) + 3)[:, None]
    return Line(path.at(place) + radius * (way * np.sin(angles) * ahead + (1 - np.cos(angles)) * aside))
