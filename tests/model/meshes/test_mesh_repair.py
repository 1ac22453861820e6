"""Meshes as other programs and scanners write them."""

import json
from pathlib import Path

import numpy as np
import pytest
import trimesh
from click.testing import CliRunner

from lomworkbench.cli.main import main
from lomworkbench.errors import LomError
from lomworkbench.model.body import Fineness, MeshBody
from lomworkbench.model.readers.files import read_model
from lomworkbench.progress import silent
from tests.support.interpreter import interpret


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lom(call):
    return CliRunner().invoke(main, [*call.split(), "--post", "linuxcnc"], catch_exceptions=False)


def closed(points, triangles):
    return MeshBody("mesh", np.array(points, float), np.array(triangles)).meshed(Fineness(0.01), silent)


@pytest.mark.parametrize("first", range(6))
@pytest.mark.parametrize("corner", ["{}", "{}/1/1", "{}//1"])
def test_a_concave_obj_face_keeps_its_shape_from_any_corner(first, corner):
    outline = np.roll([(0, 0), (30, 0), (30, 5), (5, 5), (5, 20), (0, 20)], first, axis=0)
    faces = [range(6, 0, -1), range(7, 13), *((k + 1, (k + 1) % 6 + 1, (k + 1) % 6 + 7, k + 7) for k in range(6))]
    lines = [f"v {x} {y} {z}" for z in (0, 4) for x, y in outline]
    lines += ["f " + " ".join(corner.format(number - 13 * (first % 2)) for number in face) for face in faces]
    Path("ell.obj").write_text("\n".join(lines))
    mesh = read_model(Path("ell.obj")).meshed(Fineness(0.01)).mesh
    assert (mesh.area, mesh.volume) == pytest.approx((2 * 225 + 4 * 100, 900))


def test_an_obj_face_that_names_a_missing_point_is_refused():
    Path("a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n")
    with pytest.raises(LomError, match="names a point that is not there"):
        read_model(Path("a.obj"))


def test_t_junctions_are_stitched_without_adding_any_area():
    block = trimesh.creation.box((20, 10, 10))
    on_top = np.flatnonzero(block.face_normals[:, 2] > 0.5)
    points, triangles = trimesh.remesh.subdivide(block.vertices, block.faces, on_top)
    result = closed(points + np.random.default_rng(0).normal(0, 1e-6, points.shape), triangles)
    assert (result.mesh.area, result.mesh.volume) == pytest.approx((1000, 2000))
    assert result.warnings == ("mesh is repaired. Cracks and T-junctions are stitched in 4 places.",)


def test_an_open_base_is_closed_flat_and_the_warning_says_where():
    ell = trimesh.creation.box((20, 20, 6), trimesh.transformations.translation_matrix((10, 10, 3)))
    result = closed(ell.vertices, ell.faces[ell.face_normals[:, 2] > -0.5])
    assert result.mesh.volume == pytest.approx(2400)
    assert "28.3 mm across at (10, 10, 0)" in result.warnings[0]


def test_the_open_end_of_a_tube_gets_a_ring_and_its_bore_stays_open():
    tube = trimesh.creation.annulus(6, 10, 20, sections=40)
    result = closed(tube.vertices, tube.faces[tube.face_normals[:, 2] > -0.5])
    assert (result.mesh.area, result.mesh.volume) == pytest.approx((tube.area, tube.volume))


@pytest.mark.parametrize("call", ["sheets open.stl -o out", "profile open.stl -o out.nc"])
def test_an_open_scan_is_cut_with_the_warning(call):
    ball = trimesh.creation.icosphere(3, 20)
    ball.update_faces(ball.triangles_center[:, 2] > -12)
    ball.export("open.stl")
    done = lom(call)
    assert (done.exit_code, "filled with a flat cap" in done.stderr) == (0, True), done.stderr


@pytest.mark.parametrize(
    "operation", ["laminate", "sheets", "deposit", "pocket", "drill", "profile", "rough", "finish"]
)
def test_a_mesh_in_metres_is_said_to_be(operation):
    trimesh.creation.box((0.04, 0.02, 0.006)).export("small.stl")
    assert "If it is in metres, set the scale to 1000" in lom(f"{operation} small.stl -o out").stderr


@pytest.mark.parametrize(("unit", "scale"), [(1000, "1000"), (25.4, "25.4")])
@pytest.mark.parametrize("call", ["profile --lead 0", "rough --stock-margin 4", "finish --stepover 2.9", "drill"])
def test_a_scaled_job_is_the_job_of_the_full_size_part(call, unit, scale):
    ring = trimesh.creation.annulus(3, 15, 6, sections=24)
    ring.export("mm.stl")
    ring.copy().apply_scale(1 / unit).export("small.stl")
    reports = []
    for flags in ("mm.stl", f"small.stl --scale {scale}"):
        done = lom(f"{call} {flags} -o out.nc --report out.json")
        assert (done.exit_code, "scale" in done.stderr) == (0, False), done.stderr
        reports.append(json.loads(Path("out.json").read_text()))
    assert reports[1]["cut_length"] == pytest.approx(reports[0]["cut_length"], rel=0.02)
    assert min(step.trace[:, 2].min() for step in interpret(Path("out.nc").read_bytes())) < -5.99
    assert CliRunner().invoke(main, f"check out.nc --model small.stl --scale {scale}".split()).exit_code == 0
