import re

import ezdxf
import FreeCAD
import numpy as np
import pytest
import trimesh

from lomworkbench.errors import LomError
from lomworkbench.model.body import Fineness, MeshBody
from lomworkbench.model.model import Model
from lomworkbench.model.readers.drawings import read_drawing
from lomworkbench.model.readers.files import read_model
from lomworkbench.model.sections import Outlines
from tests.support.solids import box, cylinder

BLOCK = trimesh.creation.box((2, 3, 4))


def volume(model):
    return model.meshed(Fineness(0.001)).mesh.volume


@pytest.mark.parametrize(("suffix", "export"), [("STEP", "exportStep"), ("igs", "exportIges"), ("brep", "exportBrep")])
def test_b_rep_files(tmp_path, suffix, export):
    path = tmp_path / f"ชิ้นงาน 1.{suffix}"
    getattr(box(10, 10, 4).cut(cylinder(2, 4, (5, 5, 0))), export)(str(tmp_path / f"plain.{suffix}"))
    (tmp_path / f"plain.{suffix}").rename(path)
    assert volume(read_model(path)) == pytest.approx(400 - 16 * np.pi, abs=0.05)


@pytest.mark.parametrize(("suffix", "kind"), [("STL", "stl"), ("stl", "stl_ascii"), ("obj", "obj"), ("3mf", "3mf")])
def test_mesh_files(tmp_path, suffix, kind):
    BLOCK.export(tmp_path / f"block.{suffix}", kind)
    assert volume(read_model(tmp_path / f"block.{suffix}")) == pytest.approx(24)


@pytest.mark.parametrize("suffix", ["step", "iges", "brep", "stl", "obj", "3mf", "txt"])
@pytest.mark.parametrize("data", [b"", b"solid x\nISO-10303-21;\n", np.random.default_rng(0).bytes(999)], ids=len)
def test_rubbish_gets_a_message(tmp_path, suffix, data):
    (tmp_path / f"bad.{suffix}").write_bytes(data)
    with pytest.raises(LomError, match=f"bad.{suffix}"):
        volume(read_model(tmp_path / f"bad.{suffix}"))


@pytest.mark.parametrize("name", ["block.step", "block.igs", "block.brep", "block.obj"])
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "\r")])
def test_text_as_editors_save_it(tmp_path, name, encoding, newline):
    path, shape = tmp_path / name, box(2, 3, 4)
    writers = {".step": shape.exportStep, ".igs": shape.exportIges, ".brep": shape.exportBrep, ".obj": BLOCK.export}
    writers[path.suffix](str(path))
    path.write_text(path.read_text(), encoding, newline=newline)
    assert volume(read_model(path)) == pytest.approx(24)


def test_an_stl_with_a_huge_fan_of_triangles(tmp_path):
    trimesh.creation.cylinder(100, 1, sections=50_000).export(tmp_path / "disc.stl")
    assert volume(read_model(tmp_path / "disc.stl")) == pytest.approx(np.pi * 100**2)


def test_a_sheet_with_no_inside_or_a_nan_is_refused():
    bent_sheet = np.array([(0, 0, 0), (9, 0, 1), (9, 9, 0), (0, 9, 1)])
    with pytest.raises(LomError, match=r"open shell.*4 mesh edges"):
        volume(Model([MeshBody("m", bent_sheet, np.array([(0, 1, 2), (0, 2, 3)]))]))
    with pytest.raises(LomError, match="not finite"):
        MeshBody("m", BLOCK.vertices * np.nan, BLOCK.faces)


BALL = trimesh.creation.icosphere(4, 10)
FEW = np.arange(7, len(BALL.faces), 97)
PAIR = np.vstack((BALL.vertices, BALL.vertices + 30))
HOLLOW = np.vstack((BALL.vertices, BALL.vertices / 2))
SECOND = BALL.faces + len(BALL.vertices)


def flipped(faces, which):
    return np.where(np.isin(np.arange(len(faces)), which)[:, None], faces[:, ::-1], faces)


@pytest.mark.parametrize(
    ("points", "faces", "balls", "said"),
    [
        (BALL.vertices, flipped(BALL.faces, FEW), 1, "53 flipped"),
        (BALL.vertices, flipped(BALL.faces, range(3000)), 1, "2,120 flipped triangles are turned over. 1 shell"),
        (BALL.vertices, np.vstack((BALL.faces, BALL.faces[FEW])), 1, "53 repeated"),
        (BALL.vertices, np.vstack((BALL.faces[FEW, ::-1], BALL.faces)), 1, "53 repeated"),
        (BALL.vertices, np.delete(BALL.faces, FEW, axis=0), 1, "53 holes are"),
        (BALL.vertices, BALL.faces[(BALL.faces != 5).all(axis=1)], 1, "1 hole is"),
        (BALL.vertices, BALL.faces[:, ::-1], 1, "inside out"),
        (PAIR, np.vstack((BALL.faces, SECOND[:, ::-1])), 2, "1 shell that was inside out"),
        (HOLLOW, np.vstack((BALL.faces[:, ::-1], SECOND)), 7 / 8, "2 shells"),
        (HOLLOW, np.vstack((BALL.faces, flipped(SECOND[:, ::-1], FEW))), 7 / 8, "53 flipped"),
        (HOLLOW, np.vstack((BALL.faces, SECOND[:, ::-1])), 7 / 8, ""),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_a_repair_gives_the_clean_solid_and_is_reported(tmp_path, points, faces, balls, said):
    trimesh.Trimesh(points, faces, process=False).export(tmp_path / "ball.stl")
    meshed = read_model(tmp_path / "ball.stl").meshed(Fineness(0.001))
    assert meshed.mesh.volume == pytest.approx(balls * BALL.volume, rel=2e-5)
    assert [said in one for one in meshed.warnings] == [True] * bool(said), meshed.warnings


@pytest.mark.parametrize(("header", "padding"), [(b"solid block", b""), (b"solid" + b" " * 75, b"\n\0")])
def test_a_binary_stl_whose_header_begins_with_solid(tmp_path, header, padding):
    (tmp_path / "a.stl").write_bytes(header + BLOCK.export(file_type="stl")[len(header) :] + padding)
    assert volume(read_model(tmp_path / "a.stl")) == pytest.approx(24)


def test_step_in_inches(tmp_path):
    box(2, 3, 4).exportStep(str(tmp_path / "a.step"))
    inch = "(CONVERSION_BASED_UNIT('INCH',#9001) LENGTH_UNIT() NAMED_UNIT(#9003));\n"
    inch += "#9001=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9002);\n"
    inch += "#9002=(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.));\n"
    inch += "#9003=DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);"
    text = re.sub(r"\( ?LENGTH_UNIT\(\)[^;]*;", inch, (tmp_path / "a.step").read_text())
    (tmp_path / "a.step").write_text(text)
    assert volume(read_model(tmp_path / "a.step")) == pytest.approx(24 * 25.4**3)


@pytest.mark.freecad
def test_an_assembly_keeps_its_parts_where_they_stand(tmp_path, doc):
    import Import

    group, block, link = doc.addObject("App::Part"), doc.addObject("Part::Box"), doc.addObject("App::Link")
    link.LinkedObject = block
    link.Placement = FreeCAD.Placement(FreeCAD.Vector(0, 30, 5), FreeCAD.Rotation(90, 0, 0))
    group.addObjects([block, link])
    doc.recompute()
    Import.export([group], str(tmp_path / "a.step"))
    assert "NEXT_ASSEMBLY_USAGE_OCCURRENCE" in (tmp_path / "a.step").read_text()
    mesh = read_model(tmp_path / "a.step").meshed(Fineness(0.01)).mesh
    assert mesh.volume == pytest.approx(2000)
    assert np.ptp(mesh.points, axis=0) == pytest.approx([20, 40, 15])


def test_a_dxf_with_a_spline_in_a_block_and_small_gaps(tmp_path):
    drawing = ezdxf.new(units=5)
    block = drawing.blocks.new("arch")
    block.add_open_spline([(0, 0), (1, 2), (2, 0)], degree=2)
    block.add_line((0.003, 0), (2, 0.002))
    drawing.modelspace().add_blockref("arch", (5, 5), dxfattribs={"rotation": 30})
    drawing.saveas(tmp_path / "A.DXF")
    picked, warnings = read_drawing(tmp_path / "A.DXF", 0.001)
    stacked = Outlines((picked,), warnings).regions(np.eye(4), 1, 0.001)
    assert stacked.regions[0].area == pytest.approx(2 / 3 * 20 * 10, rel=0.003)
    (warning,) = stacked.warnings
    assert warning.startswith("A.DXF is repaired. 2 gaps of up to 0.03 mm between its lines are closed")
