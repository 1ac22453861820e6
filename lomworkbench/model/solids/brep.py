"""A body that is a B-rep shape, whichever binding of OpenCascade holds it."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.mesh.triangles import Mesh, join, weld
from lomworkbench.model.body import Body, Fineness, Meshed, digest, enclosure, solid_enough
from lomworkbench.model.meshing.exact import ExactSolid
from lomworkbench.model.meshing.proof import Proved, proved_mesh
from lomworkbench.progress import Progress

_FLAGS = re.compile(rb"^[01]{7}\r?$", re.MULTILINE)  # such as "checked", which say nothing of the geometry
_NUMBER = re.compile(rb"(-?\d[\d.]*(?:e[-+]\d+)?)")


class BrepBody(Body):
    """Each of its solids is meshed alone, so that solids which touch or overlap stay closed."""

    def __init__(self, name: str, solids: Sequence[ExactSolid], stray_faces: int) -> None:
        if not solids:
            raise LomError(f"{name} has no volume: it has no faces. Select a solid.")
        self.name = name
        self._solids = solids
        self._stray_faces = stray_faces

    @abstractmethod
    def brep_text(self) -> bytes:
        """The shape in OpenCascade's own format."""

    def fingerprint(self) -> str:
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        pieces = _NUMBER.split(_FLAGS.sub(b"", self.brep_text()))
        return digest(b"".join(b"".join(pieces[::2]).split()), np.fromiter(map(float, pieces[1::2]), np.float64))

    def meshed(self, fineness: Fineness, progress: Progress) -> Meshed:
        solids = self._proved(fineness, progress)
        remedy = "Close it and convert it to a solid; Part > Check Geometry shows the faults."
        meshes = [enclosure(solid_enough(solid.mesh, self.name), self.name, remedy, fineness) for solid in solids]
        warnings = [solid.warning for solid in solids if solid.warning][:1]
        gap = max(solid.gap for solid in solids)
        if gap > fineness.deflection:
            warnings.append(
                f"The edges of {self.name} lie up to {gap:.3f} mm off its own faces, "
                "so beside those edges the cut may be out by that much more than the tolerance."
            )
        if self._stray_faces:
            warnings.append(f"{self.name} has {self._stray_faces} face(s) that belong to no solid. They are left out.")
        return Meshed(join(meshes), tuple(warnings), max(solid.error for solid in solids))

    def surface(self, fineness: Fineness, progress: Progress) -> Mesh:
        """Triangles within the deflection of the faces, which need enclose nothing."""
        return weld(join([solid.mesh for solid in self._proved(fineness, progress)]))

    def _proved(self, fineness: Fineness, progress: Progress) -> list[Proved]:
        def tick(share: float) -> None:
            progress("Meshing", (len(found) + share) / len(self._solids))

        found: list[Proved] = []
        for solid in self._solids:
            tick(0.0)
            found.append(proved_mesh(solid, self.name, fineness, tick))
        return found
