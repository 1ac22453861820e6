"""A valid solid always gets a proved mesh, and a faulty mesh is never accepted."""

import math
import re
from dataclasses import replace

import numpy as np
import Part
import pytest

from lomworkbench.errors import CancelledError, LomError
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.model.body import Fineness
from lomworkbench.model.meshing import mesher, proof
from lomworkbench.model.meshing.refinement import Chart
from lomworkbench.model.meshing.topology import FaceError
from lomworkbench.progress import silent
from tests.support.solids import Vector, box, cylinder

USUAL = Fineness(0.0045, (0, 0, 1))


def meshed(model, fineness=USUAL, progress=silent):
    return model.bodies[0].meshed(fineness, progress)  # not by the model, which keeps what it has made


def thin_rim():
    """The bore is a micron from the outside at one place, so the two circles' chords cross."""
    return cylinder(10, 5).cut(cylinder(7, 5, (2.999 * math.cos(0.1), 2.999 * math.sin(0.1), 0)))


def tilted_cone():
    cone = Part.makeCone(1.7, 2.33, 3, Vector(10, 10, 1), Vector(1e-6, 1e-6, 1))
    return box(20, 20, 5).cut(cone)


def wavy_wall():
    """A wall of many spans, which OpenCascade's own sum gives the wrong area."""
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    radii = 20 + 1.5 * np.sin(15 * angles)
    curve = Part.BSplineCurve()
    curve.interpolate([Vector(r * np.cos(a), r * np.sin(a)) for r, a in zip(radii, angles, strict=True)], True)
    return Part.Face(Part.Wire(curve.toShape())).extrude(Vector(0, 0, 4))


def spring():
    path = Part.makeHelix(4, 12, 6)
    wire = Part.Wire(Part.makeCircle(1, Vector(6, 0, 0), path.Edges[0].tangentAt(0)))
    return path.makePipeShell([wire], True, True)


SOLIDS = {
    "thin rim": (thin_rim, 5 * math.pi * 51),
    "tilted cone": (tilted_cone, 2000 - math.pi * (1.7**2 + 1.7 * 2.33 + 2.33**2)),
    "wavy wall": (wavy_wall, 4 * math.pi * (400 + 1.5**2 / 2)),
    "spring": (spring, math.pi * 3 * math.hypot(12 * math.pi, 4)),
    "pin": (lambda: cylinder(0.4, 9), 9 * math.pi * 0.16),
    "bead": (lambda: Part.makeSphere(1), 4 / 3 * math.pi),
    "through the pole": (lambda: Part.makeSphere(6).common(box(9, 18, 18, (0, -9, -9))), 2 / 3 * math.pi * 216),
    "mirrored": (lambda: Part.makeCone(5, 0, 6).mirror(Vector(), Vector(1, 2, 3)), math.pi * 50),
    "crossed pipes": (
        lambda: cylinder(3, 20, (0, 0, -10)).common(Part.makeCylinder(3, 20, Vector(-10, 0, 0), Vector(1, 0, 0))),
        16 / 3 * 27,
    ),
}


SEAMED = {
    "cylinder": (lambda: cylinder(5, 8), 200 * math.pi),
    "bore": (lambda: box(20, 20, 5).cut(cylinder(4, 5, (10, 10, 0))), 2000 - 80 * math.pi),
    "half at the seam": (lambda: cylinder(5, 8).common(box(20, 10, 8, (-10, 0, 0))), 100 * math.pi),
    "sphere": (lambda: Part.makeSphere(6), 288 * math.pi),
    "cone": (lambda: Part.makeCone(5, 0, 6), 50 * math.pi),
    "torus": (lambda: Part.makeTorus(10, 3), 180 * math.pi**2),
}


@pytest.mark.parametrize("name", SEAMED)
def test_a_face_with_a_seam_needs_no_fallback(model_from, name, monkeypatch):
    monkeypatch.setattr(proof, "_kernel_patches", lambda *_: pytest.fail("OpenCascade's mesher was needed"))
    make, volume = SEAMED[name]
    assert meshed(model_from(make())).mesh.volume == pytest.approx(volume, rel=0.001)


@pytest.mark.parametrize("name", SOLIDS)
def test_an_awkward_solid_is_closed_and_has_its_volume(model_from, name):
    make, volume = SOLIDS[name]
    result = meshed(model_from(make()))
    assert (result.mesh.twins >= 0).all()
    assert (result.mesh.volume, result.warnings) == (pytest.approx(volume, rel=0.001), ())


def with_a_bulging_top(bulge):
    """A box whose top is a surface that stands off its straight edges."""
    surface = Part.BSplineSurface()
    surface.interpolate([[Vector(x, y, 5 + bulge * (x == 5)) for y in (0, 5, 10)] for x in (0, 5, 10)])
    *others, flat = box(10, 10, 5).Faces
    top = Part.Face(surface, flat.OuterWire)
    top.fix(1e-7, 1e-7, 1)  # which gives its edges their curves on the surface
    return Part.Solid(Part.Shell([*others, top]))


@pytest.mark.parametrize("bulge", [0.008, 0.1])
def test_edges_that_lie_off_their_face_are_spanned_and_reported(model_from, bulge):
    result = meshed(model_from(with_a_bulging_top(bulge)))
    assert (result.mesh.twins >= 0).all()
    assert result.mesh.points[:, 2].max() == pytest.approx(5 + bulge, abs=0.0045)
    assert 0.4 * bulge < float(re.search(r"gaps of up to ([\d.]+) mm", " ".join(result.warnings))[1]) < 1.1 * bulge


def fail(*_):
    raise FaceError(0, "it fails")


def test_opencascades_mesher_takes_over_where_ours_fails(model_from, monkeypatch):
    monkeypatch.setattr(mesher.Mesher, "patches", fail)
    mesh = meshed(model_from(Part.makeTorus(12, 4))).mesh
    assert mesh.volume == pytest.approx(2 * math.pi**2 * 12 * 16, rel=0.002)


SABOTAGE = {
    "cover 0 mm2": lambda mesh: Mesh(mesh.points, mesh.triangles[:0]),
    "do not meet": lambda mesh: mesh.flipped(),
    "cover 60 mm2, and the face 30": lambda mesh: Mesh(mesh.points, np.tile(mesh.triangles, (2, 1))),
}


@pytest.mark.parametrize("cause", SABOTAGE)
def test_a_missing_or_wrong_face_is_never_accepted(model_from, monkeypatch, cause):
    def spoilt(make):
        def patches(*arguments):
            first, *others = make(*arguments)
            return [replace(first, mesh=SABOTAGE[cause](first.mesh)), *others]

        return patches

    for name in ("_our_patches", "_kernel_patches"):
        monkeypatch.setattr(proof, name, spoilt(getattr(proof, name)))
    with pytest.raises(LomError, match=rf"Face1 near \(0, 2.5, 3\): its triangles {cause}"):
        meshed(model_from(box(4, 5, 6)), Fineness(0.01, closed=False))


def test_a_solid_whose_face_crosses_itself_is_refused_by_that_face(model_from):
    corners = [Vector(x, y) for x, y in ((0, 0), (20, 10), (20, 0), (0, 16), (0, 0))]
    solid = Part.Face(Part.makePolygon(corners)).extrude(Vector(0, 0, 5))
    with pytest.raises(LomError, match=r"not a valid solid.*Face[56] near \(10, 8, [05]\)"):
        meshed(model_from(solid))


def test_a_solid_with_a_hole_that_runs_the_wrong_way_is_healed(model_from):
    outline = Part.makePolygon([Vector(x, y) for x, y in ((0, 0), (10, 0), (10, 10), (0, 10), (0, 0))])
    solid = Part.Face([outline, Part.Wire(Part.makeCircle(2, Vector(5, 5, 0)))]).extrude(Vector(0, 0, 3))
    assert not solid.isValid()
    result = meshed(model_from(solid))
    assert result.mesh.volume == pytest.approx(3 * (100 - 4 * math.pi), rel=0.001)
    assert "not a valid solid" in result.warnings[0]


@pytest.mark.parametrize("patience", [1, 5, 12])
def test_meshing_stops_when_it_is_cancelled(model_from, patience):
    calls = []

    def progress(stage, done):
        calls.append(stage)
        if len(calls) > patience:
            raise CancelledError

    with pytest.raises(CancelledError):
        meshed(model_from(Part.makeTorus(40, 9)), progress=progress)
    assert len(calls) == patience + 1


def test_a_face_of_more_points_than_32_bits_can_pair_is_matched_to_its_parameters():
    nodes = np.random.default_rng(0).random((70_000, 2))
    points = np.pad(nodes, ((0, 0), (0, 1)))[::-1]
    chart = Chart.matched(lambda at: np.pad(at, ((0, 0), (0, 1))), points, nodes)
    assert np.array_equal(chart.parameters, nodes[::-1])
