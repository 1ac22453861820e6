import numpy as np
import pytest
import shapely
import trimesh

from lomworkbench.geometry.cutter.shape import Assembly, Cutter
from lomworkbench.geometry.mesh.distance import distances
from lomworkbench.progress import silent
from lomworkbench.verify.heightmap import HeightMap, Hit

CUTTERS = {"flat": Cutter(2, 2), "ball": Cutter(2, 0), "bull": Cutter(2, 1.2), "vee": Cutter(2, 0.3, 0.8)}


def block(cell=0.1):
    return HeightMap(shapely.box(0, 0, 20, 10), 0, cell, -10)


def cut(stock, tool, *points, rapid=False):
    moves = np.hstack((points[:-1], points[1:])).astype(float)
    return stock.cut(tool, moves, np.full(len(moves), rapid), 0.01, silent)


@pytest.mark.parametrize("cutter", CUTTERS.values(), ids=CUTTERS)
def test_heights_are_those_of_a_cutter_stamped_all_along_the_moves(cutter):
    points = np.random.default_rng(1).uniform((-3, -3, -4), (23, 13, 1), (8, 3))
    points[3, :2], points[5, 2], points[7] = points[2, :2], points[4, 2], points[6] + (0.05, 0.02, -0.03)
    stock = block(0.5)
    cut(stock, Assembly(cutter), *points)
    stamps = np.concatenate(np.linspace(points[:-1], points[1:], 3000))
    out = np.linalg.norm(stock.lattice.nodes[stock.inside.ravel(), None] - stamps[:, :2], axis=2)
    radii = np.linspace(0, 2, 100_001)
    under = np.interp(out, radii, list(map(cutter.height_at, radii)), right=np.inf)
    more = (stamps[:, 2] + under).min(axis=1).clip(max=0) - stock.heights[stock.inside]
    assert more.min() > -1e-4
    assert more.max() < 5e-3


@pytest.mark.parametrize("cutter", CUTTERS.values(), ids=CUTTERS)
def test_joined_moves_cut_what_each_would_alone(cutter):
    turns, rises = np.random.default_rng(3).normal(0, (0.4, 0.1), (300, 2)).T * (np.arange(300) % 7 > 1)
    points = np.cumsum(np.column_stack((0.2 * np.cos(turns.cumsum()), 0.2 * np.sin(turns.cumsum()), rises)), axis=0)
    moves, together, alone = np.hstack((points[:-1], points[1:])) + (10, 5, -4) * 2, block(), block()
    for stock, order in ((together, moves), (alone, moves[::-1].copy())):
        stock.cut(Assembly(cutter), order, np.zeros(299, bool), 0.01, silent)
    assert alone.volume < 1900
    np.testing.assert_allclose(together.heights, alone.heights, atol=1e-4)


@pytest.mark.parametrize(("name", "section"), [("flat", 4 * 3), ("ball", 4 + 2 * np.pi), ("vee", 12 - 0.8 * 1.7**2)])
def test_the_volume_of_a_slot(name, section):
    cut(stock := block(0.02), Assembly(CUTTERS[name]), (-5, 5, -3), (25, 5, -3))
    assert 2000 - stock.volume == pytest.approx(20 * section, rel=1e-3)


def test_a_rapid_is_safe_just_where_the_tool_has_been():
    stock, tool, slot = block(), Assembly(CUTTERS["ball"]), np.array([(-5, 2, -1), (25, 8, -3)])
    assert not cut(stock, tool, *slot).any()
    assert not cut(stock, tool, *slot[::-1], rapid=True).any()
    assert cut(stock, tool, *(slot - (0, 0, 0.03)), rapid=True)[0].tolist() == [True, False, False]
    assert not cut(stock, tool, (-2.1, -9, -5), (-2.1, 19, -5), rapid=True).any()


@pytest.mark.parametrize(
    ("points", "shank", "hits"),
    [
        ([(-5, 5, -3), (25, 5, -3)], 2, []),
        ([(-5, 5, -3.1), (25, 5, -3.1)], 1.5, [Hit.SHANK]),  # one deep pass
        ([(10, 5, 1), (10, 5, -4)], 2, [Hit.SHANK]),  # it slides along the hole's wall
        ([(10, 5, 1), (10, 5, -4)], 1.5, []),  # a neck clears it
        ([(10, 5, 1), (10, 5, -6.1)], 1.5, [Hit.HOLDER]),
        ([(-5, -4.9, -7), (25, -4.9, -7)], 1.5, [Hit.HOLDER]),
        ([(-5, -5.1, -7), (25, -5.1, -7)], 1.5, []),
    ],
)
def test_what_does_not_cut_must_not_touch(points, shank, hits):
    tool = Assembly(CUTTERS["flat"], length=3, shank=shank, stick_out=6, holder=5)
    assert np.flatnonzero(cut(block(), tool, *points)[0]).tolist() == hits


def test_distances_are_those_to_every_triangle():
    corners, points = (np.random.default_rng(2).normal(size=size) for size in ((60, 3, 3), (200, 3)))
    corners = 0.3 * corners + 2 * corners[:, :1]
    each = [np.linalg.norm(trimesh.triangles.closest_point(corners, [point] * 60) - point, axis=1) for point in points]
    assert distances(corners, points, silent) == pytest.approx(np.min(each, axis=1))
