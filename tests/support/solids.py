"""Solids and sections whose measures are known, and models of them."""

import tempfile
from pathlib import Path

import FreeCAD
import numpy as np
import Part
import shapely
from hypothesis import strategies as st

from lomworkbench.model.model import Model
from lomworkbench.model.readers.files import read_model
from lomworkbench.model.solids.part_body import PartBody

Vector = FreeCAD.Vector


def part_model(*shapes):
    return Model([PartBody("Part", shape) for shape in shapes])


def ocp_model(*shapes):
    with tempfile.TemporaryDirectory() as folder:
        Part.Compound(list(shapes)).exportBrep(str(Path(folder, "part.brep")))
        return read_model(Path(folder, "part.brep"))


def box(x, y, z, at=(0, 0, 0)):
    return Part.makeBox(x, y, z, Vector(*at))


def cylinder(radius, height, at=(0, 0, 0)):
    return Part.makeCylinder(radius, height, Vector(*at))


def prism(outline, height):
    corners = [Vector(x, y, 0) for x, y in outline]
    return Part.Face(Part.makePolygon([*corners, corners[0]])).extrude(Vector(0, 0, height))


def star(points=5, outer=50, inner=22):
    angles = np.pi * np.arange(2 * points) / points + np.pi / 2
    return np.column_stack((np.cos(angles), np.sin(angles))) * np.tile([outer, inner], points)[:, None]


@st.composite
def regions(draw):
    """Discs and boxes, added and cut away, on a lattice so that edges often meet each other and the grid."""
    place, size = st.integers(0, 16).map(lambda n: 2.5 * n), st.integers(1, 8).map(lambda n: 2.5 * n)
    region = shapely.box(15, 15, 25, 25)
    for _ in range(draw(st.integers(1, 6))):
        x, y, width, depth = draw(place), draw(place), draw(size), draw(size)
        piece = shapely.Point(x, y).buffer(width / 2, quad_segs=draw(st.sampled_from([1, 3, 24])))
        if draw(st.booleans()):
            piece = shapely.box(x, y, x + width, y + depth)
        cut = region.difference(piece)
        region = cut if draw(st.booleans()) and cut.area > 1 else region.union(piece)
    return region
