import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from lomworkbench.geometry.planar import polylines
from lomworkbench.routing.nearest import nearest_home, nearest_previous
from tests.support.solids import regions

# A sprocket's holes, in the order of their published nearest-home tour.
SPROCKET = """78,428 146,396 114,357 100,307 101,251 120,198 157,155 200,124 257,115 311,124 357,150 393,193 410,243
409,298 388,347 352,391 303,419 248,430 192,419 241,283"""


def each(lines):
    return np.split(lines.points, lines.starts[1:-1])


@pytest.mark.parametrize("seed", range(3))
def test_nearest_home_gives_the_published_tour(seed):
    points = np.random.default_rng(seed).permutation([pair.split(",") for pair in SPROCKET.split()]).astype(float)
    route = nearest_home(polylines.Polylines(points, np.arange(21)), np.array([0.0, 515.0]))
    assert shapely.LinearRing([(0, 515), *route.cuts.points]).length == pytest.approx(1604.4458, abs=5e-5)


@pytest.mark.parametrize("order", [nearest_home, nearest_previous])
@given(regions(), st.integers(0, 99))
def test_everything_is_cut_once_and_entered_by_the_orders_rule(order, region, seed):
    lines = polylines.from_segments(np.random.default_rng(seed).uniform(0, 50, (12, 2, 2)))
    cuts, home = polylines.concatenate((polylines.boundary(region), lines)), np.array([-3.0, -7.0])
    route, here = order(cuts, home), shapely.Point(home)
    assert sorted(route.order) == list(range(len(cuts)))
    given_lines = [shapely.LineString(each(cuts)[i]) for i in route.order]
    gates = [line if line.is_closed else line.boundary for line in given_lines]
    for step, (line, points) in enumerate(zip(given_lines, each(route.cuts), strict=True)):
        cut = shapely.LineString(points)
        assert cut.length == pytest.approx(line.length)
        assert cut.hausdorff_distance(line) < 1e-9
        assert (cut.is_closed, cut.is_closed and shapely.is_ccw(cut)) == (line.is_closed, shapely.is_ccw(line))
        nearest = here.distance(gates[step:] if order is nearest_previous else [gates[step]]).min()
        assert here.distance(shapely.Point(points[0])) == pytest.approx(nearest)
        here = shapely.Point(points[-1]) if order is nearest_previous else here
