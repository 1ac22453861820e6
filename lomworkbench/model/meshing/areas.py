"""A face's area by integration, without any triangles.

OpenCascade's own figure uses a fixed number of points, and can be several percent out on a long B-spline. This is the
second opinion. By Green's theorem, the area is a sum along the face's edges: for each step in v, the area of the strip
of surface that lies between the least u and the edge.
"""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from lomworkbench.geometry.arrays import Floats
from lomworkbench.model.meshing.edges import SampledEdge, sample_edge
from lomworkbench.model.meshing.grid import grid_for, on_lines
from lomworkbench.model.meshing.topology import CurvedSurface, Plane, Topology

STEPS = 8
"""Along each chord of an edge."""

LEAST_LINES = 100


def integrated_area(topology: Topology, index: int, deflection: float) -> float:
    face = topology.faces[index]
    sides = []
    for use in face.uses:
        edge = _finely(sample_edge(topology.edges[use.edge], deflection))
        side = use.on_surface(edge.shares) if use.on_surface else edge.points
        sides.append(side[::-1] if use.is_reversed else side)
    tails = np.concatenate([side[:-1] for side in sides])
    heads = np.concatenate([side[1:] for side in sides])
    if isinstance(face.surface, Plane):
        return float(np.cross(tails - tails[0], heads - tails[0]).sum(axis=0) @ face.surface.normal / 2)
    corners = np.concatenate(sides)
    swept = _swept_area(face.surface, corners.min(axis=0), corners.max(axis=0), deflection)
    middles = (tails[:, 0] + heads[:, 0]) / 2
    strips = swept(np.column_stack((middles, heads[:, 1]))) - swept(np.column_stack((middles, tails[:, 1])))
    return float(-strips.sum() if face.surface.is_reversed else strips.sum())


def _finely(edge: SampledEdge) -> SampledEdge:
    chords = len(edge.parameters) - 1
    return edge.divided(np.full(chords, max(STEPS, LEAST_LINES // chords), np.int64))


def _swept_area(surface: CurvedSurface, low: Floats, high: Floats, deflection: float) -> RegularGridInterpolator:
    """For any parameters, the area of the surface between them and the low corner."""
    lines = grid_for(surface, low, high, deflection).lines
    u, v = (np.union1d(given, np.linspace(given[0], given[-1], LEAST_LINES)) for given in lines)
    points = on_lines(surface.points_at, (u, v))
    cells = np.linalg.norm(np.cross(points[1:, 1:] - points[:-1, :-1], points[:-1, 1:] - points[1:, :-1]), axis=2) / 2
    totals = np.pad(cells.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    return RegularGridInterpolator((u, v), totals, bounds_error=False, fill_value=None)
