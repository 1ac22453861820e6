import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from lomworkbench.geometry.planar.arcs import fit_arcs
from lomworkbench.geometry.planar.polylines import Polylines
from lomworkbench.toolpath.moves import Role, round_trip
from tests.support.jobs import apart, circle


def fit(points, tolerance):
    return fit_arcs(Polylines(np.array(points, float), np.array([0, len(points)])), tolerance)


@given(
    st.lists(st.tuples(st.floats(-0.6, 0.6), st.floats(-3, 3), st.integers(1, 40)), min_size=1, max_size=6),
    st.sampled_from([0.002, 0.03, 0.4]),
    st.sampled_from([0, 0.001, 0.01]),
)
def test_the_fit_and_the_polyline_stay_within_tolerance_of_each_other(stretches, step, noise):
    turns = np.concatenate([[corner] + [bend] * count for bend, corner, count in stretches])
    headings = np.cumsum(turns)
    points = np.cumsum(step * np.column_stack((np.cos(headings), np.sin(headings))), axis=0)
    points += np.random.default_rng(0).uniform(-noise, noise, points.shape)
    path = round_trip(fit(points, 0.005), np.array([Role.CONTOUR], np.uint8), np.zeros(3))
    drawn, _ = path.strokes(path.roles == Role.CONTOUR, 1e-6)
    assert apart(shapely.LineString(drawn[:, :2]), shapely.LineString(points), 0.002) <= 0.005 + 2e-6


@pytest.mark.parametrize("radius", [0.1, 5, 900])
@pytest.mark.parametrize("turn", [1, -1])
def test_a_circle_is_two_arcs(radius, turn):
    fitted = fit(shapely.get_coordinates(circle(radius, 3, 4))[::turn], 0.004)
    assert fitted.turns.tolist() == [0, turn, turn]
    assert fitted.centres[1:] == pytest.approx(np.array([[3, 4], [3, 4]]))


def test_a_polygon_whose_corners_lie_on_a_circle_stays_a_polygon():
    corners = shapely.Point(0, 0).buffer(10, quad_segs=6).exterior
    fitted = fit(shapely.get_coordinates(corners.segmentize(0.3)), 0.004)
    assert fitted.turns.tolist() == [0] * 25


def test_a_nearly_straight_arc_is_cut_as_lines():
    x = np.linspace(-100, 100, 500)
    assert not fit(np.column_stack((x, x * x / 2e5)), 0.004).turns.any()
