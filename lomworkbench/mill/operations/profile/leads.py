"""This module adds the lead-in and lead-out arcs on which a profile meets its wall and leaves it."""

from collections.abc import Callable

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.line import Line

RADIUS_SHARES = (1.0, 0.5, 0.25)
"""These shares of the requested radius are tried in turn."""

START_PLACES = 24
"""This many starting places are tried round a closed path."""

LEAST_RADIUS = 0.1


def with_leads(
    path: Line, near: Floats, radius: float, side: int, sag: float, is_clear: Callable[[Line], bool]
) -> tuple[Line, float]:
    """Return the path with a quarter circle at each end, and the length of the first arc.

    The arcs are on the path's left if `side` is 1, and on its right if it is -1. A closed path begins at the place
    nearest to `near` where they fit. If they fit nowhere, even at a smaller radius, the path gets no arcs.
    """
    places = np.zeros(1)
    largest_radius = radius
    if path.closed:
        places = path.every(path.length / START_PLACES)
        distances = np.linalg.norm(path.at(places) - near, axis=1)
        places = places[np.argsort(distances, kind="stable")]
        inner_side = 1 if shapely.is_ccw(path.shape) else -1
        if side == inner_side:
            largest_radius = path.length / (2 * np.pi)
    for share in RADIUS_SHARES:
        arc_radius = share * radius
        if not LEAST_RADIUS <= arc_radius <= largest_radius:
            continue
        for place in places.tolist():
            lead_in = _arc(path, place, arc_radius, side, sag, -1).reversed()
            if not is_clear(lead_in):
                continue
            end_place = place if path.closed else path.length
            lead_out = _arc(path, end_place, arc_radius, side, sag, 1)
            if is_clear(lead_out):
                middle = path.begun_at(place).points
                return Line(np.vstack((lead_in.points[:-1], middle, lead_out.points[1:]))), lead_in.length
    for place in places.tolist():
        start_point = Line(path.at(np.array([place, place])))
        if is_clear(start_point):
            return path.begun_at(place), 0.0
    return path.begun_at(places[0]), 0.0


def _arc(path: Line, place: float, radius: float, side: int, sag: float, direction: int) -> Line:
    """Return a quarter circle that leaves the path at a tangent: forwards for `direction` 1, and backwards for -1."""
    heading_span = min(radius, path.length / 8) / 4 if path.closed else sag
    ahead = path.heading(place, heading_span)
    aside = side * np.array([-ahead[1], ahead[0]])
    point_count = int(np.pi / 2 / np.sqrt(8 * sag / radius)) + 3
    angles = np.linspace(0, np.pi / 2, point_count)[:, None]
    return Line(path.at(place) + radius * (direction * np.sin(angles) * ahead + (1 - np.cos(angles)) * aside))
