import manifold3d
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from lomworkbench.geometry.mesh.shadow import Overhangs
from lomworkbench.geometry.mesh.slicing import slice_mesh
from lomworkbench.geometry.mesh.triangles import Mesh, join, weld
from lomworkbench.geometry.planar.contours import contour_tree, material
from lomworkbench.geometry.planar.polylines import Polylines

Solid = manifold3d.Manifold
CRACK = 1e-6


def mesh_of(solid):
    mesh = solid.to_mesh64()
    return Mesh(np.array(mesh.vert_properties), np.array(mesh.tri_verts, np.int64))


def sections(mesh, heights):
    return [material(layer, CRACK) for layer in slice_mesh(mesh, np.array(heights, float))]


def as_region(section):
    region = shapely.Polygon()
    for ring in section.to_polygons():
        region = region.symmetric_difference(shapely.make_valid(shapely.Polygon(ring)))
    return region


@st.composite
def solids(draw):
    number = st.integers(-4, 4)
    solid = Solid.cube((6, 6, 6), center=True)
    for _ in range(draw(st.integers(1, 4))):
        piece = draw(st.sampled_from([Solid.sphere(3.1, 12), Solid.cylinder(7, 2, 1, 9), Solid.cube((2, 3, 9))]))
        piece = piece.rotate([17 * draw(number) for _ in "xyz"]).translate([1.01 * draw(number) for _ in "xyz"])
        solid = solid - piece if draw(st.booleans()) else solid + piece
    return solid


@given(solids())
def test_sections_equal_those_of_manifold3d(solid):
    heights = np.linspace(-4.987, 4.913, 9)
    for z, ours in zip(heights, sections(mesh_of(solid), heights), strict=True):
        assert ours.symmetric_difference(as_region(solid.slice(z))).area < 1e-4


@given(solids())
def test_a_slabs_shadow_equals_the_projection_by_manifold3d(solid):
    mesh = mesh_of(solid)
    for bottom, top in ((-9, -2.1), (-1.03, 0.57), (1.9, 20)):
        ours = Overhangs(mesh).shadow(slice_mesh(mesh, np.array([bottom], float))[0], bottom, top, CRACK)
        slab = solid.trim_by_plane((0, 0, 1), bottom).trim_by_plane((0, 0, -1), -top)
        assert ours.symmetric_difference(as_region(slab.project())).area < 1e-4


def test_a_plane_through_vertices_or_along_a_face_gives_the_section_just_above():
    steps = mesh_of(Solid.cube((4, 4, 1)) + Solid.cube((2, 2, 2)))
    assert [section.area for section in sections(steps, [0, 1, 2])] == [16, 4, 0]
    octahedron = mesh_of(Solid.sphere(1, 4))
    assert [section.area for section in sections(octahedron, [-1, 0, 1])] == pytest.approx([0, 2, 0])


@pytest.mark.parametrize(
    ("shift", "area", "outline"), [((2, 2), 8, 16), ((2, 0), 8, 12), ((1, 1), 7, 12), ((0, 0), 4, 8)]
)
def test_bodies_that_touch_or_overlap_are_united(shift, area, outline):
    cube = Solid.cube((2, 2, 2))
    (section,) = sections(weld(join([mesh_of(cube), mesh_of(cube.translate((*shift, 0)))])), [1])
    assert (section.area, section.length) == pytest.approx((area, outline), abs=1e-4)


def test_an_open_mesh_is_never_sliced():
    cube = mesh_of(Solid.cube((2, 2, 2)))
    with pytest.raises(ValueError, match="closed"):
        slice_mesh(Mesh(cube.points, cube.triangles[1:]), np.array([1.0]))


def test_a_contours_parent_is_the_smallest_around_it():
    boxes = [(4, 4, 5, 5), (0, 0, 20, 10), (30, 0, 31, 1), (2, 2, 7, 7), (1, 1, 9, 9), (11, 1, 19, 9)]
    points = np.concatenate([shapely.get_coordinates(shapely.box(*one)) for one in boxes])
    tree = contour_tree(Polylines(points, np.arange(7) * 5))
    assert tree.parents.tolist() == [3, -1, -1, 4, 1, 1]
    assert tree.levels.tolist() == [3, 0, 0, 2, 1, 1]
