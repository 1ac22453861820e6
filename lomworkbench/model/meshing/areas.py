"""Find a face's area by integration, without any triangles.

OpenCascade's own figure uses a fixed number of points, and can be several percent out on a long B-spline. This module
gives a second figure. By Green's theorem, the area is a sum along the face's edges: each step in v adds the area of
the strip of surface that lies between the least u and the edge.
"""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from lomworkbench.geometry.arrays import Floats
from lomworkbench.model.meshing.edges import SampledEdge, sample_edge
from lomworkbench.model.meshing.grid import cell_normals, grid_for, points_on_grid
from lomworkbench.model.meshing.topology import CurvedSurface, Plane, Topology

STEPS_PER_CHORD = 8
"""The sum takes at least this many steps along each chord of an edge."""

LEAST_LINES = 100
"""The surface is measured on at least this many lines each way, and an edge in at least about as many steps."""


def integrated_area(topology: Topology, index: int, deflection: float) -> float:
    """Return the area of the face that has this index."""
    face = topology.faces[index]
    sides = []
    for use in face.uses:
        edge = _finely_divided(sample_edge(topology.edges[use.edge], deflection))
        side = use.on_surface(edge.shares) if use.on_surface else edge.points
        sides.append(side[::-1] if use.is_reversed else side)
    tails = np.concatenate([side[:-1] for side in sides])
    heads = np.concatenate([side[1:] for side in sides])
    if isinstance(face.surface, Plane):
        twice_vector_area = np.cross(tails - tails[0], heads - tails[0]).sum(axis=0)
        return float(twice_vector_area @ face.surface.normal / 2)
    boundary = np.concatenate(sides)
    area_up_to = _cumulative_area(face.surface, boundary.min(axis=0), boundary.max(axis=0), deflection)
    tail_u, tail_v = tails.T
    head_u, head_v = heads.T
    middle_u = (tail_u + head_u) / 2
    strips = area_up_to(np.column_stack((middle_u, head_v))) - area_up_to(np.column_stack((middle_u, tail_v)))
    return float(-strips.sum() if face.surface.is_reversed else strips.sum())


def _finely_divided(edge: SampledEdge) -> SampledEdge:
    chords = len(edge.parameters) - 1
    steps = max(STEPS_PER_CHORD, LEAST_LINES // chords)
    return edge.divided(np.full(chords, steps, np.int64))


def _cumulative_area(surface: CurvedSurface, low: Floats, high: Floats, deflection: float) -> RegularGridInterpolator:
    """Return a function that gives, for any parameters, the area of the surface between them and the low corner."""
    grid = grid_for(surface, low, high, deflection)
    u, v = (np.union1d(lines, np.linspace(lines[0], lines[-1], LEAST_LINES)) for lines in grid.lines)
    points = points_on_grid(surface.points_at, (u, v))
    cell_areas = np.linalg.norm(cell_normals(points), axis=2) / 2
    totals = np.pad(cell_areas.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    return RegularGridInterpolator((u, v), totals, bounds_error=False, fill_value=None)
