import numpy as np
import pytest
from opencamlib import ocl
from scipy.optimize import minimize_scalar

from lomworkbench.geometry.cutter.dropcutter import DropCutter
from lomworkbench.geometry.cutter.shape import Cutter

CUTTERS = {
    "flat": Cutter(3, 3),
    "ball": Cutter(3, 0),
    "bull": Cutter(3, 2),
    "vee": Cutter(3, 0, 1),
    "blunt vee": Cutter(3, 0.5, 0.6),
}
RANDOM = np.random.default_rng(1)
SOUP = RANDOM.uniform(0, 30, (300, 1, 3)) * [1, 1, 0.1] + RANDOM.normal(0, 2, (300, 3, 3))
PLACES = RANDOM.uniform(-5, 35, (1500, 2))


def underside(cutter, r):
    out, corner = np.maximum(r - cutter.flat, 0), cutter.radius - cutter.flat
    return cutter.slope * out if cutter.slope else corner - np.sqrt(np.maximum(corner**2 - out**2, 0))


@pytest.mark.parametrize("grade", [0, 0.3, 2, 40])
def test_on_a_slope(grade):
    plane = DropCutter(np.array([[(-50, -50, -50 * grade), (50, -50, 50 * grade), (0, 90, 0)]], float))
    rise = np.hypot(1, grade) - 1
    lifts = {"flat": 3 * grade, "ball": 3 * rise, "bull": 2 * grade + rise, "vee": 3 * max(grade - 1, 0)}
    for name, lift in lifts.items():
        assert plane.drop(CUTTERS[name], np.array([(1.0, 2.0)]))[0] == pytest.approx(grade + lift, abs=1e-9)


@pytest.mark.parametrize("cutter", CUTTERS.values(), ids=CUTTERS)
def test_beside_a_spike_and_past_it(cutter):
    spike = DropCutter(np.array([[(0, 0, 7), (0, 0, -99), (0, 0, -98)]], float))
    r = np.array([0, 1, 2.5, 2.999])
    assert spike.drop(cutter, np.column_stack((0.6 * r, 0.8 * r))) == pytest.approx(7 - underside(cutter, r))
    assert spike.drop(cutter, np.array([(3.001, 0)]), floor=-5) == -5


@pytest.mark.parametrize("cutter", CUTTERS.values(), ids=CUTTERS)
@pytest.mark.parametrize("grade", [0, 0.01, 0.5, 0.9, 7])
def test_on_an_edge_as_a_numerical_search_finds(cutter, grade):
    fin = DropCutter(np.array([[(-9, 0, -9 * grade), (9, 0, 9 * grade), (0, 0, -500)]], float))
    for d in (0, 0.4, 1.9, 2.2, 2.99):
        half = np.sqrt(9 - d * d)

        def depth(t, d=d):
            return underside(cutter, np.hypot(d, t)) - grade * t

        found = minimize_scalar(depth, bounds=(0, half), method="bounded", options={"xatol": 1e-12})
        assert fin.drop(cutter, np.array([(0, d)]))[0] == pytest.approx(-min(found.fun, depth(half)), abs=1e-6)


@pytest.mark.parametrize("cutter", CUTTERS.values(), ids=CUTTERS)
def test_against_every_triangle_sampled_densely(cutter):
    u, v = np.triu_indices(161)
    weights = np.column_stack((u, v - u, 160 - v)) / 160
    points = np.einsum("wk,tkx->twx", weights, SOUP[:40]).reshape(-1, 3)
    for place, height in zip(PLACES[:60], DropCutter(SOUP[:40]).drop(cutter, PLACES[:60], -20), strict=True):
        r = np.hypot(*(points[:, :2] - place).T)
        near = r <= cutter.radius
        sampled = (points[near, 2] - underside(cutter, r[near])).max(initial=-20)
        assert sampled - 1e-9 <= height <= sampled + 0.12


@pytest.mark.parametrize("cutter", CUTTERS.values(), ids=CUTTERS)
def test_the_tree_loses_no_triangle(cutter):
    each = np.max([DropCutter(SOUP[[t]]).drop(cutter, PLACES, -20) for t in range(len(SOUP))], axis=0)
    assert DropCutter(SOUP).drop(cutter, PLACES, -20) == pytest.approx(each, abs=1e-11)


@pytest.mark.parametrize("name", ["flat", "ball", "bull", "vee"])
def test_against_opencamlib(name):
    surface, batch = ocl.STLSurf(), ocl.BatchDropCutter()
    for corners in SOUP:
        surface.addTriangle(ocl.Triangle(*(ocl.Point(*corner) for corner in corners)))
    theirs = {
        "flat": ocl.CylCutter(6, 99),
        "ball": ocl.BallCutter(6, 99),
        "bull": ocl.BullCutter(6, 1, 99),
        "vee": ocl.ConeCutter(6, np.pi / 4, 99),
    }[name]
    batch.setSTL(surface)
    batch.setCutter(theirs)
    for x, y in PLACES:
        batch.appendPoint(ocl.CLPoint(x, y, -20))
    batch.run()
    expected = [point.z for point in batch.getCLPoints()]
    higher = DropCutter(SOUP).drop(CUTTERS[name], PLACES, -20) - expected
    assert higher.min() > -1e-6
    # OpenCAMLib's cone misses some contacts, and sinks below points that are sampled on the triangles.
    assert np.quantile(higher, 0.6 if name == "vee" else 1) < 1e-6


@pytest.mark.parametrize("cutter", CUTTERS.values(), ids=CUTTERS)
def test_a_sweep_meets_what_many_drops_along_it_meet(cutter):
    drop_cutter, random = DropCutter(SOUP[:80]), np.random.default_rng(2)
    ends = np.stack((PLACES[:400], PLACES[:400] + random.normal(0, 4, (400, 2))))
    tails, heads = (
        np.column_stack((end, drop_cutter.drop(cutter, end, -3) + random.uniform(0.01, 1, 400))) for end in ends
    )
    points = tails + np.linspace(0, 1, 2000)[:, None, None] * (heads - tails)
    depths = (drop_cutter.drop(cutter, points[..., :2].reshape(-1, 2)).reshape(2000, -1) - points[..., 2]).max(axis=0)
    hit = drop_cutter.blocks_between(cutter, tails, heads)
    assert 50 < hit.sum() < 350
    assert hit[depths > 0].all()
    assert not hit[depths < -0.05].any()
    assert np.array_equal(
        drop_cutter.blocks(cutter, points[700]), drop_cutter.drop(cutter, points[700, :, :2]) > points[700, :, 2]
    )


@pytest.mark.parametrize("cutter", CUTTERS.values(), ids=CUTTERS)
@pytest.mark.parametrize("by", [-0.004, 0.5])
def test_a_grown_cutter_stands_that_much_further_off_a_slope(cutter, by):
    grown, lower = cutter.grown(by)
    for grade in (0, cutter.slope or 1):
        if by > 0 or (cutter.flat < cutter.radius and (grade or cutter.flat or not cutter.slope)):
            rise = grown.lift_on(np.array(grade, float)) + lower - cutter.lift_on(np.array(grade, float))
            assert rise == pytest.approx(by * np.hypot(1, grade))
