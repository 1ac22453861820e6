"""What Finish and Waterline share: the tool on the part, and which of the part is meant."""

import math
from dataclasses import replace

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.cutter.dropcutter import DropCutter
from lomworkbench.geometry.cutter.following import SurfaceFollower
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.job.solid import Solid
from lomworkbench.mill.operations.settings import SurfaceSettings
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.model.selection import Selection
from lomworkbench.progress import Progress

TOUCH = 0.5
"""A face is being cut when the tool is within this share of the tolerance of it."""

OVERLAP = 2.0
"""Each operation goes this many degrees past its slope limit, so that the two leave no seam."""


class Surface:
    def __init__(self, setup: Setup, tool: Tool, selection: Selection, settings: SurfaceSettings) -> None:
        self.solid = solid_of(setup, tool)
        self.follower = SurfaceFollower(self.solid.drop_cutter, *tool.cutter.grown(settings.allowance), setup.tolerance)
        if stray := [one.name for one in selection if one.face is None]:
            raise LomError(f"{stray[0]} is not a face of the part. Pick faces, or nothing for the whole part.")
        corners, self._unseen = self.solid.mesh.points[self.solid.mesh.triangles], {}
        faces = _same_faces(self.solid.mesh, [one.face for one in selection if one.face])
        for one, triangles in zip(selection, faces, strict=True):
            self._unseen[one.name] = replace(self.follower, drop_cutter=DropCutter(corners[triangles]))
        self._picked = replace(self.follower, drop_cutter=DropCutter(corners[np.concatenate(faces)])) if faces else None
        points = (corners[np.concatenate(faces)] if faces else corners).reshape(-1, 3)
        self.low, self.high = points.min(axis=0), points.max(axis=0)

    def is_on_picked(self, points: Floats, progress: Progress) -> Bools:
        """Whether the tool touches a picked face at each of (n, 3) points; everywhere, if none is picked."""
        if self._picked is None:
            return np.ones(len(points), bool)
        return self._picked.blocked(points, progress, TOUCH * self.follower.tolerance)

    def is_over(self, places: Floats, progress: Progress) -> Bools:
        """Whether each of (n, 2) places is over a picked face; if none is picked, within the part's box."""
        if self._picked is None:
            return np.asarray(((places >= self.low[:2] - 1e-9) & (places <= self.high[:2] + 1e-9)).all(axis=1))
        return np.isfinite(self._picked.drop_cutter.drop(Cutter(1e-6, 1e-6), places, progress=progress))

    def grades(self, points: Floats, progress: Progress) -> Floats:
        """How steep the tool's own surface is at each of (n, 3) points: rise over run, uphill."""
        step, floor = 10 * self.follower.tolerance, self.solid.base
        here = self.follower.heights(points[:, :2], floor, progress)
        x0, x1, y0, y1 = (
            self.follower.heights(points[:, :2] + step * np.array(way), floor, progress) - here
            for way in ((-1, 0), (1, 0), (0, -1), (0, 1))
        )
        return np.asarray(np.hypot(np.maximum(x0, x1).clip(0), np.maximum(y0, y1).clip(0)) / step)

    def note_cut(self, points: Floats, progress: Progress) -> None:
        touch = TOUCH * self.follower.tolerance
        self._unseen = {
            name: one for name, one in self._unseen.items() if not one.blocked(points, progress, touch).any()
        }

    def missed(self) -> list[str]:
        """The names of the picked faces that nothing has cut."""
        return list(self._unseen)


def solid_of(setup: Setup, tool: Tool) -> Solid:
    if setup.solid is None:
        raise LomError("A drawing has no surface to follow. Make the job of a solid or a mesh.")
    tool.check_side_cutting()
    return setup.solid


def grade_of(degrees: float) -> float:
    return math.tan(math.radians(min(max(degrees, 0), 89.9)))


def scallop_step(tool: Tool, scallop: float) -> float:
    """Between two passes that leave a ridge of that height, on any slope."""
    cutter = tool.cutter
    if cutter.flat == cutter.radius:
        raise LomError(f"The tool {tool.name} has a sharp corner, and leaves steps, not scallops. Give a stepover.")
    return 2 * (cutter.radius_at(scallop) - cutter.flat)


def stretches(wanted: Bools, starts: Ints, least: int) -> tuple[Ints, Ints]:
    """The first and last of each run of wanted points within a line. Shorter gaps than `least` points are closed."""
    line = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    chosen = np.flatnonzero(wanted)
    breaks = np.flatnonzero((np.diff(chosen) > least) | (np.diff(line[chosen]) > 0))
    return np.append(chosen[:1], chosen[breaks + 1]), np.append(chosen[breaks], chosen[-1:])


def _same_faces(mesh: Mesh, picked: list[Mesh]) -> list[Ints]:
    """The part's own triangles for each face, known by its area and its middle."""
    if not picked:
        return []
    assert mesh.faces is not None
    labels = mesh.faces + 1
    own = _measures(mesh, labels)
    return [
        np.flatnonzero(labels == np.abs(own - _measures(one, 0 * one.triangles[:, 0])).sum(axis=1).argmin())
        for one in picked
    ]


def _measures(mesh: Mesh, labels: Ints) -> Floats:
    areas, middles = np.linalg.norm(mesh.normals, axis=1), mesh.points[mesh.triangles].mean(axis=1)
    totals = np.maximum(np.bincount(labels, areas), 1e-30)
    means = (np.bincount(labels, one) / totals for one in (*(areas * middles.T), *mesh.normals.T))
    return np.column_stack((np.sqrt(totals), *means))
