from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from lomworkbench.errors import LomError
from lomworkbench.geometry.planar.polylines import boundary
from lomworkbench.layers.laminate.decubing.grid import in_waste, make_grid
from lomworkbench.layers.laminate.decubing.strategies import adaptive_spans, uniform_spans
from tests.support.solids import regions, star

NEAR = 0.004
FRAME = np.array([-15.0, -15.0, 65.0, 65.0])
DISC = shapely.Point(0, 0).buffer(50, quad_segs=64)
thresholds, tiles = st.floats(0.01, 0.99), st.sampled_from([2.5, 4, 11])


def hatch(region, grid, threshold=None):
    contours = boundary(region)
    spans = uniform_spans(grid) if threshold is None else adaptive_spans(contours, grid, threshold)
    return shapely.MultiLineString(in_waste(spans, grid, contours, NEAR).tolist())


@given(regions(), st.none() | thresholds, tiles)
def test_lines_stay_in_the_waste_are_cut_once_and_end_on_other_cuts(region, threshold, min_tile):
    lines = hatch(region, make_grid(FRAME, min_tile), threshold)
    assert not lines.intersects(region.buffer(-1e-7))
    assert lines.intersection(region.boundary).length < 1e-6
    assert shapely.union_all(lines).length == pytest.approx(lines.length)
    pieces = shapely.get_parts(lines)
    others = shapely.STRtree([*pieces, region.boundary, shapely.box(*FRAME).boundary])
    ends = shapely.points(shapely.get_coordinates(pieces))
    end, _ = others.query(ends, predicate="dwithin", distance=NEAR)
    assert np.bincount(end).min() >= 2  # its own line, and another


@given(regions(), thresholds, tiles)
def test_adaptive_is_part_of_uniform_and_so_never_longer(region, threshold, min_tile):
    grid = make_grid(FRAME, min_tile)
    adaptive, uniform = hatch(region, grid, threshold), hatch(region, grid)
    assert adaptive.length <= uniform.length + 1e-9
    assert adaptive.difference(uniform).length < 1e-9


@given(regions(), tiles)
def test_uniform_cuts_all_of_the_grid_that_is_in_the_waste(region, min_tile):
    step = {2.5: 2.5, 4: 5, 11: 20}[min_tile]
    levels = np.arange(-15 + step, 65, step)
    grid = shapely.MultiLineString([[(-15, y), (65, y)] for y in levels] + [[(x, -15), (x, 65)] for x in levels])
    expected = grid.difference(region.buffer(1e-9)).length
    assert hatch(region, make_grid(FRAME, min_tile)).length == pytest.approx(expected, abs=0.05)


def by_the_rule(region, cell, threshold, min_tile, first=False):
    """The published rule, word for word, with shapely measuring the lines."""
    inside, edges, lines = region.intersection(shapely.box(*cell)), [], []
    for axis in (0, 1):
        low, high, levels = cell[axis], cell[axis + 2], shapely.get_coordinates(inside)[:, 1 - axis]
        probes = [[(low, at), (high, at)] for at in np.concatenate((levels - 1e-6, levels + 1e-6))]
        probes = shapely.linestrings(np.reshape(probes, (-1, 2, 2))[:, :, [axis, 1 - axis]])
        covered = shapely.length(shapely.intersection(probes, inside)).max(initial=0)
        halve = high - low >= 2 * min_tile and (first or covered >= threshold * (high - low))
        edges.append([low, (low + high) / 2, high] if halve else [low, high])
    lines += [[(x, cell[1]), (x, cell[3])] for x in edges[0][1:-1]]
    lines += [[(cell[0], y), (cell[2], y)] for y in edges[1][1:-1]]
    cells = [(x0, y0, x1, y1) for x0, x1 in pairwise(edges[0]) for y0, y1 in pairwise(edges[1])] if lines else []
    return lines + [line for one in cells for line in by_the_rule(region, one, threshold, min_tile)]


@given(regions(), st.sampled_from([0.123, 0.371, 0.613, 0.877]))
def test_adaptive_follows_the_published_rule(region, threshold):
    frame = np.array([-15.3, -14.1, 66.2, 63.7])
    expected = shapely.MultiLineString(by_the_rule(region, frame, threshold, 4, first=True)).difference(region)
    assert hatch(region, make_grid(frame, 4), threshold).length == pytest.approx(expected.length, abs=0.05)


@pytest.mark.parametrize(
    "region",
    [DISC, DISC.difference(shapely.Point(0, 0).buffer(32)), shapely.Polygon(star())],
    ids=["disc", "ring", "star"],
)
def test_length_falls_as_the_threshold_rises(region):
    grid = make_grid(np.array(region.bounds) + np.array([-5, -5, 5, 5]), 2.5)
    uniform, low, middle, high = (hatch(region, grid, threshold).length for threshold in (None, 0.25, 0.5, 0.75))
    assert uniform > low > middle > high


def test_a_side_shorter_than_twice_the_min_tile_is_not_halved():
    grid = make_grid(np.array([0, 0, 40, 39.99]), 5)
    assert (len(grid.xs), len(grid.ys)) == (9, 5)
    with pytest.raises(LomError, match="minimum tile size"):
        make_grid(FRAME, 1e-9)
