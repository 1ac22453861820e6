from collections import Counter

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from lomworkbench.geometry.planar.polylines import boundary
from lomworkbench.geometry.planar.triangulation import TangledError, triangulate
from tests.support.solids import regions


def loop(first, count):
    return np.column_stack((np.arange(count), np.roll(np.arange(count), -1))) + first


def net_edges(pairs):
    """Each directed edge, less those that run the other way."""
    forward = Counter((a, b) for a, b in pairs.tolist() if a != b)
    return forward - Counter({(b, a): count for (a, b), count in forward.items()})


def rim_of(triangles):
    return net_edges(np.stack((triangles, np.roll(triangles, -1, axis=1)), axis=2).reshape(-1, 2))


def signed_areas(points, triangles):
    a, b, c = points[triangles.T]
    return ((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]) / 2


@given(regions(), st.integers(0, 300))
def test_a_region_is_covered_exactly_once(region, inner):
    rings = [ring[:-1] for ring in boundary(region).split()]
    firsts = np.cumsum([0, *map(len, rings)])
    segments = np.concatenate([loop(first, len(ring)) for first, ring in zip(firsts, rings, strict=False)])
    points = np.concatenate([*rings, np.random.default_rng(inner).integers(0, 48, (inner, 2)) * 1.25])
    triangles = triangulate(points, segments)
    areas = signed_areas(points, triangles)
    assert rim_of(triangles) == net_edges(segments)
    assert np.abs(areas).sum() == pytest.approx(region.area, abs=1e-4)
    assert shapely.contains_xy(region, *points[triangles[areas > 1e-4]].mean(axis=1).T).all()


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=3, max_size=12))
def test_a_loop_that_crosses_itself_keeps_its_boundary_or_is_refused(corners):
    points, segments = np.array(corners, float), loop(0, len(corners))
    try:
        triangles = triangulate(points, segments)
    except TangledError:
        assert not shapely.LinearRing(points).is_simple
    else:
        assert rim_of(triangles) == net_edges(segments)


def test_free_points_get_their_delaunay_triangles():
    from scipy.spatial import Delaunay

    corners = [[0, 0], [1, 0], [1, 1], [0, 1]]
    points = np.vstack((corners, np.random.default_rng(3).uniform(0.01, 0.99, (500, 2))))
    ours = triangulate(points, loop(0, 4))
    assert {frozenset(one) for one in ours.tolist()} == {frozenset(one) for one in Delaunay(points).simplices.tolist()}
