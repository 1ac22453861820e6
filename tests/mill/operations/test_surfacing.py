"""Finish and Waterline, against shapes whose distance from any point is known."""

from dataclasses import replace

import numpy as np
import Part
import pytest
from scipy.spatial import cKDTree

from lomworkbench.errors import CancelledError, LomError
from lomworkbench.mill.job.settings import StockSettings
from lomworkbench.mill.job.setup import Workpiece
from lomworkbench.mill.tools.files import tool_from
from lomworkbench.model.body import MeshBody
from lomworkbench.model.model import Model
from lomworkbench.operations import MILL_OPERATIONS
from tests.support.milling import faces_at, mill, picks
from tests.support.solids import Vector, box, cylinder, part_model

TOOLS = ["flat:6", "ball:6", "bull:6:1", "vee:6:90", "vee:6:60:1"]
PLATE = box(40, 30, 2, (-20, -15, -2))
DOME = PLATE.fuse(Part.makeSphere(10, Vector(), Vector(0, 0, 1), 0, 90))
BALL = next(face for face in DOME.Faces if isinstance(face.Surface, Part.Sphere))
POSTS = [(-9, 0, 3, 8), (8, 2, 2, 5), (0, -9, 0.05, 0.06)]  # X, Y, radius and height; the last is a speck
PINNED = PLATE.fuse([cylinder(radius, height, (x, y, 0)) for x, y, radius, height in POSTS])


def off_tool(tool, r, z):
    """How far points are outside the tool, given from its axis and its tip; negative inside."""
    radius, flat, slope = tool_from(tool).cutter
    if not slope:
        corner = radius - flat
        a, b = r - flat, corner - z
        return np.hypot(a.clip(0), b.clip(0)) + np.maximum(a, b).clip(max=0) - corner
    rim = slope * (radius - flat)
    along = (((r - flat) + slope * z) / (1 + slope**2)).clip(0, radius - flat)
    sides = (
        np.hypot(r - r.clip(max=flat), z),
        np.hypot(r - flat - along, z - slope * along),
        np.hypot(r - radius, z - z.clip(rim)),
    )
    return np.min(sides, axis=0) * np.where((r < radius) & (z > (slope * (r - flat)).clip(0)), -1, 1)


def gap_to_dome(tool, points):
    return np.minimum(off_tool(tool, np.hypot(*points[:, :2].T), -points[:, 2]) - 10, points[:, 2])


def gap_to_posts(tool, points):
    gaps = [
        off_tool(tool, (np.hypot(points[:, 0] - x, points[:, 1] - y) - radius).clip(1e-9), top - points[:, 2])
        for x, y, radius, top in POSTS
    ]
    return np.min([*gaps, points[:, 2]], axis=0)


def over_plate(points):
    return points[(np.abs(points[:, :2]) < (19.9, 14.9)).all(axis=1)]


def across(milled):
    """Points of the feed moves that are not straight up or down."""
    moves = [step for step in milled.feeds if np.ptp(step.trace[:, :2], axis=0).any()]
    return replace(milled, steps=moves).trace()


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize(("part", "gap"), [(DOME, gap_to_dome), (PINNED, gap_to_posts)], ids=["dome", "posts"])
def test_finishing_stays_on_the_surface_between_its_points_too(tool, part, gap):
    milled = mill("finish", part, tool, stepover=1, angle=17.3)
    assert gap(tool, over_plate(milled.trace(0.01))).min() > -0.01
    assert gap(tool, over_plate(across(milled))).max() < 0.01
    assert milled.lifts <= 2


@pytest.mark.parametrize("tool", TOOLS)
def test_a_speck_between_two_samples_is_not_cut(tool):
    for y in np.linspace(-0.05, 0.05, 3):
        part = box(20, 1e-1 * 9, 1, (-10.07, y - 9.45, -1)).fuse(cylinder(0.05, 0.06, (0, -9, 0)))
        points = mill("finish", part, tool, stepover=0.5).trace(0.005)
        assert (
            off_tool(tool, (np.hypot(points[:, 0], points[:, 1] + 9) - 0.05).clip(1e-9), 0.06 - points[:, 2]).min()
            > -0.01
        )


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize(("part", "gap"), [(DOME, gap_to_dome), (PINNED, gap_to_posts)], ids=["dome", "posts"])
def test_waterlines_touch_the_part_and_no_link_crosses_it(tool, part, gap):
    milled = mill("waterline", part, tool, stepdown=1)
    assert gap(tool, over_plate(milled.trace(0.02))).min() > -0.01
    arcs = replace(milled, steps=[step for step in milled.feeds if step.kind == "arc" and step.trace[0, 2] > 0.5])
    assert gap(tool, over_plate(arcs.trace())).max() < 0.01
    assert {-2, 0, 1, 2, 3, 4} <= set(milled.levels)


def test_a_waterline_goes_down_one_post_before_the_other_and_climbs(model_from):
    milled = mill("waterline", model_from(PINNED), "flat:4", stepdown=1)
    arcs = [step.trace for step in milled.feeds if step.kind == "arc" and step.trace[0, 2] > 0.5]
    assert [int(trace[:, 0].mean() > 0) for trace in arcs] == sorted(int(trace[:, 0].mean() > 0) for trace in arcs)
    x, y = (np.concatenate([step.trace for step in milled.at(7)])[:, :2] - (-9, 0)).T
    assert (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(-np.pi * 25, rel=0.003)


@pytest.mark.parametrize("name", ["finish", "waterline"])
@pytest.mark.parametrize("tool", ["flat:6", "ball:6", "bull:6:1"])
def test_the_allowance_is_kept_square_to_the_surface(name, tool):
    milled = mill(name, DOME, tool, picks(BALL), allowance=0.5, stepdown=1 if name == "waterline" else 0)
    gaps = gap_to_dome(tool, over_plate(across(milled)))
    assert (gaps.min(), np.median(gaps)) == pytest.approx((0.5, 0.5), abs=0.01)


def test_rows_are_a_stepover_apart_at_their_angle_and_one_way_never_turns_back():
    milled = mill("finish", PLATE, "ball:6", stepover=2, angle=30, pattern="oneway")
    rows = np.array([step.trace[:, :2] for step in milled.at(0) if step.length > 9]) @ [
        [3**0.5 / 2, -0.5],
        [0.5, 3**0.5 / 2],
    ]
    assert np.diff(rows[:, 0, 1]) == pytest.approx(2, abs=1e-3)
    assert rows[:, 1, 1] == pytest.approx(rows[:, 0, 1], abs=1e-3)
    assert (rows[:, 1, 0] < rows[:, 0, 0]).all()
    assert mill("finish", DOME, "flat:6", stepover=2, pattern="oneway").carve()[2] == 0


@pytest.mark.parametrize("name", ["finish", "waterline"])
def test_a_scallop_height_holds_on_slopes(name):
    centres = across(mill(name, DOME, "ball:6", picks(BALL), scallop=0.04)) + np.array([0, 0, 3])
    tilt, turn = np.radians(
        np.random.default_rng(0).uniform((0 if name == "finish" else 47, 0), (62, 360), (3000, 2))
    ).T
    surface = 10 * np.column_stack((np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)))
    left = cKDTree(centres).query(surface)[0] - 3
    assert 0.02 < left.max() < 0.04 + 0.01


def test_a_picked_face_is_finished_whole_and_alone():
    points = across(mill("finish", DOME, "ball:6", picks(BALL), stepover=0.5))
    assert np.hypot(*points[:, :2].T).max() == pytest.approx(np.sqrt(13**2 - 3**2), abs=0.03)
    floor = across(mill("finish", DOME, "ball:6", picks(*faces_at(DOME, 0)), stepover=0.5))
    assert np.hypot(*floor[:, :2].T).min() > 12.55
    assert floor[:, 2].max() < 0.5


def test_the_slope_limit_shares_the_part_out_with_an_overlap():
    def slopes(name, **values):
        points = across(mill(name, DOME, "ball:6", picks(BALL), **values))
        return np.degrees(np.arccos(((points[:, 2] + 3) / 13).clip(max=1)))

    assert 40 < slopes("finish", max_slope=40, stepover=0.5).max() < 45
    assert 35 < slopes("waterline", min_slope=40, stepdown=0.25).min() < 40


def test_finishing_in_layers_takes_no_more_than_a_stepdown():
    milled = mill("finish", PLATE.fuse(box(9, 9, 6)), "flat:6", stepover=3, stepdown=2)
    heights, bite, crash = milled.carve()
    assert (bite, crash, heights[30, 30]) == (2, 0, 0)


@pytest.mark.parametrize("name", ["rough", "finish", "waterline"])
def test_an_open_mesh_whose_triangles_face_both_ways(name):
    points, triangles = (np.array(one) for one in Part.Shell([BALL, *faces_at(DOME, 0)]).tessellate(0.002))
    triangles[::3] = triangles[::3, ::-1]
    milled = mill(
        name, Model([MeshBody("cap", points, triangles)]), "bull:6:1", allowance=0, stepdown=2.5 * (name != "finish")
    )
    assert -0.01 < off_tool("bull:6:1", np.hypot(*milled.trace()[:, :2].T), -milled.trace()[:, 2]).min() - 10 < 0.5
    assert "cap is an open shell" in milled.warnings
    with pytest.raises(LomError, match="open shell"):
        mill("profile", Model([MeshBody("cap", points, triangles)]))


def test_a_face_that_cannot_be_seen_is_named():
    part = PLATE.fuse([cylinder(2, 4), cylinder(9, 1, (0, 0, 4))])
    stem = next(face for face in part.Faces if isinstance(face.Surface, Part.Cylinder) and face.Surface.Radius == 2)
    for name, hidden in (("finish", faces_at(part, 4)[0]), ("finish", stem), ("waterline", stem)):
        with pytest.raises(LomError, match=r"seen from above.*Pick1"):
            mill(name, part, "ball:6", picks(hidden))
    assert "Pick2 is not cut" in mill("finish", part, "ball:6", picks(faces_at(part, 5)[0], stem)).warnings


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("finish", {"stepover": 0}, "Stepover cannot be '0'. That is out of range"),
        ("finish", {"stepover": 1e-4}, "limit of 5,000,000 moves"),
        ("finish", {"scallop": 0.1, "tool": "flat:6"}, "steps, not scallops"),
        ("finish", {"tool": "drill:6"}, "cannot cut sideways"),
        ("finish", {"picks": picks(DOME.Edges[0])}, "not a face"),
        ("finish", {"part": picks(Part.makeCircle(5), drawn=True)}, "no surface"),
        ("waterline", {"stepdown": 1e-4}, "limit is 5,000"),
        ("waterline", {"picks": picks(*faces_at(DOME, -2)), "min_slope": 90, "tool": "vee:6:90"}, "no wall"),
        *((name, {"tool": tool_from("ball:6", length=5)}, "too short") for name in ("rough", "finish", "waterline")),
    ],
)
def test_bad_input_is_named(name, values, cause):
    with pytest.raises(LomError, match=cause):
        mill(name, **({"part": DOME, "tool": "ball:6"} | values))


@pytest.mark.parametrize("name", ["rough", "finish", "waterline"])
def test_the_work_can_be_cancelled_at_any_report(name):
    operation, work, reports = MILL_OPERATIONS[name], Workpiece(part_model(DOME), StockSettings(), 0.01), []
    work.setup()
    operation.plan(
        work, tool_from("ball:6"), (), operation.settings(), lambda stage, done: reports.append((stage, done))
    )
    assert len(reports) > 5
    assert all(stage and 0 <= done <= 1 for stage, done in reports)

    def cancel(stage, done):
        if reports.pop() and len(reports) < 4:
            raise CancelledError

    with pytest.raises(CancelledError):
        operation.plan(work, tool_from("ball:6"), (), operation.settings(), cancel)
