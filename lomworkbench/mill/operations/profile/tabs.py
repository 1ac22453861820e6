"""Holding tabs are bridges of stock that a profile passes over, so that the piece does not come loose."""

from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench.geometry.planar.line import Line
from lomworkbench.geometry.planar.polylines import Region

ROOM = 1.5
"""Each tab needs this many times the length of path over which the tool is lifted for it."""

_SHIFTS = np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7, 8, -8]) / 8
"""A tab is tried at these shares of its largest shift. The smallest come first, so that they win a tie."""


@dataclass(frozen=True)
class Tabs:
    """These are the tabs of one path."""

    keep_out: Region  # In this region the tool's centre must stay above the tabs.
    count: int
    anchored: bool  # Every tab reaches stock on the far side of the cut.


def place_tabs(path: Line, count: int, width: float, radius: float, beyond: float, stock: Region) -> Tabs:
    """Space up to `count` tabs evenly along a path that has the wall on its left.

    Each tab is then moved a little, to where the path is straightest. Because of its other passes, the cut reaches
    `beyond` further to the right than the tool does on this path.
    """
    lifted_length = width + 2 * radius
    count = min(count, int(path.length / (ROOM * lifted_length)))
    if not count:
        return Tabs(shapely.Polygon(), 0, True)
    spacing = path.length / count
    shifts = _SHIFTS * (spacing - ROOM * lifted_length) / 2
    candidates = (np.arange(count)[:, None] + 0.5) * spacing + shifts
    # The path is straightest where the chord across the tab is longest.
    chords = np.linalg.norm(path.at(candidates + lifted_length / 2) - path.at(candidates - lifted_length / 2), axis=2)
    places = candidates[np.arange(count), chords.round(2).argmax(axis=1)]
    middles = path.at(places)
    rights = path.heading(places, lifted_length / 2)[:, ::-1] * [1, -1]
    wall_ends = middles - radius * rights
    far_ends = middles + (radius + beyond) * rights
    centre_lines = shapely.linestrings(np.stack((wall_ends, far_ends), axis=1))
    bridges = shapely.buffer(centre_lines, width / 2, cap_style="flat")
    anchors = far_ends + 0.1 * radius * rights
    anchored = bool(shapely.contains_xy(stock, *anchors.T).all())
    return Tabs(shapely.union_all(shapely.buffer(bridges, radius, quad_segs=24)), count, anchored)
