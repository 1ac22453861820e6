"""What every source of geometry supplies, and the checks that all of them share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.mesh.triangles import Mesh, weld
from lomworkbench.model.meshes.repair import repaired
from lomworkbench.progress import Progress

MIN_VOLUME = 1e-9
MAX_TRIANGLES = 10_000_000

MAYBE_METRES = 2.5
MAYBE_INCHES = 10.0
"""A mesh whose longest side is less than this many mm may have been saved in that unit."""

GRAIN = np.pi * 3e-8
"""Fingerprints round to this, since saving a document changes the last digits of a shape.
It is no round number, so that round numbers do not fall on its steps."""


@dataclass(frozen=True)
class Fineness:
    deflection: float  # the largest distance between the surface and its triangles
    up: tuple[float, float, float] | None = None  # the unit normal of the planes, if the mesh is to be sliced
    edges: float | None = None  # a smaller deflection for the edges between faces
    closed: bool = True  # refuse a surface that encloses nothing


@dataclass(frozen=True)
class Meshed:
    mesh: Mesh
    warnings: tuple[str, ...] = ()
    error: float = 0.0  # the deflection that it turned out to have


class Body(ABC):
    """One selected object, or one file."""

    name: str

    def size_hint(self, scale: float) -> str:
        """A sentence if the body is so small that its file may be in another unit, and otherwise nothing."""
        return ""

    @abstractmethod
    def fingerprint(self) -> str:
        """Text that changes whenever the geometry does."""

    @abstractmethod
    def meshed(self, fineness: Fineness, progress: Progress) -> Meshed:
        """Closed triangles that face outwards and lie within the deflection of the surface."""


class MeshBody(Body):
    """A part that is given as triangles, which are then its exact surface."""

    def __init__(self, name: str, points: Floats, triangles: Ints, placement: Floats | None = None) -> None:
        if not len(triangles):
            raise LomError(f"{name} has no volume: it holds no triangles.")
        check_triangles(len(triangles), name)
        if not np.isfinite(points).all():
            raise LomError(f"{name} has points that are not finite numbers. Export it again.")
        self.name, self._mesh = name, Mesh(np.asarray(points, np.float64), np.asarray(triangles, np.int64))
        self._placement = np.eye(4) if placement is None else placement

    def size_hint(self, scale: float) -> str:
        sides = np.ptp(self._mesh.points, axis=0)
        if scale != 1 or sides.max() >= MAYBE_INCHES:
            return ""
        size = " x ".join(f"{side:.3g}" for side in sides)
        inches = "inches, set the scale to 25.4"
        units = f"metres, set the scale to 1000; if in {inches}" if sides.max() < MAYBE_METRES else inches
        return f"{self.name} is only {size} mm, and a mesh does not say its unit. If it is in {units} (--scale)."

    def fingerprint(self) -> str:
        return digest(self._mesh.points.tobytes() + self._mesh.triangles.tobytes(), self._placement)

    def meshed(self, fineness: Fineness, progress: Progress) -> Meshed:
        progress("Meshing", 0.0)
        remedy = "Close its holes and harmonise its normals, for instance in FreeCAD's Mesh workbench."
        welded = solid_enough(weld(self._mesh.transformed(self._placement)), self.name)
        mesh, done = repaired(welded, large_holes=fineness.closed)
        warnings = (f"{self.name} is repaired: {', and '.join(done)}.",) * bool(done)
        return Meshed(enclosure(mesh, self.name, remedy, fineness), warnings)


def digest(exact: bytes, numbers: Floats) -> str:
    return sha256(exact + (np.rint(numbers / GRAIN) + 0.0).tobytes()).hexdigest()


def check_triangles(count: int, name: str) -> None:
    if count > MAX_TRIANGLES:
        raise LomError(f"{name} has {count:,} triangles, and the limit is {MAX_TRIANGLES:,}. Decimate it.")


def solid_enough(mesh: Mesh, name: str) -> Mesh:
    if len(mesh.points) < 4 or np.linalg.svd(mesh.points - mesh.points[0], compute_uv=False)[-1] < 1e-6:
        raise LomError(f"{name} has no volume: it is flat. Give it a thickness, or select a solid.")
    return mesh


def enclosure(mesh: Mesh, name: str, remedy: str, fineness: Fineness) -> Mesh:
    """A welded mesh facing outwards, or an error if it should enclose something and does not."""
    loose = np.flatnonzero(mesh.twins < 0)
    if len(loose) and not fineness.closed:
        return mesh
    if len(loose):
        x, y, z = mesh.points[mesh.triangles.ravel()[loose[0]]]
        raise LomError(
            f"{name} is an open shell, so it has no inside: {len(loose)} mesh edges have no matching neighbour, "
            f"the first at ({x:.2f}, {y:.2f}, {z:.2f}). {remedy}"
        )
    volume = mesh.volume
    if abs(volume) < MIN_VOLUME:
        raise LomError(f"{name} has no volume. Select a solid.")
    return mesh if volume > 0 else mesh.flipped()
