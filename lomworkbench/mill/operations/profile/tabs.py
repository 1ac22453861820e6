"""Holding tabs: bridges of stock that a profile rides over."""

from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench.geometry.planar.line import Line
from lomworkbench.geometry.planar.polylines import Region

ROOM = 1.5
"""A tab needs this many times its own stretch of the path."""


@dataclass(frozen=True)
class Tabs:
    keep_out: Region  # where the tool's centre must stay above them
    count: int
    anchored: bool  # all of them reach stock on the far side of the cut


def place_tabs(path: Line, count: int, width: float, radius: float, beyond: float, stock: Region) -> Tabs:
    """Evenly along a path with the wall on its left, each moved a little to where that is straightest.

    The cut reaches `beyond` further to the right than the tool does on this path.
    """
    stretch = width + 2 * radius
    count = min(count, int(path.length / (ROOM * stretch)))
    if not count:
        return Tabs(shapely.Polygon(), 0, True)
    spacing = path.length / count
    shifts = np.array([0, *(way * k for k in range(1, 9) for way in (1, -1))]) / 8 * (spacing - ROOM * stretch) / 2
    places = (np.arange(count)[:, None] + 0.5) * spacing + shifts
    chords = np.linalg.norm(path.at(places + stretch / 2) - path.at(places - stretch / 2), axis=2)
    places = places[np.arange(count), chords.round(2).argmax(axis=1)]
    middles, rights = path.at(places), path.heading(places, stretch / 2)[:, ::-1] * [1, -1]
    far = middles + (radius + beyond) * rights
    bridges = shapely.buffer(
        shapely.linestrings(np.stack((middles - radius * rights, far), axis=1)), width / 2, cap_style="flat"
    )
    anchored = bool(shapely.contains_xy(stock, *(far + 0.1 * radius * rights).T).all())
    return Tabs(shapely.union_all(shapely.buffer(bridges, radius, quad_segs=24)), count, anchored)
