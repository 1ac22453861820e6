"""A job from model to interpreted program, and ways to measure it."""

import numpy as np
import shapely

from lomworkbench.layers.laminate.plan import plan_laminate
from lomworkbench.layers.laminate.program import post_laminate
from lomworkbench.layers.laminate.settings import LaminateSettings
from tests.support.interpreter import cuts, interpret


def program_for(model, **values):
    settings = LaminateSettings(**({"origin": "model"} | values))
    return post_laminate(plan_laminate(model, settings), settings, model.name)


def steps_for(model, **values):
    return interpret(program_for(model, **values))


def contours(steps, layer):
    """Of a job with no de-cubing: the cuts without the frame."""
    lines = cuts(steps, layer)
    frame = lines.envelope.boundary.buffer(1e-3)
    return shapely.MultiLineString([line for line in lines.geoms if not frame.covers(line)])


def apart(one, other, step=0.05):
    """The Hausdorff distance between two sets of lines."""
    worst = 0
    for a, b in ((one, other), (other, one)):
        shapely.prepare(b)
        points = shapely.points(shapely.get_coordinates(shapely.segmentize(a, step)))
        worst = max(worst, shapely.length(shapely.shortest_line(b, points)).max())
    return worst


def circle(radius, x=0, y=0):
    angles = np.linspace(0, 2 * np.pi, 3000)
    return shapely.LineString(np.column_stack((x + radius * np.cos(angles), y + radius * np.sin(angles))))
