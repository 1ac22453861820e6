"""From lines to a region: what is repaired, and what is refused."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from lomworkbench.errors import LomError
from lomworkbench.geometry.planar.polylines import boundary
from lomworkbench.model.drawing import FlatDrawing
from tests.support.solids import regions

PLATE = [(0, 0), (60, 0), (60, 40), (0, 40), (0, 0)]
SIDES = [PLATE[k : k + 2] for k in range(4)]


def ring(radius=8, x=30, y=20):
    return list(shapely.Point(x, y).buffer(radius, quad_segs=64).exterior.coords)


def drawing(*curves, layers=None):
    curves = [np.pad(np.array(curve, float), ((0, 0), (0, 1))) for curve in curves]
    return FlatDrawing("D", curves, layers or [""] * len(curves), 0.01)


WITH_HOLE = shapely.Polygon(PLATE, [ring()])

REPAIRED = {
    "gap": ([[(0.3, 0), *PLATE[1:]]], "1 gap of 0.3 mm between its lines is closed"),
    "gaps at every corner": (
        [[(0.1, 0), (59.9, 0)], [(60, 0.1), (60, 39.9)], [(59.9, 40), (0.1, 40)], [(0, 39.9), (0, 0.1)]],
        "4 gaps of up to 0.14 mm between its lines are closed",
    ),
    "overshoots": ([[(-1.5, 0), (61, 0)], [(60, -1), (60, 40)], SIDES[2], [(0, 40), (0, -1.2)]], "4 lines that ran"),
    "overshoot and gap": (
        [[(-1.5, 0), (60, 0)], *SIDES[1:3], [(0, 40), (0, 0.2)]],
        "0.2 mm between its lines is closed. 1 line that ran",
    ),
    "past its own start": ([[*PLATE, (12, 0)]], "lay on other lines"),
    "repeated in pieces": ([*SIDES, [(0, 0), (25, 0)], [(60, 0), (25, 0)]], "lay on other lines"),
    "overlapping halves": ([[(0, 0), (40, 0)], [(20, 0), (60, 0)], *SIDES[1:]], "lay on other lines"),
    "a loop twice": ([PLATE, [*PLATE[2:], *PLATE[1:3]], ring(8.02)], "lay on other lines"),
    "a side over a loop": ([PLATE, SIDES[1]], "lay on other lines"),
    "kink": ([[(0, 0), (20.15, 0), (20, 0.003), (20.1, -0.002), *PLATE[1:]]], "1 hairline crossing"),
    "a slit closed by its kerf": ([[(0, 0), (9.1, 0), (9.1, 5), (8.9, 5), (8.9, 0), *PLATE[1:]]], "hairline crossing"),
    "curl at a corner": ([[(0, 0), (60.1, 0), (60, -0.1), *PLATE[2:]]], "1 hairline crossing"),
}


@pytest.mark.parametrize("name", REPAIRED)
def test_a_slip_is_repaired_and_reported_and_the_hole_stays_a_hole(name):
    curves, said = REPAIRED[name]
    read = drawing(ring(), *curves)
    assert read.region.hausdorff_distance(WITH_HOLE) < 0.075
    assert read.region.area == pytest.approx(WITH_HOLE.area, abs=0.1)
    assert (read.open_lines, said in " ".join(read.warnings)) == ([], True), read.warnings


@pytest.mark.parametrize(
    "extra",
    [[(10, 0), (10, 40)], [(12, 12), (70, 50)], [(-9, 20), (69, 20)], [(5, 5), (15, 5), (15, 9)]],
    ids=["bend line", "leader", "centre line", "mark"],
)
@pytest.mark.parametrize("outline", [[PLATE], SIDES], ids=["polyline", "lines"])
def test_a_line_that_bounds_nothing_is_named_and_changes_no_side(outline, extra):
    read = drawing(*outline, ring(), extra)
    assert read.region.symmetric_difference(WITH_HOLE).area < 1e-9
    assert sum(line.length for line in read.open_lines) == pytest.approx(shapely.LineString(extra).length)
    assert "is not cut" in read.open_lines_left_out()[0]


def test_a_dimension_on_another_layer_does_not_join_the_outline():
    read = drawing(*SIDES, [(0, 0), (0, -9), (60, -9), (60, 0)], layers=["CUT"] * 4 + ["DIM"])
    assert read.region.area == 2400
    assert "Its layers are CUT and DIM" in read.open_lines_left_out()[0]


UNKNOWN = {
    "wide gap": ([[(5, 0), *PLATE[1:]], ring()], "open lines run round the loop"),
    "a side missing": ([PLATE[1:], ring(3, 30, 5)], "open lines run round the loop"),
    "gaps for tabs": (
        [[(2, 0), (58, 0)], [(60, 2), (60, 38)], [(58, 40), (2, 40)], [(0, 38), (0, 2)], ring()],
        "round",
    ),
    "broken within a frame": ([ring(99), [(5, 0), *PLATE[1:]], ring()], "open lines run round the loop"),
    "a hole over the edge": ([PLATE, ring(8, 58, 20)], r"cross or touch at \(60, "),
    "a figure of eight": ([[(0, 0), (40, 30), (40, 0), (0, 30), (0, 0)]], r"cross or touch at \(20, 15\)"),
    "two panels in an outline": ([PLATE, [(0, 0), (30, 0), (30, 40), (0, 40), (0, 0)]], "a notch or a panel"),
    "a bolt circle": ([PLATE, ring(15), ring(2, 45), ring(4)], "cross or touch"),
    "a keyway left closed": ([PLATE, ring(), [(38, 20), (41, 20), (41, 31), (30, 31), (30, 28)]], "branch"),
    "a notch left closed": ([*SIDES, [(20, 0), (20, 9), (30, 9), (30, 0)]], r"branch at \(25, 9\)"),
}


@pytest.mark.parametrize("name", UNKNOWN)
def test_a_side_is_never_guessed(name):
    curves, cause = UNKNOWN[name]
    with pytest.raises(LomError, match=f"Inside and outside are unknown in D: .*{cause}"):
        assert drawing(*curves).region


def test_a_hole_with_a_wide_gap_is_not_dropped():
    with pytest.raises(LomError, match=r"a loop has a gap of 2 mm at \((38|37.76), "):
        drawing(PLATE, ring()[:-10]).check_no_broken_loop()


def test_holes_that_overlap_are_one_hole_and_loops_may_touch():
    read = drawing(PLATE, ring(5, 28), ring(5, 33), ring(4, 4, 20))
    lens = 2 * 25 * math.acos(0.5) - 2.5 * math.sqrt(75)
    assert read.region.area == pytest.approx(2400 - (50 * math.pi - lens) - 16 * math.pi, abs=0.05)
    assert "Holes that overlap are merged" in read.warnings[0]


def test_a_small_loop_on_the_edge_is_a_notch_and_is_reported():
    read = drawing(PLATE, [(20, 0), (20, 3), (30, 3), (30, 0), (20, 0)])
    assert (read.region.area, "as a notch" in read.warnings[0]) == (2370, True)


def test_shapes_that_share_an_edge_are_named():
    read = drawing(PLATE, [(x + 60, y) for x, y in PLATE])
    assert (read.region.area, "share an edge" in read.warnings[0]) == (4800, True)


def test_lines_to_engrave_keep_their_gaps_and_crossings_and_lose_their_repeats():
    read = drawing([(0, 0), (10, 0)], [(10.3, 0), (20, 0)], [(5, -5), (5, 0.5)], [(2, 0), (8, 0)])
    assert sorted(line.length for line in read.lines) == pytest.approx([5.5, 9.7, 10])


@given(regions(), st.integers(0, 999))
def test_any_region_comes_back_from_its_shuffled_and_repeated_segments(region, seed):
    random = np.random.default_rng(seed)
    region = region.buffer(-0.2, join_style="mitre").simplify(0.02)  # so that no rings touch
    segments = boundary(region).segments
    segments = np.concatenate((segments, segments[random.random(len(segments)) < 0.2, ::-1]))
    segments = random.permutation(segments) + random.uniform(-0.002, 0.002, segments.shape)
    assert drawing(*segments).region.symmetric_difference(region).area < 0.01 * region.length
