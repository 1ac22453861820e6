"""The faces of regions that are given a thickness, for drawing."""

import numpy as np

from lomworkbench.geometry.arrays import Floats, runs
from lomworkbench.geometry.planar.polylines import Region, boundary


def prism_faces(region: Region, bottom: float, top: float) -> tuple[Floats, Floats]:
    """The flat faces and the sides, each as (n, 4, 3) corners, counter-clockwise from outside."""
    edges = boundary(region).segments
    levels = np.unique(edges[..., 1])
    # The flat faces are trapezoids, between each two neighbouring heights of corners.
    first, last = np.sort(np.searchsorted(levels, edges[..., 1]), axis=1).T
    band, (a, b) = runs(first, last - first), np.repeat(edges, last - first, axis=0).transpose(1, 0, 2)
    ys = levels[np.column_stack((band, band + 1))]
    xs = a[:, :1] + (ys - a[:, 1:]) / (b - a)[:, 1:] * (b - a)[:, :1]
    pairs = np.stack((xs, ys), axis=2)[np.lexsort((xs.sum(axis=1), band))].reshape(-1, 4, 2)[:, [0, 2, 3, 1]]

    def raised(corners: Floats, heights: list[float]) -> Floats:
        return np.dstack((corners, np.broadcast_to(heights, corners.shape[:2])))

    flats = np.concatenate((raised(pairs, [top]), raised(pairs[:, ::-1], [bottom])))
    return flats, raised(edges[:, [0, 1, 1, 0]], [bottom, bottom, top, top])
