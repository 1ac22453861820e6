"""From solid to program, read back by rs274 and checked against closed forms."""

import re

import numpy as np
import Part
import pytest
import shapely

from lomworkbench.errors import CancelledError, LomError
from lomworkbench.gcode.machine import Machine
from lomworkbench.layers.laminate.plan import plan_laminate
from lomworkbench.layers.laminate.program import report_laminate
from lomworkbench.layers.laminate.settings import LaminateSettings
from tests.support.interpreter import cuts
from tests.support.jobs import apart, circle, contours, program_for, steps_for
from tests.support.solids import Vector, box, cylinder, part_model, prism, star


def plan(*shapes, **values):
    return plan_laminate(part_model(*shapes), LaminateSettings(**values))


@pytest.mark.parametrize("units", ["mm", "inch"])
@pytest.mark.parametrize("kerf", [0, 0.2, 1.5])
def test_a_hollow_ball_is_cut_as_true_circles(model_from, kerf, units):
    ball = Part.makeSphere(12).cut(Part.makeSphere(8))
    steps = steps_for(model_from(ball), thickness=3, kerf=kerf, units=units, decube="none")
    for layer, z in enumerate(np.arange(-10.5, 12, 3), 1):
        radii = [np.sqrt(144 - z * z) + kerf / 2] + ([np.sqrt(64 - z * z) - kerf / 2] if abs(z) < 8 else [])
        assert apart(contours(steps, layer), shapely.MultiLineString([circle(radius) for radius in radii])) <= 0.01
    assert steps[-1].layer == 8


@pytest.mark.parametrize("shape", [cylinder(0.5, 2), cylinder(300, 2), Part.makeCone(20, 2, 2), Part.makeSphere(9)])
@pytest.mark.parametrize("kerf", [0, 0.2])
def test_a_circle_is_posted_as_arcs(model_from, shape, kerf):
    steps = steps_for(model_from(shape), kerf=kerf, decube="none")
    layers = steps[-1].layer
    assert sum(step.kind == "line" for step in steps) == 4 * layers  # the frame
    assert 2 * layers <= sum(step.kind == "arc" for step in steps) <= 3 * layers


@pytest.mark.parametrize("tolerance", [0.001, 0.1])
def test_the_tolerance_is_kept_at_other_values_and_scales(tolerance):
    steps = steps_for(part_model(Part.makeCone(3, 0, 3)), scale=4, thickness=4, tolerance=tolerance, decube="none")
    for layer, radius in ((1, 10), (2, 6), (3, 2)):
        assert apart(contours(steps, layer), circle(radius)) <= tolerance


@pytest.mark.parametrize(("height", "count"), [(10, 3), (10.5, 3), (10.6, 4), (3, 1)])
def test_sheets_are_taken_while_their_middles_are_inside_the_part(height, count):
    program = program_for(part_model(box(9, 9, height, (0, 0, 7))), thickness=3).decode()
    assert re.findall(r"\(layer .*", program) == [f"(layer {k + 1} z={8.5 + 3 * k:.4f})" for k in range(count)]


def test_a_flat_face_in_the_plane_gives_the_section_above_it(model_from):
    steps = steps_for(model_from(box(8, 8, 0.15).fuse(box(4, 4, 0.3))), thickness=0.1, decube="none")
    assert [contours(steps, layer).length for layer in (1, 2, 3)] == pytest.approx([32, 16, 16])


def test_a_plane_that_grazes_a_torus_closes(model_from):
    ring = Part.makeTorus(10, 3, Vector(), Vector(0, 1, 0))
    steps = steps_for(model_from(ring), thickness=4, decube="none")  # layer 2 is tangent to the hole, at z = -7
    x, y = shapely.get_coordinates(contours(steps, 2)).T
    assert np.abs(np.hypot(np.hypot(x, 7) - 10, y) - 3).max() <= 0.01
    assert (x.min(), x.max()) == pytest.approx((-np.sqrt(120), np.sqrt(120)), abs=0.02)


def test_no_cut_runs_between_bodies_that_touch(model_from):
    pin = cylinder(5, 2)
    pin.rotate(Vector(), Vector(0, 0, 1), 13)
    halves = [prism([(20, 0), (30, 0), (30, 7)], 2), prism([(20, 0), (30, 7), (20, 7)], 2)]
    steps = steps_for(model_from(cylinder(9, 2).cut(cylinder(5, 2)), pin, *halves), decube="none")
    assert contours(steps, 1).length == pytest.approx(18 * np.pi + 34, abs=0.05)


@pytest.mark.parametrize("decube", ["uniform", "adaptive"])
@pytest.mark.parametrize("order", ["nearest-home", "nearest-previous"])
def test_hatch_keeps_half_a_kerf_from_the_part_and_the_report_matches_the_program(decube, order):
    values = {"kerf": 0.3, "decube": decube, "order": order, "feed": 600, "hatch_feed": 900, "origin": "corner"}
    model, settings = part_model(prism(star(), 3)), LaminateSettings(**values)
    steps, report = steps_for(model, **values), report_laminate(planned := plan_laminate(model, settings), settings)
    part, hatch = shapely.Polygon(star() - star().min(axis=0) + 5), cuts(steps, 2, feed=900)
    assert part.distance(hatch) == pytest.approx(0.15, abs=0.01)
    assert cuts(steps, 2).bounds == pytest.approx((0, 0, *np.ptp(star(), axis=0) + 10), abs=1e-3)
    assert report["decube_length"] == pytest.approx(3 * hatch.length, rel=1e-5)
    along_x = [line for line in hatch.geoms if line.bounds[1] == line.bounds[3]]
    assert (report["decube_cuts"], report["decube_cuts_x"]) == (3 * len(hatch.geoms), 3 * len(along_x))
    cut, air = (sum(step.length for step in steps[1:] if (step.kind == "rapid") == rapid) for rapid in (False, True))
    assert (report["cut_length"], report["air_length"]) == pytest.approx((cut, air), rel=1e-4)
    seconds = sum(60 * step.length / (6000 if step.kind == "rapid" else step.feed) for step in steps[1:])
    assert report["seconds"] > 1.01 * seconds
    assert report_laminate(planned, settings, Machine(acceleration=1e9, acceleration_z=1e9))[
        "seconds"
    ] == pytest.approx(seconds, rel=1e-4)


@pytest.mark.parametrize(("direction", "first", "last"), [("x", 24, 8), ("-x", 8, 24), ("2,0,0", 24, 8)])
def test_the_build_direction(direction, first, last):
    steps = steps_for(part_model(box(2, 6, 6).fuse(box(5, 2, 2))), direction=direction, decube="none")
    assert (contours(steps, 1).length, contours(steps, 5).length) == pytest.approx((first, last))


@pytest.mark.parametrize("direction", ["z", "-z", "y", "1,2,-3"])
def test_turning_the_part_never_mirrors_it(direction):
    assert np.linalg.det(plan(box(5, 5, 5), direction=direction).to_build) == pytest.approx(1)


def test_slab_sections_cover_the_whole_sheet():
    steps = steps_for(part_model(Part.makeSphere(10)), thickness=6, section="slab", decube="none")
    for layer, widest_at in enumerate((4, 0, 2, 8), 1):
        assert apart(contours(steps, layer), circle(np.sqrt(100 - widest_at**2))) <= 0.01


def test_a_kerf_that_swallows_a_hole_is_refused_unless_that_is_allowed():
    plate = box(20, 20, 3).cut(cylinder(0.2, 3, (7, 9, 0)))
    message = r"hole in layer 1, at \(7, 9, 0.5\) in the model, is narrower than the kerf of 0.5 mm"
    with pytest.raises(LomError, match=message):
        plan(plate, kerf=0.5)
    assert "In 3 layers, a hole is narrower" in plan(plate, kerf=0.5, skip_small_holes=True).warnings[0]
    assert not plan(plate, kerf=0.3).warnings


def test_a_narrow_slot_and_the_tip_of_a_cavity_are_warned_of():
    assert "a slot" in plan(box(20, 20, 3).cut(box(0.2, 8, 3, (5, 0, 0))), kerf=0.3).warnings[0]
    dimple = Part.makeCone(0, 3, 3, Vector(10, 10, 0.45))
    assert "In 1 layer, a hole" in plan(box(20, 20, 3).cut(dimple), kerf=0.3).warnings[0]


def test_layers_without_any_part_are_warned_of():
    warning = plan(box(9, 9, 1), box(9, 9, 1, (0, 0, 3))).warnings[0]
    assert "2 layers contain none of the part" in warning
    assert "The first is layer 2." in warning


@pytest.mark.parametrize(("thickness", "cause"), [(5.1, "more than the part's height"), (1e-5, "the limit is")])
def test_a_thickness_that_does_not_suit_the_part_is_refused(thickness, cause):
    with pytest.raises(LomError, match=cause):
        plan(box(5, 5, 5), thickness=thickness)


def test_the_bytes_do_not_depend_on_the_thread_count(monkeypatch):
    programs = set()
    for threads in (1, 7):
        monkeypatch.setattr("os.cpu_count", lambda threads=threads: threads)
        programs.add(program_for(part_model(Part.makeTorus(10, 3)), thickness=0.1, kerf=0.1))
    assert len(programs) == 1


@pytest.mark.parametrize("stage", ["Meshing", "Slicing", "Allowing for the kerf", "Planning cuts"])
def test_every_stage_can_be_cancelled(stage):
    def progress(now, done):
        if now == stage:
            raise CancelledError

    with pytest.raises(CancelledError):
        plan_laminate(part_model(Part.makeSphere(3 + len(stage) / 7)), LaminateSettings(kerf=0.1), progress)
