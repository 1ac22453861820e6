"""Our own first mesh of a solid, which refinement then brings within the deflection.

Each edge is sampled once, for both of its faces. Chords are divided where a face needs that: where they stray from its
surface, are long for its grid, or cross each other. Then each face's loops are filled with triangles in the parameters
of its surface. Unlike OpenCascade's mesher, this always ends, can be cancelled, and leaves no cracks.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.curves import distance_to_chords
from lomworkbench.geometry.mesh.triangles import WELD_DISTANCE, Mesh
from lomworkbench.geometry.planar.triangulation import TangledError, strips_between, triangulate
from lomworkbench.model.body import Fineness
from lomworkbench.model.meshing.edges import sample_edge
from lomworkbench.model.meshing.grid import ParameterGrid, grid_for
from lomworkbench.model.meshing.outline import FaceBoundary, outline_of
from lomworkbench.model.meshing.refinement import EDGE_SHARE, LEAST_SLOPE, Chart, Patch, level_gains
from lomworkbench.model.meshing.topology import CurvedSurface, FaceError, Topology

GRID_DEFLECTION = 5.5
"""Of the grid's lines, in deflections. A cell's diagonal strays twice as far, and is near enough when halved twice."""

GRID_MARGIN = 0.3
"""The grid's crossings keep this many cells away from the edges."""

SAG_SHARE = 0.99 * EDGE_SHARE
"""A chord on the boundary may stray from the surface about as far as refinement lets an inner one."""

ROUNDS = 7
MOST_PIECES = 16
"""How often chords are divided, and into how many pieces at a time."""


class Mesher:
    def __init__(self, topology: Topology, edge_share: float, fineness: Fineness, tick: Callable[[], None]) -> None:
        """`tick` is called often, and may raise to stop the work."""
        self._faces = topology.faces
        self._edges = topology.edges
        self._edge_deflection = edge_share * (fineness.edges or fineness.deflection)
        self._deflection = fineness.deflection
        self._up = fineness.up
        self._tick = tick
        self._grids: dict[int, ParameterGrid] = {}

    def patches(self) -> list[Patch]:
        outlines = self._outlines()
        patches = []
        for index in range(len(self._faces)):
            with self._on_face(index):
                patches.append(self._patch(index, outlines[index]))
        return patches

    @contextmanager
    def _on_face(self, index: int) -> Iterator[None]:
        self._tick()
        try:
            yield
        except (LomError, MemoryError):
            raise
        except TangledError as error:
            raise FaceError(index, "its edges cross each other") from error
        except Exception as error:  # each binding has its own classes for the kernel's failures
            raise FaceError(index, str(error)) from error

    def _outlines(self) -> dict[int, FaceBoundary]:
        faces_at: list[list[int]] = [[] for _ in self._edges]
        for index, face in enumerate(self._faces):
            if not face.uses:
                raise FaceError(index, "it has no edges")
            for use in face.uses:
                faces_at[use.edge].append(index)
        sampled = []
        for edge, faces in zip(self._edges, faces_at, strict=True):
            with self._on_face(faces[0]):
                sampled.append(sample_edge(edge, self._edge_deflection))
        outlines = {}
        changed = list(range(len(self._faces)))
        for turn in range(ROUNDS + 1):
            pieces: dict[int, Ints] = {}
            for index in changed:
                with self._on_face(index):
                    outline = outlines[index] = outline_of(self._faces[index], sampled, self._edge_deflection / 4)
                    wanted = self._pieces_wanted(index, outline)
                for segment in np.flatnonzero(wanted > 1) if turn < ROUNDS else ():
                    number = int(outline.edges[segment])
                    counts = pieces.setdefault(number, np.ones(len(sampled[number].parameters) - 1, np.int64))
                    counts[outline.chords[segment]] = max(counts[outline.chords[segment]], wanted[segment])
            for number, counts in pieces.items():
                sampled[number] = sampled[number].divided(counts)
            changed = sorted({index for number in pieces for index in faces_at[number]})
        return outlines

    def _pieces_wanted(self, index: int, outline: FaceBoundary) -> Ints:
        """Into how many pieces each of the outline's segments should be cut."""
        wanted = 1.0 + outline.crossing()
        tails, heads = outline.segments.T
        surface = self._faces[index].surface
        if isinstance(surface, CurvedSurface):
            if index not in self._grids:
                low = outline.parameters.min(axis=0)
                high = outline.parameters.max(axis=0)
                self._grids[index] = grid_for(surface, low, high, GRID_DEFLECTION * self._deflection)
            cells = self._grids[index].in_cells(outline.parameters)
            sags = self._sags(surface, self._grids[index], outline)
            wanted = np.maximum(wanted, np.sqrt(sags / (SAG_SHARE * self._deflection)))
            wanted = np.maximum(wanted, np.abs(cells[heads] - cells[tails]).max(axis=1) / 1.01)
        on_edge = np.linalg.norm(outline.points[heads] - outline.points[tails], axis=1)
        on_face = np.linalg.norm(outline.feet[heads] - outline.feet[tails], axis=1)
        is_at_pole = on_edge == 0
        can_divide = (outline.edges >= 0) & (is_at_pole | (np.maximum(on_edge, on_face) > self._edge_deflection))
        return np.where(can_divide, np.ceil(wanted).clip(1, MOST_PIECES), 1).astype(np.int64)

    def _sags(self, surface: CurvedSurface, grid: ParameterGrid, outline: FaceBoundary) -> Floats:
        """How far the surface stands off each segment: in space, or in a level section if that is more."""
        tails, heads = outline.segments.T
        halfway = (outline.parameters[tails] + outline.parameters[heads]) / 2
        middles = surface.points_at(halfway)
        sags = distance_to_chords(middles, outline.feet[tails], outline.feet[heads])
        if self._up is None:
            return sags
        unsure = np.flatnonzero(sags > LEAST_SLOPE * SAG_SHARE * self._deflection)
        along_u, along_v = (surface.points_at(halfway[unsure] + step) for step in np.diag(1e-5 / grid.scale))
        gains = level_gains(np.cross(along_u - middles[unsure], along_v - middles[unsure]), self._up)
        bulges = middles[unsure] - (outline.feet[tails[unsure]] + outline.feet[heads[unsure]]) / 2
        sags[unsure] = np.maximum(sags[unsure], np.abs(np.einsum("ij,ij->i", bulges, gains)))
        return sags

    def _patch(self, index: int, outline: FaceBoundary) -> Patch:
        """The face ends on its edges. Where those lie off it, it ends on its own surface and a strip spans the gap."""
        surface = self._faces[index].surface
        gap = outline.mismatch
        is_off = outline.gaps > self._deflection
        rim = np.where(is_off[:, None], outline.feet, outline.points)
        stand_ins = np.arange(len(rim)) + len(rim) * is_off
        strips = Mesh(np.concatenate((outline.points, rim)), strips_between(outline.segments, stand_ins))
        if not isinstance(surface, CurvedSurface):
            mesh = Mesh(rim, triangulate(outline.parameters, outline.segments))
            return Patch(mesh, None, gap, _misplaced(mesh, outline.parameters, False), strips)
        grid = self._grids[index]
        inner = _inner_points(grid, outline)
        parameters = np.concatenate((outline.parameters, inner))
        inner_points = surface.points_at(inner)
        mesh = Mesh(np.concatenate((rim, inner_points)), triangulate(parameters * grid.scale, outline.segments))
        misplaced = _misplaced(mesh, parameters, surface.is_reversed)
        mesh, parameters = _with_single_poles(mesh, parameters, outline.segments, grid)
        chart = Chart.one_to_one(surface.points_at, np.concatenate((outline.feet, inner_points)), parameters)
        return Patch(mesh, chart, gap, misplaced, strips)


def _inner_points(grid: ParameterGrid, outline: FaceBoundary) -> Floats:
    """The parameters of the grid's crossings that are not close to an edge. Those outside the face will go unused."""
    crossings = grid.inner_crossings
    if not len(crossings):
        return crossings
    chords = shapely.linestrings(grid.in_cells(outline.parameters)[outline.segments])
    places = shapely.points(grid.in_cells(crossings))
    close = shapely.STRtree(chords).query(places, predicate="dwithin", distance=GRID_MARGIN)[0]
    return np.delete(crossings, close, axis=0)


def _misplaced(mesh: Mesh, parameters: Floats, is_reversed: bool) -> float:
    """The area of the triangles that face into the solid, or that are there twice as two loops wind round them."""
    a, b, c = parameters[mesh.triangles.T]
    turns = (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]
    is_misplaced = turns > 0 if is_reversed else turns < 0
    is_misplaced[1:] |= (mesh.triangles[1:] == mesh.triangles[:-1]).all(axis=1)
    return float(np.linalg.norm(mesh.normals[is_misplaced], axis=1).sum() / 2)


def _with_single_poles(mesh: Mesh, parameters: Floats, segments: Ints, grid: ParameterGrid) -> tuple[Mesh, Floats]:
    """Make one point of each run of segments that has no length. The parameter that runs along it becomes NaN."""
    tails, heads = segments.T
    steps = np.abs(grid.in_cells(parameters[heads]) - grid.in_cells(parameters[tails]))
    has_no_length = np.linalg.norm(mesh.points[heads] - mesh.points[tails], axis=1) < WELD_DISTANCE
    at_poles = np.flatnonzero(has_no_length & (steps.max(axis=1) > 1e-3))
    same_as = np.arange(len(parameters), dtype=np.int64)
    for segment in at_poles:
        same_as[same_as == same_as[heads[segment]]] = same_as[tails[segment]]
    poles, firsts = np.unique(same_as[tails[at_poles]], return_index=True)
    parameters = parameters.copy()
    parameters[poles, steps[at_poles[firsts]].argmax(axis=1)] = np.nan
    triangles = same_as[mesh.triangles]
    return Mesh(mesh.points, triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]), parameters
