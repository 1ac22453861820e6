"""Solids made by random booleans and fillets, held against OpenCascade's exact sections and surfaces."""

import numpy as np
import Part
import pytest
import shapely

from lomworkbench.mill.tools.files import tool_from
from tests.support.interpreter import interpret
from tests.support.jobs import apart, contours, steps_for
from tests.support.milling import job_for, program_of
from tests.support.solids import Vector, box, part_model
from tests.support.turning import nearest_pass, surface_points

SEEDS = range(6)


def random_solid(seed):
    random, shape = np.random.default_rng(seed), box(24, 20, 5)
    while len(shape.Faces) < 16:
        at, (a, b, c) = Vector(*random.uniform((4, 4, 3), (20, 16, 7))), random.uniform(2, 6, 3)
        way = Vector(*random.normal(size=3))
        piece = [Part.makeBox(2 * a, b, c, at, way), Part.makeCylinder(a / 1.5, b, at, way), Part.makeSphere(a, at)]
        tried = (shape.fuse if random.random() < 0.6 else shape.cut)(piece[random.integers(3)])
        tried = tried.common(box(40, 40, 20, (-8, -8, 0)))
        shape = tried.Solids[0] if len(tried.Solids) == 1 and tried.isValid() else shape
    rounded = 0
    for pick in random.integers(0, 1000, 12):
        try:
            tried = shape.makeFillet(random.uniform(0.4, 1.2), [shape.Edges[pick % len(shape.Edges)]])
        except Part.OCCError:
            continue
        if rounded < 3 and len(tried.Solids) == 1 and tried.isValid() and tried.getTolerance(1) < 1e-3:
            shape, rounded = tried.Solids[0], rounded + 1
    assert rounded
    return shape


@pytest.mark.parametrize("seed", SEEDS)
def test_every_layer_is_the_exact_section(seed):
    shape = random_solid(seed)
    steps = steps_for(part_model(shape), thickness=1.3, decube="none")
    for layer in range(1, steps[-1].layer + 1):
        edges = [edge for wire in shape.slice(Vector(0, 0, 1), 1.3 * (layer - 0.5)) for edge in wire.Edges]
        exact = shapely.MultiLineString([np.array(edge.discretize(Deflection=2e-4))[:, :2] for edge in edges])
        assert apart(contours(steps, layer), exact, 0.2) < 0.01


@pytest.mark.parametrize("seed", SEEDS)
def test_roughing_keeps_its_allowance_and_finishing_touches(seed):
    shape, tool = random_solid(seed), ("flat:4", "ball:4", "bull:4:1")[seed % 3]
    points = surface_points(shape, 3000, 0.1)[0]
    for name, settings, least in (("rough", {"stepdown": 2.5}, 0.3), ("finish", {"stepover": 1.0, "angle": 20}, 0)):
        job = job_for(shape, (name, tool, (), settings), stock_margin=3, stock_top=1)
        traces = [step.trace[1:] if step.kind != "arc" else step.trace[7::8] for step in interpret(program_of(job))]
        near = nearest_pass(np.pad(np.concatenate(traces), ((0, 0), (0, 1))), points, tool_from(tool).cutter, 0.05)
        assert least - 0.01 < near.min() < least + 0.01
