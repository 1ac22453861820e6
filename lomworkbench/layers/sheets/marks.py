"""What is scored on a piece: its number, and where the next layer goes."""

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.polylines import Region, areal, polygons
from lomworkbench.layers.sheets.cores import shrunk
from lomworkbench.layers.sheets.font import lettering

SMALLEST = 1.2
"""No number is scored lower than this many mm."""

SHRINK = 0.75
PLACES = 24
CLEAR = 0.15
"""Between a mark and a cut, in mm."""

SHORTEST = 0.5


def number_on(label: str, rooms: list[Region], height: float) -> list[Floats]:
    """Its strokes, as large as fits in the first of the rooms that has space; or none."""
    strokes = [stroke @ [1, 1j] for stroke in lettering(label)]
    half = max(np.abs(stroke.real).max() for stroke in strokes)
    box = np.array([half + 0.5j, -half + 0.5j, -half - 0.5j, half - 0.5j])
    for room in rooms:
        size, inner = height, shrunk(shapely.simplify(room, CLEAR / 3), 4 * CLEAR / 3)
        shapely.prepare(inner)
        while size >= min(SMALLEST, height):
            middles, turns = _places(shrunk(inner, size * 0.55))
            corners = middles[:, None] + size * turns[:, None] * box
            fits = shapely.contains(inner, shapely.polygons(np.dstack((corners.real, corners.imag))))
            for k in np.flatnonzero(fits)[:1]:
                return [
                    np.column_stack((one.real, one.imag))
                    for one in (middles[k] + size * turns[k] * one for one in strokes)
                ]
            size = max(size * SHRINK, SMALLEST) if size > SMALLEST else 0
    return []


def outline_on(piece: Region, above: Region, inset: float, sag: float) -> list[Floats]:
    """What lies on the piece of the next layer's outline, moved in under that layer where it is wide enough."""
    parts = polygons(above)
    parts = parts[shapely.intersects(parts, piece)]
    moved = shapely.buffer(shapely.simplify(parts, sag), -inset)
    lines = shapely.boundary(areal(shapely.union_all(np.where(shapely.is_empty(moved), parts, moved))))
    kept = shapely.get_parts(shapely.intersection(lines, shrunk(shapely.simplify(piece, sag), inset + CLEAR)))
    kept = kept[shapely.length(kept) > 0]
    joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(kept))) if len(kept) else kept
    return [shapely.get_coordinates(line) for line in joined if line.length > SHORTEST]


def _places(middle: Region) -> tuple[Floats, Floats]:
    """Points and headings to try, as complex numbers: upright in the middle first, and then along the edges."""
    parts = polygons(middle)
    parts = parts[np.argsort(-shapely.area(parts), kind="stable")[:4]]
    rings = shapely.get_rings(parts)[:12, None]
    shares = np.arange(PLACES) / PLACES
    edge, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(rings, shares + more, normalized=True)) @ [1, 1j]
        for more in (0, 1e-4)
    )
    inside = shapely.get_coordinates(shapely.point_on_surface(parts)) @ [1, 1j]
    along = np.exp(1j * ((np.angle(ahead - edge) + np.pi / 2) % np.pi - np.pi / 2))
    return np.concatenate((inside, inside, edge)), np.concatenate((inside * 0 + 1, inside * 0 + 1j, along))
