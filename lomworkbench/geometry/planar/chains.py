"""Join loose curves end to end, as seen from above."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import cKDTree

from lomworkbench.geometry.arrays import Floats, connected_groups
from lomworkbench.geometry.planar.line import SAME, Line


def chains(curves: Sequence[Floats], gap: float) -> list[Line]:
    """Join (n, 2) curves into the longest lines that they make.

    Ends within `gap` of each other are moved to one node. A curve that is given twice counts once.
    """
    lines = [line for line in map(Line, curves) if line.length > SAME]
    if not lines:
        return []
    ends = np.array([line.points[[0, -1]] for line in lines]).reshape(-1, 2)
    pairs = cKDTree(ends).query_pairs(gap, output_type="ndarray")
    node = connected_groups(pairs[:, 0], pairs[:, 1], len(ends))
    _, first_ends = np.unique(node, return_index=True)
    node_points = ends[first_ends]
    between_nodes: dict[tuple[int, int], list[shapely.LineString]] = {}
    for line, (tail, head) in zip(lines, node.reshape(-1, 2).tolist(), strict=True):
        shape = shapely.linestrings(np.vstack((node_points[tail], line.points[1:-1], node_points[head])))
        with_same_ends = between_nodes.setdefault((min(tail, head), max(tail, head)), [])
        has_extent = tail != head or line.length > 3 * gap
        if has_extent and all(shape.hausdorff_distance(other) > gap for other in with_same_ends):
            with_same_ends.append(shape)
    kept = [shape for shapes in between_nodes.values() for shape in shapes]
    merged = shapely.line_merge(shapely.MultiLineString(kept))
    parts = shapely.get_parts(shapely.simplify(merged, SAME))
    return [Line(shapely.get_coordinates(part)) for part in parts]
