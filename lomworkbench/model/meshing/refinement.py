"""Bring the coarse triangles of one face within a measured distance of the exact surface.

A mesher supplies the boundary and a coarse interior. Here every inner edge is measured against the surface, and halved
until it is near enough. No mesher's own word is taken: OpenCascade's meshes stray twice as far as asked on a sphere,
and twenty times as far on some B-splines.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from lomworkbench.geometry.arrays import Floats, Ints, runs, starts_of
from lomworkbench.geometry.curves import distance_to_chords
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.model.body import Fineness
from lomworkbench.model.meshing.topology import Surface

EDGE_SHARE = 0.75
"""Over a quadratic surface a triangle strays at most 4/3 as far as the worst of its edges."""

CAREFUL_ROUNDS = 2
"""Edges are at first long enough to be S-shaped, and so are measured at their quarters as well as the middle."""

LEAST_SLOPE = 0.08
LEVEL_ROUNDS = 6
"""On a gentle slope a small error in height is a large one in a level section, whose circles then come out wavy.
Down to this sine of the slope, and for this many rounds, the deflection is held within the sections too."""

MAX_ROUNDS = 24
BATCH = 50_000


@dataclass(frozen=True)
class _Middles:
    """The middles of some edges, on the surface."""

    error: Floats  # (n,)
    points: Floats  # (n, 3)
    parameters: Floats  # (k, 2); an edge along a seam has two
    starts: Ints  # (n + 1,) into parameters


@dataclass(frozen=True, eq=False)
class Chart:
    """Points on a surface with their parameters.

    A point on a seam may have two pairs of them. A pole has many pairs, or one with NaN for the parameter that is free.
    """

    surface: Surface
    points: Floats  # (n, 3)
    parameters: Floats  # (k, 2)
    starts: Ints  # (n + 1,) into parameters

    @classmethod
    def one_to_one(cls, surface: Surface, points: Floats, parameters: Floats) -> "Chart":
        return cls(surface, points, parameters, np.arange(len(points) + 1, dtype=np.int64))

    @classmethod
    def matched(cls, surface: Surface, points: Floats, nodes: Floats) -> "Chart":
        """From (k, 2) parameters in any order, as FreeCAD hands them out. They are matched by position."""
        places = surface(nodes)
        nearest_node = cKDTree(places).query(points)[1]
        nearest_point = cKDTree(points).query(places)[1]
        from_points = np.column_stack((np.arange(len(points)), nearest_node))
        from_nodes = np.column_stack((nearest_point, np.arange(len(nodes))))
        point, node = np.unique(np.concatenate((from_points, from_nodes)), axis=0).T
        return cls(surface, places[nearest_node], nodes[node], starts_of(np.bincount(point)))

    def measure(self, tails: Ints, heads: Ints, limit: float, tick: Callable[[], None], *, careful: bool) -> _Middles:
        """Each edge takes the parameters of its ends that keep it nearest to its chord: the short way round."""
        counts = np.diff(self.starts)
        ways = counts[tails] * counts[heads]
        edge = np.repeat(np.arange(len(tails)), ways)
        firsts = starts_of(ways)[:-1]
        at_tail, at_head = np.divmod(runs(np.zeros_like(ways), ways), counts[heads][edge])
        uv0 = self.parameters[self.starts[tails][edge] + at_tail]
        uv1 = self.parameters[self.starts[heads][edge] + at_head]
        uv0 = np.nan_to_num(np.where(np.isnan(uv0), uv1, uv0))
        uv1 = np.where(np.isnan(uv1), uv0, uv1)
        a = self.points[tails[edge]]
        b = self.points[heads[edge]]
        places = self._evaluate((uv0 + uv1) / 2, tick)
        error = distance_to_chords(places, a, b)
        if careful:
            for share in (0.25, 0.75):
                ask = np.flatnonzero((error <= limit) | (ways[edge] > 1))
                quarter = self._evaluate(uv0[ask] + share * (uv1[ask] - uv0[ask]), tick)
                error[ask] = np.maximum(error[ask], distance_to_chords(quarter, a[ask], b[ask]))
        ties = np.flatnonzero(error == np.minimum.reduceat(error, firsts)[edge])
        best = ties[np.searchsorted(edge[ties], np.arange(len(tails)))]
        same = np.abs(places - places[best][edge]).max(axis=1) < 1e-7
        return _Middles(error[best], places[best], (uv0 + uv1)[same] / 2, starts_of(np.bincount(edge[same])))

    def with_middles(self, middles: _Middles, which: Ints) -> "Chart":
        counts = np.diff(middles.starts)[which]
        return Chart(
            self.surface,
            np.concatenate((self.points, middles.points[which])),
            np.concatenate((self.parameters, middles.parameters[runs(middles.starts[which], counts)])),
            np.concatenate((self.starts, self.starts[-1] + np.cumsum(counts))),
        )

    def _evaluate(self, parameters: Floats, tick: Callable[[], None]) -> Floats:
        places = np.empty((len(parameters), 3))
        for first in range(0, len(parameters), BATCH):
            tick()
            places[first : first + BATCH] = self.surface(parameters[first : first + BATCH])
        return places


@dataclass(frozen=True)
class Patch:
    """One face as a mesher left it."""

    mesh: Mesh
    chart: Chart | None = None  # None for a plane, which its triangles match exactly
    gap: float = 0.0  # how far the face's own edges lie off its surface
    misplaced: float = 0.0  # the area of its triangles that are known to face the wrong way or to be there twice
    strips: Mesh | None = None  # triangles that span a wide gap


@dataclass(frozen=True)
class Refined:
    mesh: Mesh
    error: float  # how far the triangles may still be from the surface, by their inner edges
    rim_error: float  # the same by the edges on the boundary


def refine(patch: Patch, fineness: Fineness, tick: Callable[[int], None]) -> Refined:
    """The face within the deflection of its surface. Boundary edges stay whole, so that neighbours still match.

    `tick` is called often, with the number of points so far, and may raise to stop the work.
    """
    chart = patch.chart
    active = patch.mesh.triangles
    if chart is None or not len(active):
        return Refined(patch.mesh, 0.0, 0.0)
    limit = EDGE_SHARE * fineness.deflection
    worst_inner = 0.0
    worst_rim = 0.0
    measured = 0  # the edges among this many points have been measured
    finished = []
    for turn in range(MAX_ROUNDS):
        count = len(chart.points)
        heads = np.roll(active, -1, axis=1)
        low = np.minimum(active, heads)
        high = np.maximum(active, heads)
        new = high >= measured
        keys, edge = np.unique(low[new] * count + high[new], return_inverse=True)
        is_rim = np.bincount(edge, np.sign(heads - active)[new]) != 0
        middles = chart.measure(keys // count, keys % count, limit, partial(tick, count), careful=turn < CAREFUL_ROUNDS)
        halve = middles.error > limit
        if fineness.up and turn < LEVEL_ROUNDS:
            bulges = middles.points[edge] - (chart.points[active[new]] + chart.points[heads[new]]) / 2
            normals = Mesh(chart.points, active).normals
            gains = np.repeat(level_gains(normals, fineness.up), new.sum(axis=1), axis=0)
            halve[edge[np.abs(np.einsum("ij,ij->i", bulges, gains)) > limit]] = True
        halve &= ~is_rim & (turn < MAX_ROUNDS - 1)
        worst_inner = max(worst_inner, float(middles.error[~halve & ~is_rim].max(initial=0)))
        worst_rim = max(worst_rim, float(middles.error[is_rim].max(initial=0)))
        added = np.full(active.shape, -1, np.int64)
        added[new] = np.where(halve, count - 1 + np.cumsum(halve), -1)[edge]
        touched = (added >= 0).any(axis=1)
        finished.append(active[~touched])
        if not touched.any():
            break
        chart = chart.with_middles(middles, np.flatnonzero(halve))
        active = _split(active[touched], added[touched], chart.points)
        measured = count
    points = np.concatenate((patch.mesh.points, chart.points[len(patch.mesh.points) :]))
    return Refined(Mesh(points, np.concatenate(finished)), worst_inner / EDGE_SHARE, worst_rim / EDGE_SHARE)


def level_gains(normals: Floats, up: tuple[float, float, float]) -> Floats:
    """Each unit normal over the sine of its slope: how far a section moves when the surface does."""
    sizes = np.linalg.norm(normals, axis=1)
    slopes = np.maximum(np.linalg.norm(np.cross(normals, up), axis=1), LEAST_SLOPE * sizes + 1e-30)
    return np.asarray(normals / slopes[:, None])


@kernel
def _split(triangles: Ints, middles: Ints, points: Floats) -> Ints:
    """The triangles that result when each edge i is halved at point `middles[t, i]`, where that is not -1."""
    out, n = np.empty((4 * len(triangles), 3), np.int64), 0
    for t in range(len(triangles)):
        i = 0  # turn the triangle so that ab is halved, and ca only if all three are
        while i < 2 and not (middles[t, i] >= 0 and middles[t, (i + 2) % 3] < 0):
            i += 1
        j, k = (i + 1) % 3, (i + 2) % 3
        a, b, c = triangles[t, i], triangles[t, j], triangles[t, k]
        ab, bc, ca = middles[t, i], middles[t, j], middles[t, k]
        if bc < 0:
            n = _put(out, _put(out, n, a, ab, c), ab, b, c)
            continue
        n = _put(out, n, ab, b, bc)
        if ca >= 0:
            n = _put(out, _put(out, _put(out, n, a, ab, ca), bc, c, ca), ab, bc, ca)
        elif _span(points, a, bc) <= _span(points, ab, c):
            n = _put(out, _put(out, n, a, ab, bc), a, bc, c)
        else:
            n = _put(out, _put(out, n, a, ab, c), ab, bc, c)
    return out[:n]


@kernel
def _put(out: Ints, n: int, a: int, b: int, c: int) -> int:
    out[n, 0], out[n, 1], out[n, 2] = a, b, c
    return n + 1


@kernel
def _span(points: Floats, a: int, b: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (points[a, axis] - points[b, axis]) ** 2
    return total
