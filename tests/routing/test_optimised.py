from itertools import permutations, product

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from lomworkbench.errors import LomError
from lomworkbench.geometry.planar.polylines import from_lines
from lomworkbench.routing import shortest_tour
from lomworkbench.routing.nearest import nearest_previous
from lomworkbench.routing.optimised import optimised
from tests.support.jobs import steps_for
from tests.support.solids import box, cylinder, part_model

SPROCKET = [
    (0, 515), (78, 428), (146, 396), (114, 357), (100, 307), (101, 251), (120, 198), (157, 155), (200, 124), (257, 115),
    (311, 124), (357, 150), (393, 193), (410, 243), (409, 298), (388, 347), (352, 391), (303, 419), (248, 430),
    (192, 419), (241, 283),
]  # fmt: skip
PAIRS = [(0, 452), (34, 418), (49, 404), (208, 314), (228, 299), (254, 97), (256, 72), (428, 362), (444, 381)]
HOME = np.zeros(2)


def tour_length(points):
    ordered = np.array(points, float)[shortest_tour(points)]
    return np.hypot(*(ordered - np.roll(ordered, 1, axis=0)).T).sum()


def air(lines):
    stops = np.array([HOME, *(end for line in lines for end in (line[0], line[-1])), HOME])
    return np.hypot(*(stops[1::2] - stops[::2]).T).sum()


def ring(x, y, radius):
    return shapely.get_coordinates(shapely.Point(x, y).buffer(radius, quad_segs=6))


@pytest.mark.parametrize(("points", "shortest"), [(SPROCKET, 1549.7825), (PAIRS, 1316.7035)])
def test_the_published_references(points, shortest):
    assert tour_length(points) == pytest.approx(shortest, abs=1e-4)


def test_a_shuffled_lattice_is_toured_in_unit_steps():
    points = np.random.default_rng(0).permutation(list(product(range(12), range(11))))
    assert tour_length(points) == pytest.approx(132)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), max_size=30))
def test_every_point_is_visited_once_however_few_or_alike(points):
    order = shortest_tour(points).tolist()
    assert (sorted(order), order[:1]) == (list(range(len(points))), [0][: len(points)])


@pytest.mark.parametrize("points", [[1, 2, 3], [(0, 0), (1, np.nan)], [(1, 2, 3)], "xy"])
def test_bad_points_are_refused(points):
    with pytest.raises(LomError, match="pairs of finite numbers"):
        shortest_tour(points)


@pytest.mark.parametrize("seed", range(6))
def test_lines_are_ordered_and_turned_as_brute_force_would(seed):
    lines = np.random.default_rng(seed).uniform(0, 50, (5, 2, 2))
    best = min(
        air([line[::way] for line, way in zip(order, ways, strict=True)])
        for order in permutations(lines)
        for ways in product((1, -1), repeat=5)
    )
    assert air(optimised(from_lines(list(lines)), HOME, effort=20).cuts.split()) == pytest.approx(best)


def test_a_loop_is_entered_where_the_way_touches_it():
    cuts = from_lines(
        [np.array([(10, 5), (30, 5), (30, 9), (10, 9), (10, 5)], float), np.array([(40, 0), (0, 0)], float)]
    )
    assert air(optimised(cuts, HOME).cuts.split()) == pytest.approx(2 * np.hypot(20, 5))


@given(st.integers(0, 10_000), st.booleans())
def test_everything_is_cut_once_and_children_go_first_where_asked(seed, nested):
    random = np.random.default_rng(seed)
    lines, parents = list(random.uniform(0, 100, (random.integers(0, 20), 2, 2))), []
    parents += [-1] * len(lines)
    for x, y in random.uniform(0, 100, (random.integers(1, 6), 2)):
        for depth in range(random.integers(1, 4)):
            parents.append(len(lines) - 1 if depth else -1)
            lines.append(ring(x, y, 9 - 3 * depth))
    route = optimised(from_lines(lines), HOME, np.array(parents) if nested else None)
    assert sorted(route.order) == list(range(len(lines)))
    for index, line in zip(route.order, route.cuts.split(), strict=True):
        one, other = shapely.LineString(line), shapely.LineString(lines[index])
        assert (one.length, one.hausdorff_distance(other)) == pytest.approx((other.length, 0), abs=1e-9)
    rank = np.argsort(route.order)
    if nested:
        assert all(rank[child] < rank[parent] for child, parent in enumerate(parents) if parent >= 0)
    else:
        assert air(route.cuts.split()) <= 1.05 * air(nearest_previous(from_lines(lines), HOME).cuts.split())


def test_a_laminate_cuts_from_the_inside_out_where_asked():
    rings = [cylinder(20, 1).cut(cylinder(15, 1)), cylinder(9, 1).cut(cylinder(5, 1)), box(5, 5, 1, (30, 0, 0))]
    burnt = [
        step.trace[len(step.trace) // 2, :2]
        for step in steps_for(part_model(*rings), inner_first=True, decube="uniform")
        if step.kind in ("line", "arc")
    ]
    radii = np.hypot(*np.array(burnt).T)
    for radius in (5, 9, 15, 20):
        assert (
            np.flatnonzero(radii < radius - 0.1).max(initial=-1) < np.flatnonzero(np.abs(radii - radius) < 0.01).max()
        )
    assert all(x in (-25, 40) or abs(y) == 25 for x, y in np.round(burnt[-4:], 2))
