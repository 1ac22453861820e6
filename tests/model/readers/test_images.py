import json
import math

import ezdxf
import FreeCAD as App
import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from PIL import Image, ImageDraw

import lomworkbench as lom
from lomworkbench.cli.main import main
from lomworkbench.errors import LomError
from lomworkbench.model.readers.images import read_images
from tests.support.interpreter import interpret
from tests.support.jobs import apart, circle, contours

ELL = shapely.Polygon([(10, 5), (50, 5), (50, 15), (20, 15), (20, 35), (10, 35)])


def ell(dark=0, light=255):
    pixels = np.full((40, 60), light, np.uint8)
    pixels[25:35, 10:50] = pixels[5:35, 10:20] = dark
    return Image.fromarray(pixels)


def traced(path):
    return read_images([path]).regions(np.eye(4), 1.0, 0.01)[0]


def transparent():
    return Image.merge("RGBA", [ell(0, 0)] * 3 + [ell(255, 0)])


def sixteen_bits():
    return Image.fromarray(np.asarray(ell(170, 190)).astype(np.uint16) * 257)


@pytest.mark.parametrize(
    "image",
    [ell(), ell(178, 179), ell().convert("1"), ell().convert("RGB").convert("P"), transparent(), sixteen_bits()],
    ids=["grey", "at the threshold", "one bit", "paletted", "transparent", "16 bits"],
)
def test_every_kind_of_png_gives_the_same_outline_with_sharp_corners(image, tmp_path):
    image.save(tmp_path / "a.PNG")
    (region,) = traced(tmp_path / "a.PNG")
    assert region.equals(ELL)


def test_a_jpeg_is_turned_as_its_exif_says(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    ell().rotate(90, expand=True).save(tmp_path / "a.jpg", exif=exif, quality=95)
    assert traced(tmp_path / "a.jpg")[0].equals(ELL)


def test_a_ring_loses_its_steps_and_keeps_its_size(tmp_path):
    x, y = np.indices((300, 300)) + 0.5 - 150
    Image.fromarray(np.where((np.hypot(x, y) < 120) & (np.hypot(x, y) > 50), 0, 255).astype(np.uint8)).save(
        tmp_path / "a.png"
    )
    (region,) = traced(tmp_path / "a.png")
    assert region.area == pytest.approx(math.pi * (120**2 - 50**2), rel=0.004)
    assert region.length == pytest.approx(2 * math.pi * 170, rel=0.02)
    assert apart(region.boundary, circle(120, 150, 150).union(circle(50, 150, 150)), 1) < 1


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slices").mkdir()
    for number, width in ((2, 30), (10, 20), (1, 40)):
        image = Image.new("L", (50, 20), 255)
        ImageDraw.Draw(image).rectangle((0, 0, width - 1, 19), fill=0)
        image.save(tmp_path / "slices" / f"Slice{number}.png")
    (tmp_path / "slices" / "notes.txt").write_text("not an image")
    return tmp_path


def lom_laminate(arguments):
    return CliRunner().invoke(
        main, f"laminate {arguments} -o out.nc --origin model --decube none".split(), catch_exceptions=False
    )


@pytest.mark.parametrize(("height", "widths"), [("", [20, 15, 10]), ("--height 6", [20, 20, 15, 15, 10, 10])])
def test_a_folder_is_stacked_in_natural_order(folder, height, widths):
    assert lom_laminate(f"slices --pixel-size 0.5 {height} --report r.json").exit_code == 0
    steps = interpret((folder / "out.nc").read_bytes())
    assert [contours(steps, layer + 1).bounds for layer in range(len(widths))] == [
        (0, 0, width, 10) for width in widths
    ]
    assert json.loads((folder / "r.json").read_text())["layers"] == len(widths)


def test_a_dxf_needs_a_height_and_closed_lines(folder):
    drawing = ezdxf.new(units=4)
    drawing.modelspace().add_circle((0, 0), 20)
    drawing.modelspace().add_circle((3, 0), 6)
    drawing.saveas("a.dxf")
    assert "Give it a height" in lom_laminate("a.dxf").stderr
    assert ": 5 layers" in lom_laminate("a.dxf --height 5 --kerf 0.2").stdout
    assert apart(contours(interpret((folder / "out.nc").read_bytes()), 5), circle(20.1).union(circle(5.9, 3))) < 0.01
    drawing.modelspace().add_line((30, 0), (40, 0))
    drawing.saveas("a.dxf")
    assert "open line, from (30, 0) to (40, 0)" in lom_laminate("a.dxf --height 5").stderr


def test_a_document_keeps_its_images_and_follows_its_sketch(doc, folder):
    stack = lom.add_laminate("slices", pixel_size=0.5)
    sketch = doc.addObject("Part::Circle", "Circle")
    sketch.Radius, sketch.Placement.Rotation = 10, App.Rotation(App.Vector(1, 0, 0), 90)
    with pytest.raises(LomError, match="square to the build direction"):
        lom.add_laminate(sketch, height=3)
    disc = lom.add_laminate(sketch, height=3, direction="y", decube="none", margin=1)
    sketch.Radius = 12
    doc.recompute()
    assert disc.CutLength.Value == pytest.approx(3 * (24 * math.pi + 4 * 26), abs=0.1)
    doc.saveAs(str(folder / "a.FCStd"))
    name = stack.Name
    App.closeDocument(doc.Name)
    (folder / "slices").rename(folder / "gone")
    stack = App.openDocument(str(folder / "a.FCStd")).getObject(name)
    lom.edit(stack, pixel_size=1, decube="none")
    stack.Document.recompute()
    assert stack.CutLength.Value == pytest.approx(120 + 100 + 80 + 3 * 160)


def test_bad_images_are_named(folder):
    Image.new("L", (9, 9), 200).save("pale.png")
    Image.new("1", (8000, 8000)).save("huge.png")
    Image.fromarray(np.random.default_rng(0).random((900, 900)) > 0.2).save("noise.png")
    (folder / "cut.png").write_bytes((folder / "noise.png").read_bytes()[:999])
    (folder / "empty").mkdir()
    for name, cause in (
        ("pale.png", "no pixel darker"),
        ("huge.png", "more than 50,000,000 pixels"),
        ("noise.png", "specks"),
        ("cut.png", "damaged"),
        ("gone.png", "No such file"),
        ("empty", "holds no PNG"),
    ):
        assert cause in lom_laminate(name).stderr
    (folder / "pale.png").rename(folder / "slices" / "Slice3.png")
    assert "Slice3.png is 9 x 9 pixels, and Slice1.png is 50 x 20" in lom_laminate("slices").stderr
