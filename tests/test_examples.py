"""Each example is run, posted and cut from a block of stock, which must then be its part."""

import runpy

import numpy as np
import pytest
import shapely
import trimesh

import lomworkbench as lom
from lomworkbench.document.job import active_operations, program_of
from tests.support.interpreter import interpret
from tests.support.launch import ROOT
from tests.support.milling import CELL, Milled

pytestmark = [pytest.mark.freecad, pytest.mark.usefixtures("doc")]


def part_heights(shape, places):
    """By OpenCascade's own triangles; -1 where there is none."""
    points, triangles = shape.copy().tessellate(0.01)
    corners, heights = np.array(points)[np.array(triangles)], np.full(len(places), -1.0)
    corners = corners[trimesh.triangles.area(corners * [1, 1, 0]) > 1e-6]
    boxes = shapely.STRtree(shapely.multipoints(corners[..., :2]))
    for k, place in enumerate(places):
        near = corners[boxes.query(shapely.points(place))]
        if len(near):
            weights = trimesh.triangles.points_to_barycentric(near * [1, 1, 0], np.tile([*place, 0], (len(near), 1)))
            heights[k] = (weights * near[..., 2]).sum(axis=1)[(weights > -1e-9).all(axis=1)].max(initial=-1)
    return heights


@pytest.mark.parametrize(
    ("name", "tools", "left"),
    [("plate", 2, 0.01), ("bored_plate", 2, 1.8), ("dish", 2, 0.12), ("wave", 2, 0.04), ("bumps", 2, 0.05)],
)
def test_an_example_makes_its_part(name, tools, left, tmp_path):
    job = runpy.run_path(str(ROOT / "examples" / f"{name}.FCMacro"))["job"]
    job.Post = "linuxcnc"
    job.Document.recompute()
    (file,) = lom.post(job, tmp_path / "job.nc")
    assert (lom.report(job)["warnings"], file.read_bytes().count(b" M6\n")) == ([], tools)
    milled = Milled(program_of(job, active_operations(job), {}), interpret(file.read_bytes()))
    heights, _, crash = milled.carve()
    cells = np.random.default_rng(0).integers(0, heights.shape, (500, 2))
    places = cells * CELL + milled.job.stock[0, :2] + 1e-4
    left_at = heights[tuple(cells.T)] + milled.job.zero[2]
    # The tolerance holds sideways too, so a sample on the brink of a wall may take the height beside it.
    beside = places + 0.015 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])[:, None]
    wanted, *others = part_heights(job.Parts[0][0].Shape, beside.reshape(-1, 2)).reshape(5, -1)
    lowest = np.min([wanted, *others], axis=0)
    over = (left_at - wanted)[wanted >= 0]
    assert (crash, len(over) > 250) == (0, True)
    assert (left_at - lowest)[lowest >= 0].min() > -0.025
    assert np.quantile(over, 0.98) < left
    if name == "dish":
        assert len(Milled(milled.job, [step for step in milled.steps if step.tool == 1]).levels) == 5
