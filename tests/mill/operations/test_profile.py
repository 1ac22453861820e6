from dataclasses import replace

import numpy as np
import Part
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from lomworkbench.errors import LomError
from lomworkbench.mill.tools.tool import Tool
from tests.support.jobs import apart, circle
from tests.support.milling import CELL, extruded, faces_at, mill, picks, wire
from tests.support.solids import Vector, box, cylinder, regions

PLATE = box(60, 40, 6)
OUTLINE = shapely.box(0, 0, 60, 40)
BORED = PLATE.cut(cylinder(12, 6, (30, 20, 0)))
RIM = next(edge for edge in BORED.Edges if isinstance(edge.Curve, Part.Circle))


def area_turned(steps):
    x, y = np.concatenate([step.trace[:, :2] for step in steps]).T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def test_the_outline_is_cut_to_the_base_in_lines_and_true_arcs(model_from):
    milled = mill("profile", model_from(BORED), stepdown=2.5, lead=0, stock_margin=10)
    assert milled.levels == [0, 2, 4]
    assert apart(milled.lines(0), OUTLINE.buffer(3, quad_segs=200).boundary) < 0.005
    assert len(milled.at(0)) <= 9
    assert milled.lifts == 1
    assert not milled.warnings


@pytest.mark.parametrize(("direction", "sign"), [("climb", 1), ("conventional", -1)])
def test_a_bore_is_cut_from_inside_as_arcs_and_the_right_way_round(direction, sign):
    wall = next(face for face in BORED.Faces if isinstance(face.Surface, Part.Cylinder))
    for values in ({"picks": picks(RIM)}, {"picks": picks(wall)}, {"side": "inside"}):
        milled = mill("profile", BORED, direction=direction, lead=0, **values)
        assert apart(milled.lines(0), circle(9, 30, 20)) < 0.01
        assert [step.kind for step in milled.at(0)] in (["arc"] * 2, ["arc"] * 3)
        assert np.sign(area_turned(milled.at(0))) == sign
    assert np.sign(area_turned(mill("profile", BORED, direction=direction, lead=0).at(0))) == -sign


@settings(max_examples=25)
@given(regions(), st.sampled_from([2, 5, 6]), st.integers(1, 2), st.sampled_from([0, 3]))
def test_random_parts_are_cut_all_round_and_never_into(region, diameter, passes, tabs):
    region = region.buffer(-0.05, join_style="mitre")
    values = {"passes": passes, "tabs": tabs, "tab_height": 1, "stepdown": 1.5, "stock_margin": 12, "openings": True}
    milled = mill("profile", extruded(region, 0, 3), f"flat:{diameter}", **values)
    assert milled.lines(below=3).distance(region) > diameter / 2 - 0.01
    wanted = shapely.segmentize(region.buffer(diameter / 2 + 0.04, quad_segs=64).boundary, 0.5)
    exact = shapely.points(shapely.get_coordinates(wanted))
    assert np.quantile(shapely.distance(milled.lines(1.5), exact), 0.97) < 0.06
    _, bite, crash = milled.carve()
    assert crash == 0
    assert bite <= 1.501


def test_radial_passes_close_in_on_the_allowance():
    milled = mill("profile", PLATE, passes=3, stepover=2, allowance=0.5, lead=0, depth=1, stock_margin=12)
    long = [step for step in milled.at(5) if step.length > 15]
    assert list(dict.fromkeys(round(OUTLINE.distance(shapely.Point(one.trace[0])), 2) for one in long)) == [
        7.5,
        5.5,
        3.5,
    ]
    assert milled.lifts == 1


@pytest.mark.parametrize("values", [{}, {"side": "inside"}])
def test_leads_are_quarter_circles_that_touch_the_path_and_the_ramp_stays_off_the_wall(values):
    milled = mill("profile", BORED, lead=2, stepdown=6, stock_margin=10, **values)
    first, second, *_, before, last = milled.at(0)
    for lead, one, other in ((first, first, second), (last, before, last)):
        assert (lead.kind, lead.length) == ("arc", pytest.approx(np.pi, abs=0.02))
        out, on = one.trace[-1] - one.trace[-2], other.trace[1] - other.trace[0]
        assert out @ on / np.linalg.norm(out) / np.linalg.norm(on) > 0.999
    ramps = [step for step in milled.feeds if np.ptp(step.trace[:, 2]) and np.ptp(step.trace[:, 0])]
    assert ramps
    assert shapely.LineString(first.trace).buffer(0.01).covers(shapely.MultiLineString([step.trace for step in ramps]))


@pytest.mark.parametrize("passes", [1, 2])
def test_tabs_are_left_at_their_number_width_and_height(passes):
    values = {"tabs": 4, "tab_width": 5, "tab_height": 1.2, "stock_margin": 12, "passes": passes}
    milled = mill("profile", PLATE, **values)
    heights, _, crash = milled.carve()
    for distance in (0.3, 3, 5.7):
        ring = shapely.segmentize(OUTLINE.buffer(distance).exterior, CELL)
        found = heights[tuple(np.rint((shapely.get_coordinates(ring) + 12) / CELL).astype(int).T)]
        assert (found.max(), np.median(found)) == (1.2, 0)
        assert (np.diff(found > 0) & (found[1:] > 0)).sum() == 4
        assert (found > 0).sum() * CELL >= 4 * 4.85
    assert 4 * 4.85 < milled.lines(1.2).length / passes - 4 * 6 < 4 * 5.15
    assert (crash, milled.warnings) == (0, "")
    assert "hold on to nothing" in mill("profile", PLATE, **values | {"stock_margin": 5}).warnings


def test_a_second_peak_closer_than_the_tool_is_wide_is_spared():
    part = box(60, 40, 2).fuse([cylinder(8, 6, (20, 20, 2)), cylinder(8, 4, (40, 20, 2))])
    milled = mill("profile", part, picks=picks(*faces_at(part, 8)))
    assert milled.levels[0] == 2
    assert milled.lines(below=8).distance(shapely.Point(20, 20)) > 10.99
    assert milled.lines(below=6).distance(shapely.Point(40, 20)) > 10.99
    assert milled.lines(6).length > 2 * np.pi * 11
    assert milled.lines(2).length > 50
    assert milled.carve()[2] == 0
    assert "is not cut, first at (2" in milled.warnings


def test_an_overhang_sets_the_outline():
    milled = mill("profile", cylinder(5, 6).fuse(cylinder(12, 2, (0, 0, 6))), lead=0)
    assert apart(milled.lines(0), circle(15)) < 0.01


def test_an_open_chain_of_the_parts_edges_is_cut_on_the_free_side():
    edges = [edge for edge in faces_at(PLATE, 6)[0].Edges if 0 in (edge.CenterOfMass.x, edge.CenterOfMass.y)]
    milled = mill("profile", PLATE, picks=picks(*edges), lead=0, stock_margin=8)
    assert milled.lines(0).bounds == pytest.approx((-3, -3, 60, 40), abs=1e-3)
    assert milled.lines(0).length == pytest.approx(100 + 1.5 * np.pi, abs=0.01)
    assert milled.at(0)[0].trace[0] == pytest.approx((60, -3, 0))
    assert milled.carve()[2] == 0


@pytest.mark.parametrize(("side", "radius"), [("auto", 13), ("outside", 13), ("inside", 7), ("on", 10)])
def test_a_drawing_is_cut_on_the_side_asked_for(side, radius):
    milled = mill("profile", picks(Part.makeCircle(10), drawn=True), side=side, lead=0, stock_thickness=4)
    assert apart(milled.lines(-4), circle(radius)) < 0.01
    bow = mill(
        "profile", picks(Part.makeCircle(10, Vector(), Vector(0, 0, 1), 0, 120), drawn=True), side=side, lead=0, depth=1
    )
    assert bow.lines(-1).length == pytest.approx(radius * 2 * np.pi / 3, rel=0.005)
    assert ("1 open line" in bow.warnings) == (side != "on")


def test_a_drawings_holes_go_first_and_a_line_drawn_twice_is_cut_once():
    outline = wire(OUTLINE.exterior.coords)
    drawing = picks(Part.Compound([outline, Part.makeCircle(8, Vector(30, 20, 0)), outline.copy()]), drawn=True)
    milled = mill("profile", drawing, lead=0)
    assert np.hypot(*(milled.feeds[0].trace[0, :2] - (30, 20))) == pytest.approx(5, abs=0.01)
    assert sum(step.length for step in milled.at(-1)) == pytest.approx(200 + 16 * np.pi, abs=0.05)
    assert "cut 1 mm deep" in milled.warnings


def test_engraving_follows_the_line_and_stops_short_of_what_stands_above_it():
    part, line = PLATE.fuse(cylinder(5, 5, (30, 20, 6))), picks(wire([(5, 20), (55, 20)], 6), drawn=True)
    milled = mill("profile", part, "flat:2", line, side="on", depth=0.4, into_part=True)
    assert sorted(one.bounds[::2] for one in milled.lines(5.6).geoms) == [
        pytest.approx(x, abs=0.01) for x in ((5, 24), (36, 55))
    ]


def test_a_v_cutter_stands_off_by_its_width_at_the_depth():
    milled = mill("profile", picks(Part.makeCircle(10), drawn=True), "vee:10:90", depth=0.5, lead=0)
    assert apart(milled.lines(-0.5), circle(10.5)) < 0.01


def test_a_depth_beyond_the_floor_stops_at_the_floor():
    part = PLATE.cut(box(30, 20, 2, (10, 10, 4)))
    milled = mill("profile", part, picks=picks(*faces_at(part, 4)), depth=5)
    assert milled.levels[0] == 4
    assert "short of the depth" in milled.warnings


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"picks": picks(RIM), "tool": "flat:25"}, "too wide"),
        ({"picks": picks(RIM), "side": "outside"}, "part is in the way"),
        ({"tool": replace(Tool(), length=5)}, "too short"),
        ({"depth": 6.5}, "below the base"),
        ({"tabs": 2, "tab_height": 6}, "reach the stock's top"),
        ({"side": "on", "passes": 2}, "no side"),
        ({"part": PLATE, "side": "inside"}, "no opening"),
        ({"picks": picks(Part.makeCircle(3, Vector(9, 9, 6)), drawn=True), "side": "on"}, "Give it a depth"),
        ({"picks": picks(Part.makeCircle(3, Vector(9, 9, 6)), drawn=True), "depth": 1}, "into part"),
        (
            {"picks": picks(Part.makeCircle(5), Part.makeCircle(5, Vector(6, 0, 0)), drawn=True)},
            r"cross or touch at \(3, -?4\)",
        ),
        ({"picks": picks(Part.makeLine((0, 0, 0), (0, 0, 6)))}, "only a point"),
    ],
)
def test_bad_input_is_named(values, cause):
    with pytest.raises(LomError, match=cause):
        mill("profile", **({"part": BORED} | values))


@pytest.mark.parametrize("angle", [0, 3, 50, 97])
def test_a_short_stretch_that_is_not_cut_is_named_wherever_it_lies(angle):
    other = 20 * np.exp(1j * np.radians(angle))
    part = cylinder(30, 2).fuse([cylinder(8, 6, (0, 0, 2)), cylinder(8, 4, (other.real, other.imag, 2))])
    assert "About 2 mm of the profile is not cut" in mill("profile", part, picks=picks(*faces_at(part, 8))).warnings
