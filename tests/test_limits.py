"""What is far too large, or cut short, is refused at once and in little memory. One process makes all the calls."""

import json
import resource
import struct
import subprocess
import sys
import zipfile
import zlib

import ezdxf
import pytest
import trimesh
from PIL import Image

from tests.support.solids import box, cylinder

MEMORY = 1500 * 2**20
"""Of data. Any of these calls would need several times as much if it were carried out."""

CALLER = """
import json, sys
from click.testing import CliRunner
from lomworkbench.cli.main import main
for call in json.loads(sys.argv[1]):
    done = CliRunner().invoke(main, call.split(), catch_exceptions=False)
    print("said", json.dumps([call, done.exit_code, done.stderr]), flush=True)
"""

TOO_LARGE = {
    "laminate huge.step": "larger than the limit of 1,000 MB",
    "profile huge.dxf": "larger than the limit of 1,000 MB",
    "laminate many.stl": "12,000,000 triangles, and the limit is 10,000,000",
    "laminate packed.3mf": "unpacks to more than the limit",
    "laminate wide.png": "more than 50,000,000 pixels",
    "profile array.dxf": "more than 200,000 lines",
    "laminate a.step --thickness 0.00001": "the limit is 20,000",
    "sheets a.step --thickness 0.00001": "the limit is 20,000",
    "laminate a.step --min-tile 0.001": "minimum tile size",
    "deposit a.step --scale 50 --bead 0.05 --thickness 0.02": "the limit is 5,000,000",
    "rough a.step --stepdown 0.00001": "the limit is 5,000",
    "pocket a.step --stock-top 1 --stepover 0.00001": "over 20,000 passes",
    "finish a.step --stepover 0.00001": "limit of 5,000,000 moves",
    "waterline a.step --stepdown 0.00001": "the limit is 5,000",
    "rotary a.step --stepover 0.00001": "limit of 5,000,000 moves",
    "drill a.step --peck 0.000001": "pecks",
    "check huge.nc": "larger than the limit of 500 MB",
    "check endless.nc": "limit of 10,000,000 moves",
    "rough a.step --machine huge.json": "larger than the limit of 10 MB",
}
KINDS = ("step", "iges", "brep", "stl", "text.stl", "3mf", "dxf", "png", "jpg")
CUT_SHORT = [f"laminate {share}.{kind} --height 2" for kind in KINDS for share in (0, 10, 50, 90)]


def write_files(folder):
    shape, ball, drawing = box(30, 20, 5).cut(cylinder(3, 5, (9, 9, 0))), trimesh.creation.icosphere(3, 9), ezdxf.new()
    for kind, export in (("step", shape.exportStep), ("iges", shape.exportIges), ("brep", shape.exportBrep)):
        export(str(folder / f"a.{kind}"))
    for name, kind in (("a.stl", "stl"), ("a.text.stl", "stl_ascii"), ("a.3mf", "3mf")):
        ball.export(folder / name, kind)
    drawing.blocks.new("one").add_line((0, 0), (1, 1))
    drawing.modelspace().add_circle((0, 0), 9)
    drawing.saveas(folder / "a.dxf")
    drawing.modelspace().add_blockref("one", (0, 0)).grid((30_000, 30_000), (2, 2))
    drawing.saveas(folder / "array.dxf")
    for kind in ("png", "jpg"):
        Image.radial_gradient("L").save(folder / f"a.{kind}")
    for kind in KINDS:
        whole = (folder / f"a.{kind}").read_bytes()
        for share in (0, 10, 50, 90):
            (folder / f"{share}.{kind}").write_bytes(whole[: len(whole) * share // 100])
    for name, size in {
        "huge.step": 3e9,
        "huge.dxf": 3e9,
        "huge.nc": 3e9,
        "huge.json": 3e9,
        "many.stl": 6e8 + 84,
    }.items():
        with (folder / name).open("wb") as file:
            file.write(bytes(80) + struct.pack("<I", 12_000_000))
            file.truncate(int(size))  # with a hole, which takes no room
    with zipfile.ZipFile(folder / "packed.3mf", "w") as archive:
        archive.writestr("3D/3dmodel.model", "<model/>")
        archive.filelist[0].file_size = 2_000_000_000
    png, header = (folder / "a.png").read_bytes(), b"IHDR" + struct.pack(">IIBBBBB", 60_000, 60_000, 8, 0, 0, 0, 0)
    (folder / "wide.png").write_bytes(png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:])
    (folder / "endless.nc").write_text("G91 G81 X1 Z-1 R1 L999999999 F1\nM2\n")


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    write_files(folder)
    calls = [call + " -o out" * (not call.startswith("check")) for call in (*TOO_LARGE, *CUT_SHORT)]
    done = subprocess.run(
        [sys.executable, "-c", CALLER, json.dumps(calls)],
        cwd=folder,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY)),
        env={"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2", "HOME": str(folder)},
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    assert not (folder / "out").exists()
    answers = [json.loads(line[5:]) for line in done.stdout.splitlines() if line.startswith("said ")]
    found = {call.removesuffix(" -o out"): (status, text) for call, status, text in answers}
    return lambda call: found.get(call, (None, done.stderr[-2000:]))


@pytest.mark.parametrize(("call", "cause"), TOO_LARGE.items(), ids=TOO_LARGE)
def test_what_is_too_large_is_refused(said, call, cause):
    status, text = said(call)
    assert (status, cause in text) == (1, True), text


@pytest.mark.parametrize("call", CUT_SHORT)
def test_a_file_that_is_cut_short_is_named(said, call):
    status, text = said(call)
    assert (status, call.split()[1] in text, "damaged" in text or "empty" in text) == (1, True, True), text
