"""Extrude a flat region into the faces of a prism, for display."""

import numpy as np

from lomworkbench.geometry.arrays import Floats, runs
from lomworkbench.geometry.planar.polylines import Region, boundary


def prism_faces(region: Region, bottom: float, top: float) -> tuple[Floats, Floats]:
    """Return the flat faces and the side faces, each as (n, 4, 3) corners, counter-clockwise seen from outside."""
    edges = boundary(region).segments
    trapezoids = _trapezoids(edges)
    flats = np.concatenate((_raised(trapezoids, [top]), _raised(trapezoids[:, ::-1], [bottom])))
    sides = _raised(edges[:, [0, 1, 1, 0]], [bottom, bottom, top, top])
    return flats, sides


def _trapezoids(edges: Floats) -> Floats:
    """Return the (n, 4, 2) trapezoids that fill a boundary.

    The plane is cut into bands at the Y of every corner. The edges that cross a band pair off from left to right, and
    each pair bounds one trapezoid.
    """
    levels = np.unique(edges[..., 1])
    first_level, last_level = np.sort(np.searchsorted(levels, edges[..., 1]), axis=1).T
    band_counts = last_level - first_level
    band = runs(first_level, band_counts)
    tails, heads = np.repeat(edges, band_counts, axis=0).transpose(1, 0, 2)
    steps = heads - tails
    ys = levels[np.column_stack((band, band + 1))]
    xs = tails[:, :1] + (ys - tails[:, 1:]) / steps[:, 1:] * steps[:, :1]
    left_to_right = np.lexsort((xs.sum(axis=1), band))
    pairs = np.stack((xs, ys), axis=2)[left_to_right].reshape(-1, 4, 2)
    return np.asarray(pairs[:, [0, 2, 3, 1]])


def _raised(corners: Floats, heights: list[float]) -> Floats:
    """Give (n, 4, 2) corners a Z. `heights` has one value for all four corners, or one for each."""
    return np.dstack((corners, np.broadcast_to(heights, corners.shape[:2])))
