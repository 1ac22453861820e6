"""One contract for both sources of B-reps."""

import numpy as np
import Part
import pytest

from lomworkbench.errors import LomError
from lomworkbench.model.body import Fineness
from tests.support.solids import Vector, box, cylinder


def samples(mesh):
    """Thirty random points on every triangle."""
    weights = np.random.default_rng(1).dirichlet(np.ones(3), 30)
    return np.einsum("sc,tcx->stx", weights, mesh.points[mesh.triangles]).reshape(-1, 3).T


def off_sphere(x, y, z):
    return np.sqrt(x * x + y * y + z * z) - 12


def off_torus(x, y, z):
    return np.hypot(np.hypot(x, y) - 12, z) - 4


def off_cone(x, y, z):
    return np.minimum(np.abs(z), np.abs(np.hypot(x, y) + z / 2 - 10) / np.hypot(1, 0.5))


@pytest.mark.parametrize("deflection", [0.05, 0.004])
@pytest.mark.parametrize("as_nurbs", [False, True])
@pytest.mark.parametrize(
    ("shape", "distance"),
    [(Part.makeSphere(12), off_sphere), (Part.makeTorus(12, 4), off_torus), (Part.makeCone(10, 0, 20), off_cone)],
    ids=["sphere", "torus", "cone"],
)
def test_triangles_lie_within_the_deflection(model_from, shape, distance, as_nurbs, deflection):
    mesh = model_from(shape.toNurbs() if as_nurbs else shape).meshed(Fineness(deflection)).mesh
    assert np.abs(distance(*samples(mesh))).max() <= deflection
    assert (mesh.twins >= 0).all()
    assert mesh.volume == pytest.approx(shape.Volume, abs=deflection * shape.Area)


def test_a_rippled_b_spline_is_followed(model_from):
    """Many S-bends, whose middles lie on their chords."""
    xs = np.linspace(0, 40, 41)
    surface = Part.BSplineSurface()
    surface.interpolate([[Vector(x, y, 5 + 0.1 * np.sin(x) * np.cos(y / 2)) for y in xs[:21]] for x in xs])
    solid = surface.toShape().extrude(Vector(0, 0, -5))
    x, y, z = samples(model_from(solid).meshed(Fineness(0.005)).mesh)
    top = np.flatnonzero((z > 4) & (np.abs(x - 20) < 19.9) & (np.abs(y - 10) < 9.9))[::200]
    assert len(top) > 200
    points = [Vector(x[i], y[i], z[i]) for i in top]
    assert max(point.distanceToPoint(surface.value(*surface.parameter(point))) for point in points) <= 0.005


def test_a_placed_shape_is_meshed_where_it_stands(model_from):
    ball = Part.makeSphere(12)
    ball.rotate(Vector(), Vector(1, 2, 3), 40)
    ball.translate(Vector(5000, -300, 70))
    x, y, z = samples(model_from(ball).meshed(Fineness(0.02)).mesh)
    assert np.abs(off_sphere(x - 5000, y + 300, z - 70)).max() <= 0.02


@pytest.mark.parametrize("shape", [box(2, 3, 4).Shells[0], box(2, 3, 4).reversed()], ids=["shell", "inside out"])
def test_anything_closed_is_a_solid(model_from, shape):
    assert model_from(shape).meshed(Fineness(0.01)).mesh.volume == pytest.approx(24)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (Part.makeCircle(5), "no volume"),
        (Part.makePlane(5, 5), "no volume"),
        (Part.Shell(box(5, 5, 5).Faces[1:]), "open shell"),
        (Part.Solid(Part.Shell(cylinder(5, 5).Faces[:2])), "open shell"),
    ],
)
def test_what_has_no_inside_is_refused(model_from, shape, cause):
    with pytest.raises(LomError, match=cause):
        model_from(shape).meshed(Fineness(0.01))


def test_a_stray_face_is_reported_and_takes_nothing_away(model_from):
    meshed = model_from(Part.Compound([box(2, 3, 4), Part.makePlane(9, 9, Vector(-1, -1, 2))])).meshed(Fineness(0.01))
    assert meshed.mesh.volume == pytest.approx(24)
    assert "1 face that belongs to no solid" in meshed.warnings[0]
