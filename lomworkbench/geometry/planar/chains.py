"""Join loose curves end to end, as seen from above."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import cKDTree

from lomworkbench.geometry.arrays import Floats, connected_groups
from lomworkbench.geometry.planar.line import SAME, Line


def chains(curves: Sequence[Floats], gap: float) -> list[Line]:
    """The longest lines that (n, 2) curves make. Ends within `gap` are one, and a curve given twice counts once."""
    lines = [line for line in map(Line, curves) if line.length > SAME]
    if not lines:
        return []
    ends = np.array([line.points[[0, -1]] for line in lines]).reshape(-1, 2)
    pairs = cKDTree(ends).query_pairs(gap, output_type="ndarray")
    node = connected_groups(pairs[:, 0], pairs[:, 1], len(ends))
    places = ends[np.unique(node, return_index=True)[1]]
    kept: dict[tuple[int, int], list[shapely.LineString]] = {}
    for line, (tail, head) in zip(lines, node.reshape(-1, 2).tolist(), strict=True):
        shape = shapely.linestrings(np.vstack((places[tail], line.points[1:-1], places[head])))
        twins = kept.setdefault((min(tail, head), max(tail, head)), [])
        if (tail != head or line.length > 3 * gap) and all(shape.hausdorff_distance(one) > gap for one in twins):
            twins.append(shape)
    merged = shapely.line_merge(shapely.MultiLineString([shape for twins in kept.values() for shape in twins]))
    return [Line(shapely.get_coordinates(one)) for one in shapely.get_parts(shapely.simplify(merged, SAME))]
