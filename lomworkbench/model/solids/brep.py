"""A B-rep shape is meshed and fingerprinted in the same way, whichever binding of OpenCascade holds it."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.mesh.triangles import Mesh, join, weld
from lomworkbench.model.body import Body, Fineness, Meshed, check_not_flat, digest, outward_mesh
from lomworkbench.model.meshing.exact import ExactSolid
from lomworkbench.model.meshing.proof import Proved, proved_mesh
from lomworkbench.progress import Progress
from lomworkbench.translation import tr, tr_count

_FLAGS = re.compile(rb"^[01]{7}\r?$", re.MULTILINE)
"""This matches a line of flags, such as "checked", which say nothing about the geometry."""

_NUMBER = re.compile(rb"(-?\d[\d.]*(?:e[-+]\d+)?)")


class BrepBody(Body):
    """This body is a B-rep shape. Each of its solids is meshed alone, so solids that touch or overlap stay closed."""

    def __init__(self, name: str, solids: Sequence[ExactSolid], stray_faces: int) -> None:
        if not solids:
            raise LomError(tr("{name} has no volume: it has no faces. Select a solid.", name=name))
        self.name = name
        self._solids = solids
        self._stray_faces = stray_faces

    @abstractmethod
    def brep_text(self) -> bytes:
        """Return the shape in OpenCascade's own format."""

    def fingerprint(self) -> str:
        """Return a hash of the shape's text, with its numbers rounded and its flags left out."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        pieces = _NUMBER.split(_FLAGS.sub(b"", self.brep_text()))
        words = b"".join(pieces[::2]).split()
        numbers = np.fromiter(map(float, pieces[1::2]), np.float64)
        return digest(b"".join(words), numbers)

    def meshed(self, fineness: Fineness, progress: Progress) -> Meshed:
        """Return the proved meshes of all of the solids, joined and facing outwards."""
        solids = self._proved_solids(fineness, progress)
        remedy = tr("Close it and convert it to a solid. FreeCAD's Part > Check Geometry shows the faults.")
        meshes = []
        for solid in solids:
            check_not_flat(solid.mesh, self.name)
            meshes.append(outward_mesh(solid.mesh, self.name, remedy, fineness))
        return Meshed(join(meshes), self._warnings(solids, fineness), max(solid.error for solid in solids))

    def surface(self, fineness: Fineness, progress: Progress) -> Mesh:
        """Return triangles within the deflection of the faces, which need not enclose anything."""
        return weld(join([solid.mesh for solid in self._proved_solids(fineness, progress)]))

    def _proved_solids(self, fineness: Fineness, progress: Progress) -> list[Proved]:
        proved: list[Proved] = []

        def tick(share: float) -> None:
            progress("Meshing", (len(proved) + share) / len(self._solids))

        for solid in self._solids:
            tick(0.0)
            proved.append(proved_mesh(solid, self.name, fineness, tick))
        return proved

    def _warnings(self, solids: list[Proved], fineness: Fineness) -> tuple[str, ...]:
        invalid_warnings = [solid.warning for solid in solids if solid.warning]
        warnings = invalid_warnings[:1]  # Only the first invalid solid is reported.
        gap = max(solid.gap for solid in solids)
        if gap > fineness.deflection:
            warnings.append(
                tr(
                    "{name} has gaps of up to {gap:.3f} mm between its edges and its faces. Near those edges, the "
                    "error of the cut may exceed the tolerance by that much. If that matters, repair the model or "
                    "export it again.",
                    name=self.name,
                    gap=gap,
                )
            )
        if self._stray_faces:
            warnings.append(
                tr_count(
                    self._stray_faces,
                    "{name} has {count} face that belongs to no solid. That face is left out.",
                    "{name} has {count} faces that belong to no solid. Those faces are left out.",
                    name=self.name,
                )
            )
        return tuple(warnings)
