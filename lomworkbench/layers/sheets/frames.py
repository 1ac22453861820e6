"""A frame round each layer, with two holes for pins, and bridges that hold its pieces until the glue is dry."""

from collections.abc import Sequence

import numpy as np
import shapely

from lomworkbench.geometry.planar.polylines import Region, areal, polygons
from lomworkbench.layers.sheets.dowels import Dowel
from lomworkbench.layers.sheets.settings import SheetsSettings

TRIES = 48
"""So many points round a piece are tried for its second bridge."""


def frame_for(regions: Sequence[Region], settings: SheetsSettings) -> tuple[Region, list[Dowel]]:
    """Its pins are placed so that a layer fits them only one way round, and only one way up."""
    width, grow = max(settings.dowel + 2 * settings.dowel_cover, 1.5 * settings.number_height), np.array([-1, -1, 1, 1])
    inner = shapely.total_bounds(regions) + settings.frame_gap * grow
    left, front, right, back = (inner + width / 2 * grow).tolist()
    pins = (left, front), (right, back - (back - front) / 4)
    frame = shapely.box(*(inner + width * grow)).difference(shapely.box(*inner))
    return frame, [Dowel(*pin, 0, len(regions) - 1) for pin in pins]


def framed(region: Region, frame: Region, width: float) -> Region:
    """Each piece gets two bridges, to the frame or to a piece that is held already."""
    held, loose = frame, list(polygons(region))
    while loose:
        piece = loose.pop(int(shapely.distance(loose, held).argmin()))
        first = shapely.shortest_line(piece.exterior, held)
        others = shapely.shortest_line(
            shapely.line_interpolate_point(piece.exterior, np.arange(TRIES) / TRIES, normalized=True), held
        )
        in_the_way = shapely.buffer(shapely.multipolygons([piece, *loose]), -width / 100)
        others = others[~shapely.intersects(others, in_the_way)]
        # Far from the first, so that the piece cannot swing, and yet short.
        merits = shapely.distance(shapely.get_point(others, 0), first) - shapely.length(others)
        bridges = shapely.buffer([first, *others[np.argsort(-merits)[:1]]], width / 2, cap_style="square")
        held = shapely.union_all([held, piece, *bridges])
    return areal(held)
