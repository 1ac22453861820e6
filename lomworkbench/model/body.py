"""The interface that every source of geometry implements, and the checks that all of them share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.mesh.triangles import Mesh, weld
from lomworkbench.model.meshes.repair import repaired
from lomworkbench.progress import Progress
from lomworkbench.translation import tr

MIN_VOLUME = 1e-9
MAX_TRIANGLES = 10_000_000

MAYBE_METRES = 2.5
MAYBE_INCHES = 10.0
"""A mesh whose longest side is less than this many mm may have been saved in that unit."""

FINGERPRINT_STEP = np.pi * 3e-8
"""Fingerprints round numbers to a multiple of this, since saving a document changes the last digits of a shape.
The step is not a round number, so that round coordinates do not fall on the border between two steps."""


@dataclass(frozen=True)
class Fineness:
    """This says how closely a mesh must follow the exact surface."""

    deflection: float  # This is the largest distance between the surface and its triangles.
    up: tuple[float, float, float] | None = None  # If the mesh is to be sliced, this is the planes' unit normal.
    edges: float | None = None  # The edges between faces may be given this smaller deflection.
    closed: bool = True  # If this is true, a surface that encloses nothing is refused.


@dataclass(frozen=True)
class Meshed:
    """This holds a finished mesh, and the warnings that came up while it was made."""

    mesh: Mesh
    warnings: tuple[str, ...] = ()
    error: float = 0.0  # This is the deflection that the mesh turned out to have.


class Body(ABC):
    """A body is the geometry of one selected object, or of one file."""

    name: str

    def size_hint(self, scale: float) -> str:
        """Return a warning if the body is so small that its file may be in another unit, and otherwise ""."""
        return ""

    @abstractmethod
    def fingerprint(self) -> str:
        """Return text that changes whenever the geometry does."""

    @abstractmethod
    def meshed(self, fineness: Fineness, progress: Progress) -> Meshed:
        """Return a closed mesh that faces outwards and lies within the deflection of the surface."""


class MeshBody(Body):
    """This body is given as triangles, which then count as its exact surface."""

    def __init__(self, name: str, points: Floats, triangles: Ints, placement: Floats | None = None) -> None:
        if not len(triangles):
            raise LomError(tr("{name} has no volume: it holds no triangles. Select a solid or a mesh.", name=name))
        check_triangles(len(triangles), name)
        if not np.isfinite(points).all():
            raise LomError(tr("{name} has points that are not finite numbers. Export it again.", name=name))
        self.name = name
        self._mesh = Mesh(np.asarray(points, np.float64), np.asarray(triangles, np.int64))
        self._placement = np.eye(4) if placement is None else placement

    def size_hint(self, scale: float) -> str:
        """Return a warning if the mesh is unscaled and so small that it may be in metres or inches."""
        sides = np.ptp(self._mesh.points, axis=0)
        if scale != 1 or sides.max() >= MAYBE_INCHES:
            return ""
        size = " x ".join(f"{side:.3g}" for side in sides)
        if sides.max() < MAYBE_METRES:
            return tr(
                "{name} is only {size} mm, and a mesh file does not store its unit. "
                "If it is in metres, set the scale to 1000; if in inches, set the scale to 25.4 (--scale).",
                name=self.name,
                size=size,
            )
        return tr(
            "{name} is only {size} mm, and a mesh file does not store its unit. "
            "If it is in inches, set the scale to 25.4 (--scale).",
            name=self.name,
            size=size,
        )

    def fingerprint(self) -> str:
        """Return a hash of the triangles and their placement."""
        return digest(self._mesh.points.tobytes() + self._mesh.triangles.tobytes(), self._placement)

    def meshed(self, fineness: Fineness, progress: Progress) -> Meshed:
        """Return the triangles placed, welded and repaired. A warning lists the repairs."""
        progress("Meshing", 0.0)
        welded = weld(self._mesh.transformed(self._placement))
        check_not_flat(welded, self.name)
        mesh, repairs = repaired(welded, large_holes=fineness.closed)
        remedy = tr("Close its holes and harmonise its normals, for instance in FreeCAD's Mesh workbench.")
        mesh = outward_mesh(mesh, self.name, remedy, fineness)
        if not repairs:
            return Meshed(mesh)
        warning = " ".join((tr("{name} is repaired.", name=self.name), *repairs))
        return Meshed(mesh, (warning,))


def digest(exact: bytes, numbers: Floats) -> str:
    """Return a hash of the bytes as they are, and of the numbers after rounding."""
    steps = np.rint(numbers / FINGERPRINT_STEP) + 0.0  # Adding zero turns -0.0 into 0.0.
    return sha256(exact + steps.tobytes()).hexdigest()


def check_triangles(count: int, name: str) -> None:
    """Raise an error if a mesh has too many triangles to work on."""
    if count > MAX_TRIANGLES:
        raise LomError(
            tr(
                "{name} has {count:,} triangles, and the limit is {limit:,}. "
                "Decimate it (reduce its triangles), for instance in FreeCAD's Mesh workbench.",
                name=name,
                count=count,
                limit=MAX_TRIANGLES,
            )
        )


def check_not_flat(mesh: Mesh, name: str) -> None:
    """Raise an error if all of the mesh's points lie in one plane."""
    # The last singular value measures how far the points spread in their thinnest direction.
    if len(mesh.points) < 4 or np.linalg.svd(mesh.points - mesh.points[0], compute_uv=False)[-1] < 1e-6:
        raise LomError(tr("{name} has no volume: it is flat. Give it a thickness, or select a solid.", name=name))


def outward_mesh(mesh: Mesh, name: str, remedy: str, fineness: Fineness) -> Mesh:
    """Return a welded mesh facing outwards. Raise an error if it should enclose a volume and does not.

    `remedy` is the translated sentence that tells the user how to close an open mesh.
    """
    open_edges = np.flatnonzero(mesh.twins < 0)
    if len(open_edges):
        if not fineness.closed:
            return mesh
        x, y, z = mesh.points[mesh.triangles.ravel()[open_edges[0]]]
        problem = tr(
            "{name} is an open shell, so it has no inside: {count} mesh edges have no matching neighbour, "
            "the first at ({x:.2f}, {y:.2f}, {z:.2f}).",
            name=name,
            count=len(open_edges),
            x=x,
            y=y,
            z=z,
        )
        raise LomError(" ".join((problem, remedy)))
    volume = mesh.volume
    if abs(volume) < MIN_VOLUME:
        raise LomError(tr("{name} has no volume. Select a solid.", name=name))
    return mesh if volume > 0 else mesh.flipped()
