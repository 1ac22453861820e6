"""A coarse grid over a curved face's parameters, with its lines close together where the surface bends.

Its crossings are the first inner points of the face's mesh. The size of its cells also says which triangles are well
shaped: on a cylinder, those that are long along the axis.
"""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.curves import distance_to_chords
from lomworkbench.model.meshing.topology import CurvedSurface, Surface

PROBES = 25
MOST_PROBES = 1500
"""Points along each line on which the bending is measured."""

PROBE_LINES = 5
MOST_PROBE_LINES = 25

LARGEST_TURN = 0.6
"""In radians, across one cell."""

LEAST_CELLS = 0.25
"""A straight direction counts as this many cells."""

MOST_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class ParameterGrid:
    lines: tuple[Floats, Floats]  # the ascending values of u and of v, the face's bounds among them
    scale: Floats  # (2,) cells in one unit of u and of v, on average

    def in_cells(self, parameters: Floats) -> Floats:
        """(n, 2) parameters, counted in cells from the grid's corner."""
        counted = [
            np.interp(parameters[:, axis], lines, np.arange(len(lines))) for axis, lines in enumerate(self.lines)
        ]
        return np.column_stack(counted)

    @property
    def inner_crossings(self) -> Floats:
        return _crossings(self.lines[0][1:-1], self.lines[1][1:-1])


def grid_for(surface: CurvedSurface, low: Floats, high: Floats, deflection: float) -> ParameterGrid:
    """Between two corners in the parameters, with cells that stand about `deflection` off the surface."""
    high = np.maximum(high, low + 1e-12)
    probes = [_probes(surface.knots[axis], low[axis], high[axis]) for axis in (0, 1)]
    cells = [_cells_along(surface.points_at, probes, axis, deflection) for axis in (0, 1)]
    counts = np.array([cells[0][-1], cells[1][-1]])
    lines = _lines(probes, cells, counts)
    twist = _twist(surface.points_at, lines) / deflection
    if twist > 1:
        counts = np.ceil(counts) * math.sqrt(twist)
        lines = _lines(probes, cells, counts)
    return ParameterGrid(lines, counts / (high - low))


def on_lines(surface: Surface, lines: tuple[Floats, Floats]) -> Floats:
    """The (n, m, 3) points where n lines of u cross m lines of v."""
    return surface(_crossings(*lines)).reshape(len(lines[0]), len(lines[1]), 3)


def _probes(knots: Floats, low: float, high: float) -> Floats:
    """Ascending parameters, with several in every span between knots."""
    margin = 1e-6 * (high - low)
    bounds = np.concatenate(([low], knots[(knots > low + margin) & (knots < high - margin)], [high]))
    spans = len(bounds) - 1
    count = min(spans * max(3, math.ceil(PROBES / spans)), MOST_PROBES)
    return np.interp(np.linspace(0, spans, count + 1), np.arange(len(bounds)), bounds)


def _cells_along(surface: Surface, probes: list[Floats], axis: int, deflection: float) -> Floats:
    """How many cells are needed up to each probe of one axis. A chord's sag grows as the square of its length."""
    along = probes[axis]
    others = probes[1 - axis]
    count = int(np.clip(len(others) // 4, PROBE_LINES, MOST_PROBE_LINES))
    across = others[np.linspace(0, len(others) - 1, count).round().astype(np.int64)]
    parameters = _crossings(along, across)
    points = surface(parameters[:, ::-1] if axis else parameters)
    tails = points[: -2 * count]
    heads = points[2 * count :]
    sags = distance_to_chords(points[count:-count], tails, heads)
    turns = 8 * sags / np.maximum(np.linalg.norm(heads - tails, axis=1), deflection / 100)
    in_two_steps = np.maximum(np.sqrt(sags / deflection), turns / LARGEST_TURN).reshape(-1, count).max(axis=1)
    padded = np.pad(in_two_steps, 1, mode="edge")
    in_step = (padded[:-1] + padded[1:]) / 4
    least = LEAST_CELLS * np.diff(along) / (along[-1] - along[0])
    return np.append(0.0, np.cumsum(np.maximum(in_step, least)))


def _lines(probes: list[Floats], cells: list[Floats], counts: Floats) -> tuple[Floats, Floats]:
    whole = np.ceil(counts)
    whole = np.ceil(whole * min(1.0, math.sqrt(MOST_CELLS / whole.prod()))).astype(np.int64)
    u, v = (np.interp(np.linspace(0, cells[k][-1], whole[k] + 1), cells[k], probes[k]) for k in (0, 1))
    return u, v


def _twist(surface: Surface, lines: tuple[Floats, Floats]) -> float:
    """How far apart the two diagonals of a cell pass, halved, at the worst. Straight lines can hide that much."""
    points = on_lines(surface, lines)
    normals = np.cross(points[1:, 1:] - points[:-1, :-1], points[:-1, 1:] - points[1:, :-1])
    apart = (points[1:, 1:] + points[:-1, :-1] - points[:-1, 1:] - points[1:, :-1]) / 4
    heights = np.abs((apart * normals).sum(axis=2)) / np.maximum(np.linalg.norm(normals, axis=2), 1e-30)
    return float(heights.max())


def _crossings(first: Floats, second: Floats) -> Floats:
    """Every pair, as (n * m, 2), with the second changing faster."""
    return np.column_stack((np.repeat(first, len(second)), np.tile(second, len(first))))
