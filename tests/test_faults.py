"""The kinds of fault that users of CAM programs report, and the tests that keep each out. Some of those are here."""

import re

import numpy as np
import Part
import pytest
import shapely
import trimesh

import lomworkbench as lom
from lomworkbench.errors import CancelledError
from lomworkbench.model.body import Fineness
from tests.support.interpreter import interpret
from tests.support.jobs import apart, contours, steps_for
from tests.support.launch import ROOT
from tests.support.milling import Milled, job_for, program_of
from tests.support.sheets import posted
from tests.support.solids import Vector, box, cylinder, part_model
from tests.support.turning import nearest_pass, surface_points

GUARDS = {
    "the tool cuts a neighbour": ("a_second_peak_closer_than_the_tool_is_wide", "only_the_picked_floor_is_cleared"),
    "a link crosses the part": ("waterlines_touch_the_part_and_no_link_crosses_it", "finishing_two_bosses"),
    "a rapid plunges into stock": ("no_rapid_meets_stock_where_the_part_is_not", "an_example_makes_its_part"),
    "uncut islands": ("a_sharp_wedge_keeps_no_islands",),
    "an empty path and no message": ("a_part_of_900_mm_is_pocketed", "a_floor_that_is_partly_too_narrow_is_named"),
    "the wrong depth": ("a_part_in_a_turned_container", "a_link_or_a_clone_in_a_turned_container"),
    "roughing removes the part": ("a_stray_or_touching_body_is_spared_by_roughing",),
    "the controller stops at an arc": ("any_arc_is_written_so_that", "a_nearly_straight_arc", "an_arc_that_could_be"),
    "arcs wrong only in inches": ("inches_change_no_length_and_no_feed",),
    "feeds 60 times off": ("feeds_are_posted_in_mm_per_minute_under_every", "a_jobs_feeds_under_every_unit_schema"),
    "a canned cycle goes wrong": ("canned_and_expanded_cycles", "test_grbl", "a_hole_that_starts_below_the_r_plane"),
    "only the first hole is drilled": ("every_hole_is_found_and_nothing_else", "a_hole_that_starts_below"),
    "an open or partial section": ("a_plane_through_vertices", "tangent_to_a_fillet", "no_cut_runs_between_bodies"),
    "the beam marks the travel": ("the_beam_is_on_for_cuts_alone",),
    "a line is cut several times": ("a_line_drawn_twice_is_cut_once", "coincident_faces_are_exported_once"),
    "the operation moves or keeps an old path": (
        "a_pick_is_found_again",
        "a_pick_in_doubt_fails",
        "out_of_date_is_never",
    ),
    "frozen, and Cancel does nothing": ("long_finishing_can_be_cancelled", "a_solid_of_20000_faces_can_be_cancelled"),
    "a crash": ("undo_and_redo_straight_after_ok", "long_work_shows_progress", "deleting_things_closes_the_panel"),
    "a label breaks the program": ("no_label_changes_the_program",),
}


def test_every_guard_exists():
    names = " ".join(re.findall(r"(?m)^def (\w+)", "\n".join(one.read_text() for one in ROOT.glob("tests/**/*.py"))))
    assert [guard for guards in GUARDS.values() for guard in guards if guard not in names] == []


def nearest(job, shape, cutter):
    traces = [step.trace[1:] if step.kind != "arc" else step.trace[7::8] for step in interpret(program_of(job))]
    moves = np.pad(np.concatenate(traces), ((0, 0), (0, 1)))
    return nearest_pass(moves, surface_points(shape, 1500, 0.2)[0], cutter, 0.1).min()


@pytest.mark.parametrize("pattern", ["zigzag", "oneway"])
def test_finishing_two_bosses(pattern):
    shape = Part.Compound([Part.makeSphere(5, Vector(0, 0, 5)), cylinder(3, 14, (13, 4, 0))])
    job = job_for(shape, ("finish", "ball:4", (), {"stepover": 1, "boundary": "part", "pattern": pattern}))
    assert -0.01 < nearest(job, shape, (2, 0, 0)) < 0.01


@pytest.mark.parametrize("pattern", ["offset", "zigzag", "oneway"])
def test_no_rapid_meets_stock_where_the_part_is_not(pattern):
    shape = Part.Compound([cylinder(4, 6), box(5, 5, 3, (20, 10, 0))])
    job = job_for(shape, ("rough", "flat:5", (), {"pattern": pattern, "stepdown": 2}), stock_margin=6, stock_top=2)
    heights, _, crash = Milled(job, interpret(program_of(job))).carve()
    assert (crash, heights.min()) == (0, pytest.approx(0, abs=0.01))


def test_a_stray_or_touching_body_is_spared_by_roughing():
    solids = [box(10, 10, 6), box(10, 10, 4, (10, 10, 0)), box(1, 1, 1, (18, 3, 3)), box(4, 4, 4, (3, 3, 1))]
    job = job_for(
        Part.Compound([*solids, box(5, 5, 5, (0, 14, 0)).Faces[0]]), ("rough", "flat:4", (), {}), stock_margin=4
    )
    assert nearest(job, Part.Compound(solids), (2, 2, 0)) == pytest.approx(0.3, abs=0.01)
    assert "belongs to no solid" in job.warnings[0]


@pytest.mark.freecad
@pytest.mark.parametrize("kind", ["link", "clone"])
def test_a_link_or_a_clone_in_a_turned_container(doc, tmp_path, kind):
    import Draft

    block, group = doc.addObject("Part::Box"), doc.addObject("App::Part")
    block.Length, block.Width, block.Height = 20, 7, 12
    doc.recompute()
    copy = doc.addObject("App::Link") if kind == "link" else Draft.make_clone(block)
    if kind == "link":
        copy.LinkedObject = block
    group.addObject(copy)
    group.Placement.Base, group.Placement.Rotation = (
        Vector(0, 0, 30),
        type(group.Placement.Rotation)(Vector(1, 0, 0), 90),
    )
    job = lom.add_job(copy, origin="model", post="linuxcnc")
    lom.add_profile(job, stepdown=3, ramp_angle=90)
    doc.recompute()
    steps = interpret(lom.post(job, tmp_path / "a.nc")[0].read_bytes())
    levels = {round(step.trace[0, 2], 3) for step in steps if step.kind == "arc"}
    assert levels == {30, 32.333, 34.667}


@pytest.mark.freecad
def test_a_jobs_feeds_under_every_unit_schema(doc, tmp_path):
    from FreeCAD import Units

    job, usual = lom.add_job(doc.addObject("Part::Box"), post="linuxcnc"), Units.getSchema()
    profile = lom.add_profile(job, ramp_angle=90)
    try:
        for schema in range(len(Units.listSchemas())):
            Units.setSchema(schema)
            lom.edit(profile, feed=500 + schema, plunge_feed="2 mm/s")
            doc.recompute()
            steps = interpret(lom.post(job, tmp_path / "a.nc")[0].read_bytes())
            assert {step.feed for step in steps if step.kind in ("line", "arc")} == {500 + schema, 120}
    finally:
        Units.setSchema(usual)


@pytest.mark.parametrize("post", ["linuxcnc", "grbl"])
def test_a_hole_that_starts_below_the_r_plane(post):
    shape = box(40, 10, 5).fuse(box(6, 10, 15, (17, 0, 0))).cut([cylinder(1.5, 5, (x, 5, 0)) for x in (5, 35)])
    steps = interpret(program_of(job_for(shape, ("drill", "drill:3", (), {"peck": 6}), post=post)))
    moves = [step for step in steps if step.kind in ("rapid", "line")]
    assert {round(step.trace[1, 0]) for step in moves if step.trace[1, 2] < 0} == {5, 35}
    assert min(step.trace[:, 2].min() for step in moves if np.ptp(step.trace[:, 0])) > 15


def test_a_plane_that_is_tangent_to_a_fillet():
    base = box(20, 20, 3).fuse(box(8, 8, 6, (6, 6, 0))).removeSplitter()
    rim = [edge for edge in base.Edges if edge.Length == 20 and all(one.Z == 3 for one in edge.Vertexes)]
    steps = steps_for(part_model(base.makeFillet(2, rim)), thickness=2, decube="none")
    assert apart(contours(steps, 1), shapely.box(0, 0, 20, 20).boundary) < 0.01
    assert apart(contours(steps, 2), shapely.box(6, 6, 14, 14).boundary) < 0.01


def test_coincident_faces_are_exported_once():
    job = posted(
        part_model(box(20, 20, 3), box(20, 20, 3), box(10, 20, 3, (20, 0, 0))), registration="none", numbers=False
    )
    assert job.report["cut_length"] == pytest.approx(100, abs=1)
    assert len(job.report["pieces"]) == 1


def test_a_solid_of_20000_faces_can_be_cancelled():
    ball, shape = trimesh.creation.icosphere(5, 20), Part.Shape()
    shape.makeShapeFromMesh(
        (list(map(Vector, ball.vertices.tolist())), list(map(tuple, ball.faces.tolist()))), 1e-4, False
    )
    model, shares = part_model(shape), []

    def cancel_half_way(stage, done):
        shares.append(done)
        if done > 0.5:
            raise CancelledError

    with pytest.raises(CancelledError):
        model.meshed(Fineness(0.005), cancel_half_way)
    assert np.diff(shares).max() < 0.05
    assert model.meshed(Fineness(0.005)).mesh.volume == pytest.approx(ball.volume)
